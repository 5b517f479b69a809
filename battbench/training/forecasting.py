"""Fits and calibrates forecasters, which learn from whole records and not from samples."""

import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from battbench.cell import Cell, Record
from battbench.errors import UserError
from battbench.evaluation.splits import Fold
from battbench.inputs.irregularities import without_excursions
from battbench.models.distribution import SHARES, LifeDistribution
from battbench.models.forecaster import Forecaster
from battbench.targets.base import Outputs
from battbench.training.ensemble import Ensemble
from battbench.training.method import Method
from battbench.training.samples import Samples
from battbench.training.scaling import Scaler
from battbench.training.tasks import FitLog
from battbench.training.threads import threads_for


class ForecasterEnsemble(Ensemble):
    """A forecaster with a state for each seed. Its scalers change nothing."""

    @cached_property
    def model(self) -> Any:
        return self.method.model(**self.method.options)

    def lives(self, view: Record, references: Sequence[Cell], cycle: int) -> list[LifeDistribution]:
        """Each member's forecast. A cell that is alive at `cycle` has at least another."""
        lives = (self.model.forecast(state, view, references) for state in self.states)
        least = max(cycle, view.cycle[-1]) + 1
        return [checked_life(self.method.name, life).at_least(least) for life in lives]

    def predict(self, samples: Samples) -> Outputs:
        members = (self.lives(without_excursions(view), (), at) for _, view, at in samples.views())
        return {"cycle_life": np.array([LifeDistribution.averaged(own).median for own in members])}

    def encoded(self, x: np.ndarray) -> np.ndarray:
        return np.array([self.model.predict(state, x) for state in self.states])

    def count_parameters(self) -> int:
        return sum(np.size(array) for array in self.states[0].values())


def fit_forecaster(
    method: Method,
    cells: Sequence[Cell],
    folds: Sequence[Fold],
    shape: tuple[int, ...],
    log: FitLog,
) -> ForecasterEnsemble:
    """Fit on `cells`, and let the model calibrate itself on `folds` of them."""
    model, started = method.model(**method.options), time.perf_counter()
    seeds = method.seeds if model.uses_seed else method.seeds[:1]
    folds = () if method.model.calibrate is Forecaster.calibrate else folds  # type: ignore[attr-defined]
    with threads_for(large=False):
        held_out = [(model.fit(fold.train, seeds[0]), fold.test["test"]) for fold in folds]
        calibration = model.calibrate(held_out) if held_out else {}
        states = [model.fit(cells, seed) for seed in seeds]
    if not all(isinstance(state, dict) for state in (calibration, *states)):
        raise UserError(f"`fit` and `calibrate` of {method.name} must return a dict of arrays.")
    log.seconds += time.perf_counter() - started
    log.samples_seen += len(seeds) * len(cells) + sum(len(fold.train) for fold in folds)
    x_as_is, y_as_is = (Scaler(np.zeros(size), np.ones(size)) for size in (shape, 1))
    states = [state | calibration for state in states] * (len(method.seeds) // len(seeds))
    return ForecasterEnsemble(method, shape, x_as_is, y_as_is, states)


def checked_life(name: str, life: object) -> LifeDistribution:
    """Anything else would be scored as if it meant something."""
    if not isinstance(life, LifeDistribution) or life.lives.shape != SHARES.shape:
        raise UserError(f"`forecast` of {name} must return a LifeDistribution, not {life!r}.")
    if not np.isfinite(life.median) or (np.diff(life.lives) < -1e-9 * life.median).any():
        raise UserError(
            f"{name} forecast a life that is not finite, or quantiles that do not rise."
        )
    return life
