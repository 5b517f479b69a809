"""How the features and indicators at cycle 100 go with life, and with one another."""

import numpy as np
import pandas as pd
from study import cells_of, figure

from battbench.inputs.features import FEATURES, Features
from battbench.inputs.indicators import Indicators

cells = cells_of("matr")
views = [cell.view(100) for cell in cells]
inputs = {"": Features("discharge", tuple(FEATURES)), "indicator: ": Indicators("discharge")}
values = pd.concat(
    [
        pd.DataFrame(input.batch(views), columns=input.axes(views[0])[0].values).add_prefix(prefix)
        for prefix, input in inputs.items()
    ],
    axis=1,
).drop(columns="log_cycle")
life = pd.Series(np.log([cell.cycle_life for cell in cells]))
batch = [cell.group for cell in cells]
within = (
    values - values.groupby(batch).transform("mean"),
    life - life.groupby(batch).transform("mean"),
)

table = pd.DataFrame(
    {"all cells": values.corrwith(life), "within batches": within[0].corrwith(within[1])}
)
table = table.sort_values("all cells", key=abs, ascending=False)
with figure("correlations", table.reset_index(names="feature"), panels=2, height_in=7) as (
    left,
    right,
):
    for name in table:
        left.plot(table[name], table.index, "o", ms=5, label=name)
    left.axvline(0, color="black", lw=0.8)
    left.set(xlabel="Pearson's r with log life", xlim=(-1, 1), ylim=(len(table) - 0.5, -0.5))
    left.tick_params(axis="y", labelsize=8)
    left.grid(axis="y", color="#eeeeee")
    left.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    matrix = right.imshow(values[table.index].corr(), cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
    right.set(xticks=[], yticks=[], xlabel="the same features, in the same order")
    right.figure.colorbar(matrix, label="r between features")
