"""What `whatif` gains from running cells, and where it does worse than on its board.

python benchmarks/whatif_limits.py
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd
from general import print_markdown

from battbench import Cell, WhatIfFit
from battbench.data import remote
from battbench.data.sets.copies.tables import read_table
from battbench.evaluation.conditions import Prediction, half_ended_at, outcome_scores, outcomes
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.jobs import experiments_of, row_config
from battbench.models.conditions.process import ConditionProcess

Question = Callable[[WhatIfFit], list[Prediction]]


def stopped(share: float, running: bool = True, hidden: bool = False) -> Question:
    """The conditions that run past a cut, at a share of the age by which half the cells end."""

    def predictions(whole: WhatIfFit) -> list[Prediction]:
        cut = round(share * half_ended_at(whole.design.cells))
        cells = [cell.until(cut) for cell in whole.design.cells]
        then = WhatIfFit(cells, [f.name for f in whole.factors], ConditionProcess(running=running))
        later = [tested for tested in whole.design.tested if tested.survived > cut]
        if not hidden:
            return then.predictions(later)
        found = []
        for tested in later:
            others = [
                one for own in then.design.tested if own.at != tested.at for one in own.replicates
            ]
            found += then.refitted(others).predictions([tested])
        return found

    return predictions


QUESTIONS = {
    "stopped at half, and the condition hidden too": stopped(1, hidden=True),
    "the same, learning from ended conditions alone": stopped(1, running=False, hidden=True),
    "stopped at half that age, own cells in view": stopped(0.5),
}


def scores(found: Sequence[list[Prediction]]) -> dict[str, str]:
    table = pd.DataFrame(outcome_scores(outcomes(own, 0.9)) for own in found if own)
    coverage = (table["held"] / table["judged"]).mean()
    return {"MAPE": f"{table['mape'].mean():.1f}%", "in 90% interval": f"{coverage:.0%}"}


def single_cells(fit: WhatIfFit) -> dict[str, float]:
    """Of the ended cells at a condition that is left out, the share in the interval for one."""
    held = []
    for tested in fit.design.tested:
        others = [one for own in fit.design.tested if own is not tested for one in own.replicates]
        answer = fit.refitted(others).answer(tested.at)
        lives = [one.life for one in tested.replicates if one.ended]
        held += [answer.cell_lower <= life <= answer.cell_upper for life in lives]
    return {"cells": len(held), "in 90% interval": round(100 * sum(held) / len(held))}


def with_depth(cells: Sequence[Cell]) -> list[Cell]:
    """Iowa State publishes no set depth. One measured on the ageing cells may leak their fade."""
    depth = read_table(remote.find("/feature_all.csv")).groupby("Group")["DoD"].median().round(2)
    conditions = ({**c.record.conditions, "soc_min": 1 - depth[c.group]} for c in cells)
    return [
        replace(cell, record=replace(cell.record, conditions=own))
        for cell, own in zip(cells, conditions, strict=True)
    ]


def main() -> None:
    board = load_board("untested_conditions")
    experiments = experiments_of(row_config(board.rows[0]))
    seven = [name for name, own in board.experiments.items() if "the seven" in own["groups"]]
    fits = [WhatIfFit(experiments[name]) for name in seven]
    rows = {name: scores([ask(fit) for fit in fits]) for name, ask in QUESTIONS.items()}
    print_markdown("Means over the seven", pd.DataFrame(rows).T)
    replicated = {n: fit for n, fit in zip(seven, fits, strict=True) if fit.model.spread() > 0}
    rows_of_cells = {name: single_cells(fit) for name, fit in replicated.items()}
    print_markdown("Single cells", pd.DataFrame(rows_of_cells).T)
    left_out = WhatIfFit(with_depth(experiments["Iowa State"])).left_out
    print_markdown("Iowa State", pd.DataFrame({"with its measured depth": scores([left_out])}).T)


if __name__ == "__main__":
    main()
