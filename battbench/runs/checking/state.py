"""Whether all that a model learns is in what gets saved."""

from collections.abc import Sequence

import numpy as np

from battbench.cell import Cell
from battbench.models.estimator import State
from battbench.models.forecaster import Forecaster
from battbench.runs.checking.report import FaultError
from battbench.training.ensemble import Ensemble
from battbench.training.forecasting import checked_life
from battbench.training.method import Method
from battbench.training.tasks import Task

KEEP_ESTIMATOR_STATE = (
    "Return all that `fit` learns in its dictionary of arrays, and have `predict` read it from "
    "`state`. Attributes of the object or its class, globals and files are not saved."
)
KEEP_NETWORK_STATE = (
    "Keep all that the network learns or draws at random in parameters, or in buffers "
    "(`self.register_buffer`, persistent). Plain attributes and globals are not saved."
)
_FITTED_OBJECT_DIFFERS = (
    "The object that was fitted predicts otherwise than a new one with the same state.\n"
    + KEEP_ESTIMATOR_STATE
)
_DEPENDS_ON_SEED = (
    "Its fit depends on the seed: set `uses_seed = True`, or all seeds share one fit."
)
_NETWORK_SAMPLES = 8


def how_to_keep_state(method: Method) -> str:
    return KEEP_NETWORK_STATE if method.is_network else KEEP_ESTIMATOR_STATE


def check_estimator_state(task: Task, pool_x: np.ndarray) -> str:
    """Fit one object, and predict with it and with a new one, as a run does.

    Returns a remark if the seed matters to a model that does not say so.
    """
    method = task.ensemble.method
    columns = np.isfinite(task.y).any(axis=0)
    rows = np.isfinite(task.y[:, columns]).all(axis=1)
    if not rows.any():
        return ""
    x = task.ensemble.x_scaler.scale_and_fill(pool_x[task.rows[rows]]).reshape(rows.sum(), -1)
    y, cells = task.y[rows][:, columns], task.cell[rows]

    def fit(estimator: object, seed: int) -> dict[str, np.ndarray]:
        state = estimator.fit(x.copy(), y.copy(), cells, seed)  # type: ignore[attr-defined]
        _check_arrays(state)
        return state

    fitted = method.model(**method.options)
    state = fit(fitted, 0)
    own, again = (np.array(fitted.predict(state, x.copy())) for _ in range(2))
    if not np.array_equal(own, again, equal_nan=True):
        return ""  # Its `predict` is random, which the check of seeds reports.
    try:
        fresh = method.model(**method.options).predict(state, x.copy())
    except Exception as error:
        raise FaultError(
            f"A new object cannot predict from the state that `fit` returned "
            f"({type(error).__name__}: {error}).\n{KEEP_ESTIMATOR_STATE}"
        ) from error
    if not np.array_equal(own, fresh, equal_nan=True):
        raise FaultError(_FITTED_OBJECT_DIFFERS)
    if not fitted.uses_seed and not np.array_equal(
        own, fitted.predict(fit(fitted, 1), x.copy()), equal_nan=True
    ):
        return _DEPENDS_ON_SEED
    return ""


def check_forecaster_state(method: Method, cells: Sequence[Cell], observe: int) -> str:
    """As `check_estimator_state`. The forecast is made with references, which no run here has."""
    view, references = cells[0].view(observe), cells[1:4]

    def lives(model: Forecaster, state: State) -> np.ndarray:
        return checked_life(method.name, model.forecast(state, view, references)).lives

    fitted = method.model(**method.options)
    _check_arrays(state := fitted.fit(cells[4:], 0))
    own = lives(fitted, state)
    if not np.array_equal(own, lives(fitted, state), equal_nan=True):
        return ""  # It is random, which the check of seeds reports.
    if not np.array_equal(own, lives(method.model(**method.options), state), equal_nan=True):
        raise FaultError(_FITTED_OBJECT_DIFFERS)
    if fitted.uses_seed or np.array_equal(own, lives(fitted, fitted.fit(cells[4:], 1)), True):
        return ""
    return _DEPENDS_ON_SEED


def _check_arrays(state: object) -> None:
    if not isinstance(state, dict):
        raise FaultError(f"`fit` returned a {type(state).__name__}.\n{KEEP_ESTIMATOR_STATE}")
    for name, value in state.items():
        if not isinstance(value, np.ndarray | np.generic | int | float | list | tuple) or (
            np.asarray(value).dtype.kind not in "biuf"
        ):
            raise FaultError(
                f"`fit` returned a {type(value).__name__} as '{name}', and only arrays of numbers "
                "are saved.\nTake the fitted arrays out of it, and predict from those."
            )


def check_network_state(ensemble: Ensemble, x: np.ndarray) -> None:
    """Use a network as training does, and compare it with a new one that has its `state_dict`."""
    import torch

    x = x[:_NETWORK_SAMPLES]
    used = ensemble.network(ensemble.states[0]).train()
    with torch.no_grad():
        used(torch.from_numpy(ensemble.x_scaler.scale_and_fill(x)).float())
    own, again = (ensemble.run(used.eval(), x) for _ in range(2))
    if not np.array_equal(own, again, equal_nan=True):
        return  # Its `forward` is random, which the check of seeds reports.
    state = {name: value.numpy() for name, value in used.state_dict().items()}
    if not np.array_equal(own, ensemble.run(ensemble.network(state), x), equal_nan=True):
        raise FaultError(
            "A new network with the same `state_dict` predicts otherwise.\n" + KEEP_NETWORK_STATE
        )
