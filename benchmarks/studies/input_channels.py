"""Which channels does the knot network need?"""

import itertools

import pandas as pd
from study import AGAINST_TIME, figure, life_mape, run

from battbench.reports.pages import GREY

CHANNELS = ("voltage", "current", "time")

rows = []
for data in ("matr", "attia_charge"):
    for chosen in (c for count in (1, 2, 3) for c in itertools.combinations(CHANNELS, count)):
        settings = {"split": "kfold", "observe": "first", "seeds": [0, 1, 2]} | AGAINST_TIME
        result = run("knot_cnn", data, input={"channels": chosen}, **settings)
        rows.append((data, " + ".join(chosen), life_mape(result.metrics)))
    rows += [(data, f"{name} (control)", life_mape(m)) for name, m in result.controls.items()]

table = pd.DataFrame(rows, columns=["data", "input", "MAPE of life (%)"])
with figure("input_channels", table, panels=2) as panels:
    for axes, (data, own) in zip(panels, table.groupby("data", sort=False), strict=True):
        colours = [GREY if "control" in name else "C0" for name in own["input"]]
        axes.barh(own["input"], own["MAPE of life (%)"], color=colours)
        axes.set(title=data, xlabel="MAPE of life (%)")
        axes.invert_yaxis()
