"""A table of docs/methods/general.md: `general` on labs that it never saw, whose cells are made to
age faster or more slowly.

    python benchmarks/general.py [RUN_FOLDER]

A fit depends on neither the moment nor the references, so one `split=lab` run serves every column.
RUN_FOLDER is that of `model=general data=labs split=lab`. Without it, the run is made here.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

import battbench
from battbench import Cell, Predictor
from battbench.evaluation.references import draw_references
from battbench.evaluation.splits import Split
from battbench.inputs.fade import AGE, FIRST_CYCLE
from battbench.inputs.fade_history import FadeHistory
from battbench.training.forecasting import lives_and_bounds, member_outlooks, whole_fades
from battbench.training.samples import Sampling, collect

MOMENTS = {
    "cycle 100": Sampling(100),
    "a quarter": Sampling("faded", faded=0.25),
    "half": Sampling("faded", faded=0.5),
    "three quarters": Sampling("faded", faded=0.75),
}
DRAWS = 5


def lab_scores(
    cells: Sequence[Cell], predictors: Sequence[Predictor], counts: Sequence[int], times: float
) -> pd.DataFrame:
    """A row per lab, moment and count of references, with the mean scores over the draws.

    The test cells are made to fade `times` times as slowly.
    """
    folds, fades, input = Split("lab")(cells), whole_fades(cells), FadeHistory()
    fades = {cell: replace(fade, age=times * fade.age) for cell, fade in fades.items()}
    ended = [cell for cell in cells if not cell.censored]
    rows = []
    for moment, sampling in MOMENTS.items():
        seen = collect(input, ended, lambda cell, at=sampling: at.observed(cell, input))
        seen.x[:, [FIRST_CYCLE, AGE]] *= times
        for count, seed in ((k, seed) for k in counts for seed in range(DRAWS if k else 1)):
            scored, given = draw_references(folds, count, (seed, 0))
            for predictor, fold, own in zip(predictors, scored, given, strict=True):
                if not (samples := seen.of(fold.test["test"])).rows:
                    continue
                references = [fades[cell] for cell in own["test"] if cell in fades]
                outlooks = member_outlooks(predictor.ensemble, samples.x, references)
                lives = lives_and_bounds(outlooks, predictor.calibration.spread, samples.x, count)
                life, lower, upper = np.maximum(lives / times, samples.cycle + 1)
                truth = np.array([cell.cycle_life for cell in samples.rows])
                scores = {
                    "mape": 100 * np.abs(life / truth - 1).mean(),
                    "coverage": 100 * ((lower <= truth) & (truth <= upper)).mean(),
                }
                lab = fold.test["test"][0].lab
                rows.append({"lab": lab, "moment": moment, "references": count, **scores})
    return pd.DataFrame(rows).groupby(["lab", "moment", "references"]).mean().reset_index()


def print_markdown(title: str, table: pd.DataFrame) -> None:
    lines = [[table.index.name or "", *table.columns], ["---", *["---:"] * table.shape[1]]]
    lines += [[name, *row] for name, row in zip(table.index, table.to_numpy(), strict=True)]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def by_moment(scores: pd.DataFrame, text: str) -> pd.DataFrame:
    """The mean over labs for each model and count of references, written as `text`."""
    means = scores.drop(columns="lab").groupby(["model", "references", "moment"], sort=False).mean()
    table = means.apply(lambda row: text.format(**row), axis=1).unstack(sort=False)[list(MOMENTS)]
    return table.set_axis([f"`{m}`" + f", `references={k}`" * bool(k) for m, k in table.index])


def main() -> None:
    cells = battbench.load("labs")
    if len(sys.argv) > 1:
        predictors = battbench.load_predictors(sys.argv[1])
    else:
        predictors = battbench.run("general", cells, split="lab", observe="faded").predictors
    stretched = [
        lab_scores(cells, predictors, [0, 4], times).assign(model=f"{times:g} x")
        for times in (0.2, 5)
    ]
    both = "{mape:.0f} ({coverage:.0f})"
    print_markdown("MAPE (coverage) of lives stretched", by_moment(pd.concat(stretched), both))


if __name__ == "__main__":
    main()
