"""A task: one ensemble to fit, with the labelled samples of its own training cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, islice

import numpy as np

from battbench.cell import KINDS, Cell
from battbench.errors import MismatchError
from battbench.evaluation.splits import shuffled_by_group
from battbench.training.ensemble import Ensemble
from battbench.training.method import Method
from battbench.training.samples import Samples
from battbench.training.scaling import Scaler

MIN_LABELLED_CELLS = 2
MAX_VALIDATION_SAMPLES = 192


@dataclass
class FitLog:
    """What fitting cost, and the learning curves of networks.

    Attributes:
        seconds, samples_seen: of the training steps alone, over all members.
        curves: rows of `fold`, `seed`, `epoch`, `train_loss` and `validation_loss`.
    """

    seconds: float = 0.0
    samples_seen: int = 0
    curves: list[dict[str, float]] = field(default_factory=list)


@dataclass
class Task:
    """The labels of one ensemble.

    Attributes:
        rows: (n,) its samples' rows in the pool that all tasks share.
        y, at_least: (n, size) scaled labels and, for censored cells, lower bounds; NaN if unknown.
        cell: (n,) each sample's place in `cells`.
        fold: the fold whose answer this ensemble gives; None if it only calibrates intervals.
    """

    ensemble: Ensemble
    cells: list[Cell]
    rows: np.ndarray
    y: np.ndarray
    at_least: np.ndarray
    cell: np.ndarray
    fold: int | None = None

    def train_and_validation(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """A member's samples. Successive seeds validate on different cells, in rotation."""
        share = self.ensemble.method.training.validation_share
        labelled = np.isfinite(self.y).any(axis=1)
        usable = labelled | np.isfinite(self.at_least).any(axis=1)
        held = np.zeros(len(self.rows), dtype=bool)
        if share:
            place = {cell: index for index, cell in enumerate(self.cells)}
            candidates = [self.cells[index] for index in np.unique(self.cell[labelled])]
            dealt = np.array([place[cell] for cell in shuffled_by_group(candidates, seed=0)])
            count = int(np.clip(round(share * len(dealt)), 1, len(dealt) - 1))
            spread = (np.arange(count) * len(dealt)) // count
            held = np.isin(self.cell, dealt[(spread + seed) % len(dealt)])
        validation = np.flatnonzero(held & labelled)
        if len(validation) > MAX_VALIDATION_SAMPLES:
            thinned = np.linspace(0, len(validation) - 1, MAX_VALIDATION_SAMPLES).astype(int)
            validation = validation[thinned]
        return np.flatnonzero(usable & ~held), validation


def make_task(
    method: Method,
    pool: Samples,
    cells: Sequence[Cell],
    fold: int | None = None,
    start: Ensemble | None = None,
    rescale: bool = False,
) -> Task:
    """Label and scale the samples of `cells`.

    With `start`, take over its weights, and its scalers too unless `rescale` is set.
    """
    samples = pool.of(cells)
    labelled = sum(not cell.censored for cell in samples.rows)
    needs = method.seen_input.needs
    if not any(len(cell.record.cycles_with(needs)) for cell in cells):
        raise MismatchError(
            f"The input of {method.name} needs {KINDS[needs]}, which none of a fold's "
            f"{len(cells)} training cells has.\nChoose an input that all the cells can feed."
        )
    if labelled < MIN_LABELLED_CELLS:
        raise MismatchError(
            f"Only {labelled} of {len(cells)} training cells have both a known life and data at "
            f"the observed cycle, and it takes {MIN_LABELLED_CELLS}.\n"
            "Add cells that were cycled to their end of life, or lower observe."
        )
    keep = start if not rescale else None
    target = keep.method.target if keep else method.target.fitted(list(samples.rows))
    method = replace(method, target=target)
    y = samples.per_cell(target.encode)
    if keep:
        scalers = keep.x_scaler, keep.y_scaler
    else:
        x_scaling = method.seen_input.scaling if method.training.scale_input else "none"
        y_scaling = "element" if method.training.scale_target else "none"
        scalers = Scaler.fit(samples.x, x_scaling), Scaler.fit(y, y_scaling)
    states = list(islice(cycle(start.states), len(method.seeds))) if start else []
    ensemble = Ensemble(method, samples.x.shape[1:], *scalers, states)
    return Task(
        ensemble,
        cells=list(samples.rows),
        rows=np.concatenate([pool.rows[cell] for cell in samples.rows]),
        y=ensemble.y_scaler.scale(y),
        at_least=ensemble.y_scaler.scale(samples.per_cell(target.lower_bound)),
        cell=samples.cell_number,
        fold=fold,
    )
