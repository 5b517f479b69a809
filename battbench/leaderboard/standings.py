"""Scores and ranks, from the committed predictions alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.errors import UserError
from battbench.evaluation.jackknife import (
    Estimate,
    estimate_errors,
    estimate_mean_errors,
    joint_mean_of,
    mean_of,
)
from battbench.evaluation.metrics import (
    errors,
    interval_scores,
    point_scores,
    relative_interval_scores,
)
from battbench.leaderboard.boards import CURVE_MAPE, Board
from battbench.leaderboard.clusters import clusters_of, read_cells
from battbench.leaderboard.gaps import BETTER, LEADER, Gap
from battbench.leaderboard.results import Stored, read_row

CONTROLS = ("mean", "protocol", "protocol+batch")
METRICS = ("rmse", "mae", "mape")
FEWEST_CLUSTERS_TO_RANK, FEWEST_CELLS_TO_RANK = 5, 20
"""With fewer, the order of the rows is mostly the luck of which cells were tested."""
_PART_ORDER = ("primary", "secondary", "attia")


@dataclass
class Line:
    """A model's scores on one part of a board.

    Attributes:
        samples: the scored rows, in the board's output, sorted by cell and cycle. Those of one
            `cluster` are resampled together.
        to_leader: the ratio of its `metric` to the lowest on these cells.
        unit: what a cluster is: a `lab`, a `protocol` or a `cell`. Labs weigh alike.
        censored: in a running test, the samples of cells that never ended. They judge intervals
            too, which are then scored relative to the life.
    """

    model: str
    samples: pd.DataFrame
    stored: Stored | None = None
    curves: pd.DataFrame | None = None
    rank: int = 0
    to_leader: Gap = field(default_factory=Gap)
    unit: str = "cell"
    metric: str = "rmse"
    censored: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        self.samples = self.samples.sort_values(_sample_key(self.samples), ignore_index=True)
        if "cluster" not in self.samples:
            self.samples["cluster"] = self.samples["cell"]
        truth, prediction = _pair(self.samples)
        clusters, names = pd.factorize(self.samples["cluster"], sort=True)
        if self.unit == "lab":
            self.estimates = estimate_mean_errors(clusters, truth, prediction)
            labs = (clusters == lab for lab in range(len(names)))
            self.scores = _over_labs([point_scores(truth[own], prediction[own]) for own in labs])
        else:
            self.estimates = estimate_errors(clusters, truth, prediction)
            self.scores = point_scores(truth, prediction)
        if self.metric == CURVE_MAPE:
            self.estimates[CURVE_MAPE] = self._curve_estimate()
            self.scores[CURVE_MAPE] = self.estimates[CURVE_MAPE].value

    def _curve_estimate(self) -> Estimate:
        """The MAPE over all scored points. Each point stands in with its own curve's mean."""
        cells = self.samples["cell"]
        if self.unit == "lab":
            raise UserError(f"A board that ranks by {CURVE_MAPE} needs test sets of one lab each.")
        if self.curves is None or set(self.curves["cell"]) != set(cells):
            raise UserError(f"{self.model} lacks the fade curve of a cell that is scored.")
        own = self.curves.set_index("cell").loc[cells]
        clusters, mapes = (
            np.repeat(values.to_numpy(), own["points"])
            for values in (self.samples["cluster"], own["mape"])
        )
        return estimate_errors(clusters, np.full(len(mapes), 100), 100 + mapes)["mape"]

    @cached_property
    def by_lab(self) -> dict[str, pd.DataFrame]:
        """Each lab's samples; empty unless there are several labs."""
        labs = self.samples.groupby("cluster") if self.unit == "lab" else ()
        return {str(lab): rows for lab, rows in labs}

    def lab_scores(self) -> dict[str, float]:
        """Each lab's own `metric`."""
        return {lab: errors(*_pair(rows))[self.metric] for lab, rows in self.by_lab.items()}

    def _averaged(self, score: Callable[[pd.DataFrame], dict[str, float]]) -> dict[str, float]:
        """Scores over all samples, or their means over labs, of which a few hold most cells."""
        if self.unit != "lab":
            return score(self.samples)
        return _over_labs(list(map(score, self.by_lab.values())))

    @property
    def score(self) -> Estimate:
        """What it is ranked by."""
        return self.estimates[self.metric]

    def interval(self, metric: str) -> tuple[float, float]:
        """The 95% interval of one of `METRICS`; NaN with too few clusters."""
        return self.estimates[metric].interval()

    def beats(self, other: "Line") -> bool:
        """Whether it is clearly better than the other."""
        return Gap.between(self.score, other.score).verdict == BETTER

    @property
    def with_leader(self) -> bool:
        """Whether the interval of its ratio to the lowest error holds 1, or there is none."""
        return not self.to_leader.lower > 1

    @property
    def verdict(self) -> str:
        """How it stands to the leader; empty where there is none."""
        if not self.can_rank:
            return ""
        return LEADER if self.rank == 1 else self.to_leader.verdict

    @property
    def can_rank(self) -> bool:
        """Whether its test set is large enough to put rows in order."""
        return not self.too_small

    @cached_property
    def too_small(self) -> str:
        """What its test set lacks to rank rows, as in `4 protocols, and ranking takes 5`."""
        for count, unit, fewest in (
            (self.cluster_count, self.unit, FEWEST_CLUSTERS_TO_RANK * (self.unit != "cell")),
            (self.samples["cell"].nunique(), "cell", FEWEST_CELLS_TO_RANK),
        ):
            if count < fewest:
                return f"{count} {unit}{'s' * (count != 1)}, and ranking takes {fewest}"
        return "" if self.score.has_interval else f"most of its samples in one {self.unit}"

    @property
    def cluster_count(self) -> int:
        return self.samples["cluster"].nunique()

    @cached_property
    def interval_scores(self) -> dict[str, float]:
        if self.samples["lower"].isna().all():
            return {}
        return self._averaged(self.interval_scores_of)

    def interval_scores_of(self, rows: pd.DataFrame) -> dict[str, float]:
        """Of some whole clusters of its samples."""
        if self.censored is None:
            return interval_scores(rows)
        is_beside = self.censored["cluster"].isin(rows["cluster"]) | (self.unit != "lab")
        return relative_interval_scores(pd.concat([rows, self.censored[is_beside]]))

    @property
    def seed_deviation(self) -> float:
        """The standard deviation of RMSE over the members; NaN for a single one."""

        def by_seed(rows: pd.DataFrame) -> dict[str, float]:
            members = rows.filter(like="seed_")
            rmse = errors(rows["truth"].to_numpy(), members.to_numpy().T)["rmse"]
            return dict(zip(members.columns, rmse, strict=True))

        members = self.samples.filter(like="seed_")
        rmses = list(self._averaged(by_seed).values()) if members.shape[1] > 1 else []
        return float(np.std(rmses, ddof=1)) if len(rmses) > 1 else np.nan

    @property
    def coverage(self) -> float:
        return self.interval_scores.get("coverage", np.nan)

    @property
    def curve_mape(self) -> float:
        if self.curves is None:
            return np.nan
        return float(np.average(self.curves["mape"], weights=self.curves["points"]))


