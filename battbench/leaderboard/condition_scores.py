"""What a board of conditions shows beyond other boards: groups of experiments, and the health."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from battbench.leaderboard.boards import Board
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.standings import Line

ALL = "all"
BASELINE = "arrhenius"


def groups_of(board: Board) -> dict[str, list[str]]:
    """The names of each group's experiments."""
    groups = {ALL: list(board.experiments)}
    for name, experiment in board.experiments.items():
        for group in experiment.get("groups", ()):
            groups.setdefault(group, []).append(name)
    return groups


def within(line: Line, experiments: Collection[str]) -> Line | None:
    """A line on some experiments; None if they have no known life."""
    samples = line.samples[_experiment(line.samples).isin(experiments)]
    if samples.empty or line.censored is None:
        return None
    censored = line.censored[_experiment(line.censored).isin(experiments)]
    return replace(line, samples=samples, censored=censored)


def health_mae(line: Line) -> float:
    """In points of SOH, over all conditions, ended or not. Experiments weigh alike."""
    rows = pd.concat([line.samples, line.censored])
    if "health_error" not in rows or (errors := pd.to_numeric(rows["health_error"])).isna().any():
        return np.nan
    return float(errors.abs().groupby(_experiment(rows).to_numpy()).mean().mean())


def group_contents(board: Board, lines: Sequence[Line]) -> list[dict[str, Any]]:
    """For each group of experiments that has a known life, each row's scores on it."""
    contents = []
    for group, experiments in groups_of(board).items():
        own = {line.model: found for line in lines if (found := within(line, experiments))}
        baseline = own.get(BASELINE)
        for model, line in sorted(own.items(), key=lambda pair: pair[1].score.value):
            gap = (
                Gap.between(line.score, baseline.score) if baseline and model != BASELINE else None
            )
            contents.append(
                {"group": group, "model": model, "mape": line.score.value}
                | {"experiments": _experiment(line.samples).nunique(), "coverage": line.coverage}
                | {"ratio": str(gap or Gap()), "verdict": gap.verdict if gap else "–"}
                | {"health": health_mae(line)}
            )
    return contents


def _experiment(rows: pd.DataFrame) -> pd.Series:
    return rows["cell"].str.partition(": ")[0] if len(rows) else rows["cell"]
