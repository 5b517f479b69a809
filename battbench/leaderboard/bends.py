"""Ranks by knees and elbows. Each is scored as a life is, on the cells where it is known."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from battbench.errors import UserError, name_some
from battbench.evaluation.statistics import LEVEL
from battbench.leaderboard.boards import Board
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.results import BENDS, truth_of
from battbench.leaderboard.standings import Line, as_shown, ranked
from battbench.leaderboard.tables import HEADERS, extent, fields, line_facts, why_unranked

_CONTROL = "from_life"
_SHOWN = ("rank", "model", "verdict", "ratio to leader", "RMSE", "MAE", "MAPE %")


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
    found: dict[str, list[Line]] = {}
    for bend in BENDS:
        truths = (line.samples[truth_of(bend)] for line in lines if truth_of(bend) in line.samples)
        if (truth := next(truths, None)) is not None:
            own = [one for line in lines if (one := bend_line(line, bend, truth.to_numpy()))]
            found |= {bend: ranked(replace(board, metric="mape"), own)} if own else {}
    return found


def bend_facts(
    board: Board, line: Line, rivals: Sequence[Line], level: float = LEVEL
) -> dict[str, dict[str, Any]]:
    """A line's scores and place by each bend, as JSON has them. `rivals` are all the others."""
    marked, facts = replace(line, model=""), {}
    for bend, lines in bend_standings(board, [*rivals, marked]).items():
        for own in (one for one in lines if one.model == marked.model):
            facts[bend] = line_facts(own, level) | {"rank": own.rank, "of": len(lines)}
    return facts


def shape_contents(board: Board, lines: Sequence[Line]) -> dict[str, Any]:
    """What the page of a board that ranks curves adds: each row against its control, and bends."""
    by_bend = bend_standings(board, lines)
    knees = {line.model: line.score for line in by_bend.get("knee_point", [])}
    lives = {line.model: line.estimates["mape"] for line in lines}
    curves = {line.model: line.score for line in lines}
    controlled = []
    for model in sorted(curves):
        control = f"{model.partition('+')[0]}+{_CONTROL}"
        if control != model and control in curves:
            gaps = [
                Gap.between(own[model], own[control]) if {model, control} <= own.keys() else None
                for own in (lives, curves, knees)
            ]
            controlled.append((model, gaps))
    life_of = lines[0].samples.set_index("cell")["truth"]
    bends = [_bend_content(bend, own, life_of) for bend, own in by_bend.items()]
    return {"controlled": controlled, "bends": bends}


def _bend_content(bend: str, lines: Sequence[Line], life_of: pd.Series) -> dict[str, Any]:
    samples, rows = lines[0].samples, []
    for line in as_shown(lines):
        rank, model, *scores = (fields(line)[HEADERS.index(name)].text for name in _SHOWN)
        rows.append((rank, model, scores))
    return {
        "name": bend.replace("_", " "),
        "extent": extent(lines[0]),
        "correlation": samples["truth"].corr(samples["cell"].map(life_of)),
        "cannot_rank": why_unranked(lines[0]),
        "rows": rows,
    }