def _over_labs(by_lab: Sequence[dict[str, float]]) -> dict[str, float]:
    """A score that a lab lacks is NaN."""
    names = dict.fromkeys(name for own in by_lab for name in own)
    values = {name: [own.get(name, np.nan) for own in by_lab] for name in names}
    return {n: float(np.max(own) if n == "widest" else np.mean(own)) for n, own in values.items()}


def _pair(samples: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return samples["truth"].to_numpy(), samples["prediction"].to_numpy()


def _sample_key(samples: pd.DataFrame) -> list[str]:
    return [name for name in ("cell", "cycle", "draw") if name in samples]


Standings = dict[str, list[Line]]
"""Each part's lines, best first."""


def standings(board: Board, results: Path) -> Standings:
    """The standings of the rows that have been run."""
    parts = defaultdict(list)
    for data in board.data_sets:
        for part, line in _lines(board, data, results):
            parts[board.part_name(data, part)].append(line)
    order = [*_PART_ORDER, *board.data_sets, "test", *parts]
    scored = {part: ranked(board, parts[part]) for part in sorted(parts, key=order.index)}
    return with_pool(board, scored, results)


def _lines(board: Board, data: str, results: Path) -> Iterator[tuple[str, Line]]:
    rows = [row for row in board.rows if row.data == data]
    found = [stored for row in rows if (stored := read_row(results, row))]
    cells = read_cells(results, rows[0]) if found else None
    anchor = next((one for one in found if one.row.entry == board.samples_of), None)
    wanted = None
    if anchor:
        wanted = anchor.lives.dropna(subset="truth")[["part", *_sample_key(anchor.lives)]]
    for stored in found:
        lives = stored.lives.dropna(subset="truth")
        if wanted is not None and len(lives := lives.merge(wanted)) < len(wanted):
            continue  # A score on the cells that it can see would not compare with the others.
        if board.output == "remaining_life":
            cycles = lives.columns.difference(["part", "cell", "cycle", "fold", "draw"])
            lives = lives.assign(**{name: lives[name] - lives["cycle"] for name in cycles})
        for part, samples in lives.groupby("part"):
            curves = None if stored.curves is None else stored.curves[stored.curves["part"] == part]
            unit, clusters = clusters_of(samples["cell"], cells, stored.row)
            clustered, entry = samples.assign(cluster=clusters), stored.row.entry
            facts: dict[str, Any] = {"unit": unit, "metric": board.metric}
            facts["censored"] = censored_samples(stored.lives, str(part), cells)
            yield str(part), Line(entry, clustered, stored, curves, **facts)


def censored_samples(
    lives: pd.DataFrame, part: str, cells: pd.DataFrame | None
) -> pd.DataFrame | None:
    """Those of a part without a truth, if the board records how long their cells survived."""
    if cells is None or "survived" not in cells:
        return None
    lives = lives[(lives["part"] == part) & lives["truth"].isna()]
    return lives.assign(
        survived=lives["cell"].map(cells["survived"]), cluster=lives["cell"].map(cells["lab"])
    )


def mean_estimate(lines: Sequence[Line], metric: str) -> Estimate:
    """One model's score, averaged over test sets. Sets that share cells are not independent."""
    estimates = [line.estimates[metric] for line in lines]
    cells = pd.concat(line.samples[["cell", "cluster"]].drop_duplicates() for line in lines)
    if not cells.duplicated().any():
        return mean_of(estimates)
    return joint_mean_of(estimates, [line.samples["cluster"].to_numpy(str) for line in lines])


def with_pool(board: Board, parts: Standings, results: Path) -> Standings:
    """The parts, after the board's pooled one: that of the models which are in all its sets."""
    if not board.pooled or not set(board.data_sets) <= parts.keys():
        return parts
    by_model = defaultdict(list)
    for data, row in {row.data: row for row in board.rows}.items():
        cells = read_cells(results, row)
        for line in parts[data]:
            names = line.samples["cell"]
            labs = data if cells is None else names.map(cells["lab"])
            by_model[line.model].append(line.samples.assign(cell=f"{data}/" + names, cluster=labs))
    lines = [
        Line(model, pd.concat(sets), unit="lab", metric=board.metric)
        for model, sets in by_model.items()
        if len(sets) == len(board.data_sets)
    ]
    return {board.pooled: ranked(board, lines)} | parts


def ranked(board: Board, lines: list[Line]) -> list[Line]:
    """The lines in order of the board's metric. They must have the very same samples."""
    lines = sorted(lines, key=lambda line: (line.scores[board.metric], line.model))
    values = np.array([line.scores[board.metric] for line in lines])
    for line, value in zip(lines, values, strict=True):
        work = [*_sample_key(line.samples), "fold", "truth"]
        if not all(line.samples[name].equals(lines[0].samples[name]) for name in work):
            raise UserError(
                f"On {board.name}, {line.model} and {lines[0].model} were scored on different "
                "samples.\nRun the stale one again: battbench leaderboard --run"
            )
        line.rank = 1 + int(np.sum(values < value))
        line.to_leader = Gap.between(line.score, lines[0].score)
    return lines


def as_shown(lines: Sequence[Line]) -> list[Line]:
    """Best first, or by name where the test set cannot rank them."""
    return list(lines) if lines[0].can_rank else sorted(lines, key=lambda line: line.model)


def better_than(control: str, lines: list[Line]) -> list[Line] | None:
    """The lines that clearly beat a control; None if it has no row, or no test can be made."""
    theirs = next((line for line in lines if line.model == control), None)
    if theirs is None or not theirs.score.has_interval:
        return None
    return [line for line in as_shown(lines) if line.beats(theirs)]
