"""Scores and ranks, from the committed predictions alone."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.errors import UserError
from battbench.evaluation.metrics import errors
from battbench.evaluation.statistics import (
    cannot_be_told_apart,
    percentile_interval,
    resampled_errors,
)
from battbench.leaderboard.boards import Board
from battbench.leaderboard.results import Stored, read_row

METRICS = ("rmse", "mae", "mape")
_PART_ORDER = ("primary", "secondary", "attia")


@dataclass
class Line:
    """A model's scores on one part of a board.

    Attributes:
        samples: the scored rows, in the board's output, sorted by cell and cycle.
        with_leader: its RMSE cannot be told from the leader's on these cells.
    """

    model: str
    samples: pd.DataFrame
    stored: Stored | None = None
    curves: pd.DataFrame | None = None
    rank: int = 0
    with_leader: bool = False

    def __post_init__(self) -> None:
        self.samples = self.samples.sort_values(["cell", "cycle"], ignore_index=True)
        pair = self.samples["truth"].to_numpy(), self.samples["prediction"].to_numpy()
        self.scores = {name: float(value) for name, value in errors(*pair).items()}
        self.draws = resampled_errors(self.samples["cell"].to_numpy(), *pair)

    def interval(self, metric: str) -> tuple[float, float]:
        return percentile_interval(self.draws[metric])

    @property
    def seed_deviation(self) -> float:
        """The standard deviation of RMSE over the members; NaN for a single one."""
        members = self.samples.filter(like="seed_").to_numpy().T
        by_seed = errors(self.samples["truth"].to_numpy(), members)["rmse"]
        return float(np.std(by_seed, ddof=1)) if len(members) > 1 else np.nan

    @property
    def coverage(self) -> float:
        bounded = self.samples.dropna(subset=["lower", "upper"])
        return float(bounded["truth"].between(bounded["lower"], bounded["upper"]).mean())

    @property
    def curve_mape(self) -> float:
        if self.curves is None:
            return np.nan
        return float(np.average(self.curves["mape"], weights=self.curves["points"]))


Standings = dict[str, list[Line]]
"""Each part's lines, best first."""


def standings(board: Board, results: Path) -> Standings:
    """The standings of the rows that have been run."""
    parts = defaultdict(list)
    for row in board.rows:
        if (stored := read_row(results, row)) is None:
            continue
        lives = stored.lives
        if board.output == "remaining_life":
            cycles = lives.columns.difference(["part", "cell", "cycle", "fold"])
            lives = lives.assign(**{name: lives[name] - lives["cycle"] for name in cycles})
        for part, samples in lives.dropna(subset="truth").groupby("part"):
            curves = None if stored.curves is None else stored.curves[stored.curves["part"] == part]
            line = Line(row.model, samples, stored, curves)
            parts[board.part_name(row.data, str(part))].append(line)
    order = [*_PART_ORDER, *board.data_sets, "test", *sorted(parts)]
    return {part: ranked(board, parts[part]) for part in sorted(parts, key=order.index)}


def ranked(board: Board, lines: list[Line]) -> list[Line]:
    """The lines in order of RMSE. They must have been scored on the very same samples."""
    lines = sorted(lines, key=lambda line: (line.scores["rmse"], line.model))
    work = ["cell", "cycle", "fold", "truth"]
    for line in lines:
        if not line.samples[work].equals(lines[0].samples[work]):
            raise UserError(
                f"On {board.name}, {line.model} and {lines[0].model} were scored on different "
                "samples.\nRun the stale one again: battbench leaderboard --run"
            )
        line.rank = 1 + sum(other.scores["rmse"] < line.scores["rmse"] for other in lines)
        line.with_leader = cannot_be_told_apart(line.draws["rmse"], lines[0].draws["rmse"])
    return lines
