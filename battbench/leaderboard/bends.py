"""Ranks by knees and elbows. Each is scored as a life is, on the cells where it is known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from battbench.errors import UserError, name_some
from battbench.leaderboard.boards import Board
from battbench.leaderboard.results import BENDS, truth_of
from battbench.leaderboard.standings import Line, ranked
from battbench.leaderboard.tables import line_facts


def bend_line(line: Line, bend: str, truth: np.ndarray) -> Line | None:
    """A line's predictions of one of `BENDS`; None if it has none, or no `truth` is known."""
    known = np.isfinite(truth)
    if bend not in line.samples or not known.any():
        return None
    samples = line.samples.filter(["cell", "cycle", "draw", "fold", "cluster"]).assign(
        truth=truth, prediction=line.samples[bend].astype(float), lower=np.nan, upper=np.nan
    )[known]
    if len(lacking := samples.loc[~np.isfinite(samples["prediction"]), "cell"].unique()):
        raise UserError(f"There is no {bend} for {name_some(lacking)}, which others have.")
    return Line(line.model, samples, unit=line.unit, metric="mape")


def bend_standings(board: Board, lines: Sequence[Line]) -> dict[str, list[Line]]:
    """For each bend whose truth the board's rows keep, the lines that predict it, best first."""
    found = {}
    for bend in BENDS:
        truths = (line.samples[truth_of(bend)] for line in lines if truth_of(bend) in line.samples)
        if (truth := next(truths, None)) is not None:
            own = [one for line in lines if (one := bend_line(line, bend, truth.to_numpy()))]
            found |= {bend: ranked(replace(board, metric="mape"), own)} if own else {}
    return found


def bend_facts(board: Board, line: Line, rivals: Sequence[Line]) -> dict[str, dict[str, Any]]:
    """A line's scores and place by each bend, among `rivals`, as JSON has them."""
    marked = replace(line, model="")
    facts = {}
    for bend, lines in bend_standings(board, [*rivals, marked]).items():
        for own in (one for one in lines if one.model == marked.model):
            facts[bend] = line_facts(own) | {"rank": own.rank, "of": len(lines)}
    return facts
