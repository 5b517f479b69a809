"""Our own model: an average of unlike regressions, fitted afresh for each age of the cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.errors import check_choice
from battbench.inputs.early_life import CAPACITY, CHANGE, NAMES, SHAPE, EarlyLife
from battbench.models.estimator import Estimator, State, nest, unnest
from battbench.models.gaussian_process import GaussianProcess
from battbench.models.ridge import Ridge

MEMBERS: dict[str, tuple[Estimator, tuple[str, ...]]] = {
    "compact": (
        Ridge(0.03),
        ("dq_spread", "dq_tail_spread", *SHAPE, "health_first", "health_rise"),
    ),
    "smooth": (GaussianProcess(), (*CHANGE, *CAPACITY)),
    "broad": (Ridge(0.3), NAMES[1:]),
}
"""A line that extrapolates, a process that interpolates, and a cautious line through everything."""

_MAX_STAGES = 16
_MIN_STAGE_CELLS = 12
_MAX_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Flagship(Estimator):
    """What a feature means depends on how many cycles it spans, so each stage has its own fit.

    A prediction between two stages blends them. Features are cut off at four deviations, which
    bounds the harm that one wild value can do.
    """

    members: Sequence[str] = ("smooth", "broad")
    required_input = EarlyLife

    def __post_init__(self) -> None:
        for member in self.members or [""]:
            check_choice("flagship member", member, MEMBERS)

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        # Only ages that many cells share, so that a gap in one record does not make a stage.
        ages, counts = np.unique(x[:, 0], return_counts=True)
        ages = ages[counts >= min(_MIN_STAGE_CELLS, counts.max())]
        ages = ages[np.linspace(0, len(ages) - 1, min(len(ages), _MAX_STAGES)).round().astype(int)]
        state = {"ages": ages}
        for stage, age in enumerate(ages):
            rows = _nearest_of_each_cell(np.abs(x[:, 0] - age), cells)
            state |= nest(f"stage{stage}", self._fit_stage(x[rows], y[rows], cells[rows]))
        return state

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        ages = state["ages"]
        blended = 0.0
        for stage, only in enumerate(np.eye(len(ages))):
            weight = np.interp(x[:, :1], ages, only)
            if weight.any():
                blended = blended + weight * self._predict_stage(unnest(f"stage{stage}", state), x)
        return np.asarray(blended)

    def count_parameters(self, state: State) -> int:
        learnt = ("weight", "bias", "dual", "settings")
        return sum(array.size for name, array in state.items() if name.endswith(learnt))

    def _fit_stage(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray) -> State:
        deviation = np.where(x.std(axis=0) > 1e-9, x.std(axis=0), np.inf)
        state = {"mean": x.mean(axis=0), "deviation": deviation, "level": y.mean(axis=0)}
        for name in self.members:
            fitted = MEMBERS[name][0].fit(_seen_by(name, state, x), y - state["level"], cells, 0)
            state |= nest(name, fitted)
        return state

    def _predict_stage(self, state: State, x: np.ndarray) -> np.ndarray:
        answers = [
            MEMBERS[n][0].predict(unnest(n, state), _seen_by(n, state, x)) for n in self.members
        ]
        return state["level"] + np.mean(answers, axis=0)


def _seen_by(member: str, state: State, x: np.ndarray) -> np.ndarray:
    scores = np.clip((x - state["mean"]) / state["deviation"], -_MAX_DEVIATIONS, _MAX_DEVIATIONS)
    return scores[:, [NAMES.index(name) for name in MEMBERS[member][1]]]


def _nearest_of_each_cell(distance: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """One sample per cell, of the cells that were alive at about that age."""
    order = np.argsort(distance, kind="stable")
    rows = order[np.unique(cells[order], return_index=True)[1]]
    return rows[distance[rows] <= np.sort(distance[rows])[:_MIN_STAGE_CELLS].max(initial=0.05)]
