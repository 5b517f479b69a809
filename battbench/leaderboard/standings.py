"""Scores and ranks, from the committed predictions alone."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.errors import UserError
from battbench.evaluation.jackknife import estimate_errors, estimate_mean_errors
from battbench.evaluation.metrics import errors, interval_scores, point_scores
from battbench.evaluation.statistics import resampled_errors
from battbench.leaderboard.boards import Board
from battbench.leaderboard.clusters import clusters_of, read_cells
from battbench.leaderboard.results import Stored, read_row

CONTROLS = ("mean", "protocol")
METRICS = ("rmse", "mae", "mape")
_PART_ORDER = ("primary", "secondary", "attia")


@dataclass
class Line:
    """A model's scores on one part of a board.

    Attributes:
        samples: the scored rows, in the board's output, sorted by cell and cycle. Those of one
            `cluster` are resampled together.
        with_leader: its RMSE cannot be told from the leader's on these cells.
        unit: what a cluster is: a `lab`, a `protocol` or a `cell`. Labs weigh alike.
    """

    model: str
    samples: pd.DataFrame
    stored: Stored | None = None
    curves: pd.DataFrame | None = None
    rank: int = 0
    with_leader: bool = False
    unit: str = "cell"

    def __post_init__(self) -> None:
        self.samples = self.samples.sort_values(["cell", "cycle"], ignore_index=True)
        if "cluster" not in self.samples:
            self.samples["cluster"] = self.samples["cell"]
        estimate = estimate_mean_errors if self.unit == "lab" else estimate_errors
        self.estimates = estimate(self.samples["cluster"].to_numpy(str), *_pair(self.samples))
        self.scores = self._averaged(lambda rows: point_scores(*_pair(rows)))

    def _averaged(self, score: Callable[[pd.DataFrame], dict[str, float]]) -> dict[str, float]:
        """Scores over all samples, or their means over labs, of which a few hold most cells."""
        if self.unit != "lab":
            return score(self.samples)
        by_lab = pd.DataFrame(score(rows) for _, rows in self.samples.groupby("cluster"))
        return {
            str(name): float(np.max(own.to_numpy()) if name == "widest" else own.to_numpy().mean())
            for name, own in by_lab.items()
        }

    def interval(self, metric: str) -> tuple[float, float]:
        """The 95% interval of one of `METRICS`; NaN with too few clusters."""
        return self.estimates[metric].interval()

    def beats(self, other: "Line") -> bool:
        """Whether its RMSE is lower than the other's by more than the luck of the clusters."""
        return self.estimates["rmse"].is_clearly_below(other.estimates["rmse"])

    @property
    def cluster_count(self) -> int:
        return self.samples["cluster"].nunique()

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """A bootstrap over cells, as in version 0.1. No table uses it."""
        return resampled_errors(self.samples["cell"].to_numpy(), *_pair(self.samples))

    @cached_property
    def interval_scores(self) -> dict[str, float]:
        return self._averaged(interval_scores)

    @property
    def seed_deviation(self) -> float:
        """The standard deviation of RMSE over the members; NaN for a single one."""

        def by_seed(rows: pd.DataFrame) -> dict[str, float]:
            members = rows.filter(like="seed_")
            rmse = errors(rows["truth"].to_numpy(), members.to_numpy().T)["rmse"]
            return dict(zip(members.columns, rmse, strict=True))

        rmses = list(self._averaged(by_seed).values())
        return float(np.std(rmses, ddof=1)) if len(rmses) > 1 else np.nan

    @property
    def coverage(self) -> float:
        return self.interval_scores.get("coverage", np.nan)

    @property
    def curve_mape(self) -> float:
        if self.curves is None:
            return np.nan
        return float(np.average(self.curves["mape"], weights=self.curves["points"]))


def _pair(samples: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return samples["truth"].to_numpy(), samples["prediction"].to_numpy()


Standings = dict[str, list[Line]]
"""Each part's lines, best first."""


def standings(board: Board, results: Path) -> Standings:
    """The standings of the rows that have been run."""
    parts = defaultdict(list)
    for row in board.rows:
        if (stored := read_row(results, row)) is None:
            continue
        lives, cells = stored.lives, read_cells(results, row)
        if board.output == "remaining_life":
            cycles = lives.columns.difference(["part", "cell", "cycle", "fold"])
            lives = lives.assign(**{name: lives[name] - lives["cycle"] for name in cycles})
        for part, samples in lives.dropna(subset="truth").groupby("part"):
            curves = None if stored.curves is None else stored.curves[stored.curves["part"] == part]
            unit, clusters = clusters_of(samples["cell"], cells, row)
            line = Line(row.entry, samples.assign(cluster=clusters), stored, curves, unit=unit)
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
        line.with_leader = not lines[0].beats(line)
    return lines


def better_than(control: str, lines: list[Line]) -> list[Line] | None:
    """The lines that clearly beat a control; None if it has no row, or no test can be made."""
    theirs = next((line for line in lines if line.model == control), None)
    if theirs is None or not theirs.estimates["rmse"].has_interval:
        return None
    return [line for line in lines if line.beats(theirs)]
