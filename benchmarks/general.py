"""Two tables of the docs on `general`: how each grade of trust fares, and how steady it is.

python benchmarks/general.py
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

import battbench
from battbench import Cell, LifeDistribution
from battbench.data.sets.catalogue import SET_ASIDE
from battbench.evaluation.metrics import judged
from battbench.inputs.experiments import by_experiment
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import read_row, shipped_results
from battbench.leaderboard.running import row_config
from battbench.models.distribution import LEVELS
from battbench.prediction.trust import GRADES, grade
from battbench.runs.configured import plan_of

MOST_CELLS_OF_A_LAB, STEADINESS_CELLS = 40, 20
UNEVEN_SETS = ("xjtu", "sandia", "harris", "idaho")
"""The noisy sets, and those that recover after rests, of those with hundreds of cycles."""
FIRST_CYCLE, LAST_CYCLE, STEP_CYCLES, LARGE_MOVE = 100, 1000, 25, 1.25


def graded(cells: Sequence[Cell]) -> Iterator[dict[str, object]]:
    """The forecasts of `running_test`, each with the grade that `predict` gives to its like."""
    by_name = {cell.id: cell for cell in cells}
    for row in load_board("running_test").rows:
        if row.entry != "general":
            continue
        cut_at = plan_of(row_config(row)).sampling.settled(cells).cut_at
        references = {}
        for experiment in by_experiment(cells):
            then = [cell.until(cut_at[cell.id]) for cell in experiment]
            references |= {cell.id: then for cell in experiment}
        lives = read_row(shipped_results(), row).lives.sample(frac=1, random_state=0)
        for one in lives.groupby("fold").head(MOST_CELLS_OF_A_LAB).sort_values("cell").itertuples():
            cell = by_name[one.cell]
            try:
                notes = battbench.predict(
                    cell.until(one.cycle), references=references[cell.id]
                ).notes
            except battbench.UserError:  # The board asks about cells under ten cycles old too.
                continue
            ends = (np.full(len(LEVELS), end) for end in (one.lower, one.upper))
            trust = grade(notes, LifeDistribution.of_intervals(one.prediction, *ends))
            yield one._asdict() | {"lab": cell.lab, "trust": trust, "survived": cell.last_cycle}


def by_grade(rows: pd.DataFrame) -> pd.DataFrame:
    """Every lab weighs alike."""
    known = judged(rows)
    rows = rows.assign(
        weight=1 / rows.groupby("lab")["lab"].transform("size"),
        error=100 * (rows["prediction"] / rows["truth"] - 1).abs(),
        held=100.0 * known["truth"].between(known["lower"], known["upper"]),
    )

    def mean(own: pd.DataFrame, name: str) -> str:
        own = own.dropna(subset=name)
        return f"{np.average(own[name], weights=own['weight']):.0f}%"

    table = {
        name: {
            "share of answers": f"{own['weight'].sum() / rows['weight'].sum():.0%}",
            "MAPE": mean(own, "error"),
            "lives in the 90% interval": mean(own, "held"),
        }
        for name in GRADES
        if len(own := rows[rows["trust"] == name])
    }
    return pd.DataFrame(table).T


def large_moves(cells: Sequence[Cell], name: str) -> dict[str, str]:
    """Of a model that was fitted without the set's lab."""
    own = [cell for cell in cells if cell.source == name]
    others = [cell for cell in cells if cell.lab != own[0].lab]
    settings = {"split": "none", "observe": "faded", "interval.method": "none"}
    (model,) = battbench.run("general", others, **settings).predictors
    moves = []
    for place in np.random.default_rng(0).permutation(len(own))[:STEADINESS_CELLS]:
        cell = own[place]
        stop = min(cell.cycle_life or cell.last_cycle, LAST_CYCLE)
        views = (cell.view(cycle) for cycle in range(FIRST_CYCLE, stop, STEP_CYCLES))
        moves += list(np.abs(np.diff(np.log([model.forecast(view).life.median for view in views]))))
    share = np.mean(np.array(moves) > np.log(LARGE_MOVE))
    return {"steps": str(len(moves)), "moves over a quarter": f"{share:.1%}"}


def print_markdown(title: str, table: pd.DataFrame) -> None:
    lines = [[table.index.name or "", *table.columns], ["---", *["---:"] * table.shape[1]]]
    lines += [[name, *row] for name, row in zip(table.index, table.to_numpy(), strict=True)]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n")


def main() -> None:
    cells = battbench.load("all_labs")
    print_markdown("On running_test, by grade", by_grade(pd.DataFrame(graded(cells))))
    moves = {
        f"`{name}`{' (set aside)' * (name in SET_ASIDE)}": large_moves(cells, name)
        for name in UNEVEN_SETS
    }
    print_markdown(
        f"From one forecast to the next, {STEP_CYCLES} cycles later", pd.DataFrame(moves).T
    )


if __name__ == "__main__":
    main()
