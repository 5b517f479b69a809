"""Fits and calibrates forecasters, which learn from whole records and not from samples."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from battbench.cell import Cell
from battbench.errors import MismatchError
from battbench.evaluation.spread import COUNTS, Errors, Spread
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.inputs.fade_history import faded_share
from battbench.models.episodes import draw_episodes
from battbench.models.estimator import nest
from battbench.models.forecaster import Forecaster, Outlook, life_from
from battbench.targets.life import CycleLife
from battbench.training.ensemble import Ensemble, column_states
from battbench.training.method import Method
from battbench.training.scaling import Scaler
from battbench.training.tasks import FitLog
from battbench.training.threads import threads_for

_MAX_EPISODES_PER_LAB, _CELLS_PER_EPISODE = 24, 12


def is_forecaster(method: Method) -> bool:
    return issubclass(method.model, Forecaster)


def check_target(method: Method) -> None:
    if is_forecaster(method) and method.target != CycleLife():
        raise MismatchError(f"{method.name} takes only target=cycle_life, as a logarithm.")


def whole_fades(cells: Sequence[Cell]) -> dict[Cell, Fade]:
    """The cells that have enough measurements to learn from, as health by age."""
    return {
        cell: Fade.whole(cell)
        for cell in cells
        if len(cell.record.cycles_with("capacity")) >= MIN_MEASUREMENTS
    }


def fit_forecaster(method: Method, fades: Sequence[Fade], width: int, log: FitLog) -> Ensemble:
    """An ensemble whose scalers leave histories of `width` columns as they are."""
    model = method.model(**method.options)
    seeds = method.seeds if model.uses_seed else method.seeds[:1]
    started = time.perf_counter()
    with threads_for(large=False):
        states = [nest("0", model.learn(fades, s) | {"columns": np.arange(1)}) for s in seeds]
    log.seconds += time.perf_counter() - started
    log.samples_seen += len(seeds) * len(fades)
    as_is, y_as_is = (Scaler(np.zeros(size), np.ones(size)) for size in (width, 1))
    return Ensemble(method, (width,), as_is, y_as_is, states * (len(method.seeds) // len(seeds)))


def member_outlooks(
    ensemble: Ensemble, x: np.ndarray, references: Sequence[Fade] = ()
) -> list[Outlook]:
    model = ensemble.method.model(**ensemble.method.options)
    states = (column_states(state)[0][1] for state in ensemble.states)
    return [model.outlook(state, x.astype(float), references) for state in states]


def lives_and_bounds(
    outlooks: Sequence[Outlook], spread: Spread | None, x: np.ndarray, references: int
) -> np.ndarray:
    """(3, n): the members' geometric mean life and its interval, which is NaN if uncalibrated."""
    x = x.astype(float)
    reach = spread.reach(references, faded_share(x)) if spread else np.full((2, len(x)), np.nan)
    steps = np.vstack([np.zeros(len(x)), reach])
    lives = [life_from(x, one.log_ratio + steps * one.scale) for one in outlooks]
    return np.exp(np.log(lives).mean(axis=0))


def measure_spread(
    held_out: Sequence[tuple[Ensemble, Sequence[Cell]]], fades: Mapping[Cell, Fade]
) -> Spread | None:
    """From forecasters that were fitted without some cells, and those cells."""
    rng, errors = np.random.default_rng(0), []
    for ensemble, cells in held_out:
        own = [fades[cell] for cell in cells]
        per_lab = min(_MAX_EPISODES_PER_LAB, 2 * len(own))
        for one in draw_episodes(own, per_lab, _CELLS_PER_EPISODE, rng):
            with threads_for(large=False):
                said = [member_outlooks(ensemble, one.x, one.references[:k])[0] for k in COUNTS]
            z = np.array([(one.log_ratio - log_ratio) / scale for log_ratio, scale in said])
            errors.append(Errors(z, one.reached, faded_share(one.x), np.full(len(one.x), one.lab)))
    return Spread.of(errors) if errors else None
