"""Does a running cell's forecast gain from the cells at other conditions?

On the samples of `running_test`, in every experiment that `whatif` can fit at the cut, it compares
the stored forecasts of `general`, whose fits never saw the lab, with `whatif`'s for a cell at that
condition, and with the geometric mean of the two. Nothing in it is tuned.

python benchmarks/whatif_running.py
"""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from general import print_markdown

import battbench
from battbench import Cell, UserError
from battbench.data.sets.catalogue import SET_ASIDE
from battbench.evaluation.jackknife import estimate_mean_errors
from battbench.evaluation.metrics import relative_interval_scores
from battbench.inputs.experiments import by_experiment
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import read_row, shipped_results

HARDLY_FADED = 0.25
ANSWER = ["prediction", "lower", "upper"]
Z_90 = NormalDist().inv_cdf(0.95)


def by_conditions(cells: Sequence[Cell], cut: int) -> Iterator[dict[str, object]]:
    """For each cell, the life of one at its condition: the median's doubt and the cells' spread."""
    try:
        fit = battbench.fit_whatif([cell.until(cut) for cell in cells])
    except UserError:
        return
    spread = Z_90 * np.nan_to_num(fit.model.spread())
    has_ended = any(tested.ended for tested in fit.design.tested)
    for tested in fit.design.tested:
        answer = fit.answer(tested.at)
        below, above = np.hypot(
            np.log(np.array([answer.lower, answer.upper]) / answer.cycle_life), spread
        )
        lives = answer.cycle_life * np.exp([0, -below, above])
        for one in tested.replicates:
            own = dict(zip(ANSWER, np.maximum(lives, one.survived), strict=True))
            yield {"cell": one.cell.id, "depth": one.depth, "has_ended": has_ended, **own}


def samples(cells: Sequence[Cell]) -> pd.DataFrame:
    """A row for each cut, cell and method."""
    tables = []
    for row in (row for row in load_board("running_test").rows if row.entry == "general"):
        stored = read_row(shipped_results(), row)
        assert stored
        for experiment in by_experiment(cells):
            own = [cell for cell in experiment if "profile" not in cell.record.conditions]
            general = stored.lives[stored.lives["cell"].isin([cell.id for cell in own])]
            # The last measurement of any forecast cell, which is at or before the board's cut.
            if general.empty or not (found := list(by_conditions(own, general["cycle"].max()))):
                continue
            theirs = pd.DataFrame(found).set_index("cell")
            general = general.join(theirs[["depth", "has_ended"]], on="cell", how="inner").assign(
                cut=row.data,
                lab=own[0].lab,
                is_aside=own[0].source in SET_ASIDE,
                survived=general["cell"].map({c.id: c.last_cycle for c in own if c.censored}),
            )
            lives = theirs.loc[general["cell"], ANSWER].to_numpy()
            methods = {"general": general[ANSWER].to_numpy(), "whatif": lives}
            methods["both"] = np.sqrt(lives * methods["general"])
            tables += [
                general.assign(method=name, **dict(zip(ANSWER, answers.T, strict=True)))
                for name, answers in methods.items()
            ]
    return pd.concat(tables, ignore_index=True)


def compared(rows: pd.DataFrame) -> dict[str, str]:
    """Means over labs, of all four cuts. Ratios are paired by lab, with 95% intervals."""
    known = rows.dropna(subset="truth")
    mape = {
        method: estimate_mean_errors(*(own[n].to_numpy() for n in ("lab", "truth", "prediction")))[
            "mape"
        ]
        for method, own in known.groupby("method")
    }
    found = {"labs": str(known["lab"].nunique()), "forecasts": str(len(known) // len(mape))}
    for method in ("general", "whatif", "both"):
        by_lab = rows[rows["method"] == method].groupby("lab")
        coverage = pd.DataFrame(relative_interval_scores(own) for _, own in by_lab)[
            "coverage"
        ].mean()
        found[method] = f"{mape[method].value:.1f}% ({coverage:.0%})"
    ratio = mape["both"].over(mape["general"])
    return found | {
        "both over general": "{:.2f} ({:.2f}-{:.2f})".format(ratio.value, *ratio.interval())
    }


def main() -> None:
    rows = samples(battbench.load("all_labs"))
    is_new = rows["depth"] < HARDLY_FADED
    parts = {
        "under a quarter faded": rows[is_new],
        "the same, in the labs set aside": rows[is_new & rows["is_aside"]],
        "under a quarter faded, and another cell has ended": rows[is_new & rows["has_ended"]],
        "no cell has ended": rows[~rows["has_ended"]],
        "faded further": rows[~is_new],
        "all": rows,
    }
    table = pd.DataFrame({name: compared(own) for name, own in parts.items()}).T
    print_markdown("MAPE, and the share in the 90% interval", table)


if __name__ == "__main__":
    main()
