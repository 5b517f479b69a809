"""A fitted ensemble: scalers, and the learnt state of each member."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from battbench.errors import UserError
from battbench.models.estimator import State, nest, unnest
from battbench.targets.base import Outputs
from battbench.training.method import Method
from battbench.training.samples import Samples
from battbench.training.scaling import Scaler
from battbench.training.threads import LARGE_STEP_VALUES, LARGE_TABLE_VALUES, threads_for

_CHUNK_VALUES = 1 << 19


@dataclass
class Ensemble:
    """`method`, with its target fitted, and one state per seed."""

    method: Method
    input_shape: tuple[int, ...]
    x_scaler: Scaler
    y_scaler: Scaler
    states: list[State] = field(default_factory=list)

    def encoded(self, x: np.ndarray) -> np.ndarray:
        """(members, samples, size): every member's prediction, as the target encodes it."""
        predict = self._run_network if self.method.is_network else self._run_estimator
        with threads_for(large=self._is_large(x)):
            scaled = [predict(state, x) for state in self.states]
        return self.y_scaler.unscale(np.array(scaled, float))

    def predict(self, samples: Samples) -> Outputs:
        """The ensemble's answer: the mean of its members before decoding."""
        return self.method.target.decode(self.encoded(samples.x).mean(axis=0), samples.anchors)

    def network(self, state: State | None = None) -> Any:
        """A member as an `nn.Module` in eval mode, or a fresh network if no state is given."""
        import torch

        method = self.method
        network = method.model(self.input_shape, method.target.size, **method.options)
        if state is not None:
            network.load_state_dict({name: torch.tensor(value) for name, value in state.items()})
        return network.eval()

    def run(self, network: Any, x: np.ndarray) -> np.ndarray:
        """A network's scaled predictions for unscaled inputs."""
        import torch

        step = max(_CHUNK_VALUES // x[0].size, 8)
        chunks = (self.x_scaler.scale_and_fill(x[i : i + step]) for i in range(0, len(x), step))
        with torch.no_grad():
            return torch.cat([network(torch.from_numpy(c).float()) for c in chunks]).numpy()

    def count_parameters(self) -> int:
        """Of one member."""
        if self.method.is_network:
            return sum(weight.numel() for weight in self.network().parameters())
        estimator = self.method.model(**self.method.options)
        return sum(estimator.count_parameters(s) for _, s in column_states(self.states[0]))

    def _is_large(self, x: np.ndarray) -> bool:
        """Whether predicting for `x` is work enough for several threads."""
        weights = self.states[0].values() if self.states and self.method.is_network else ()
        is_wide = 4 * sum(array.size for array in weights) >= LARGE_STEP_VALUES
        return is_wide or x.size >= LARGE_TABLE_VALUES

    def _run_network(self, state: State, x: np.ndarray) -> np.ndarray:
        return self.run(self.network(state), x)

    def _run_estimator(self, state: State, x: np.ndarray) -> np.ndarray:
        estimator = self.method.model(**self.method.options)
        flat = self.x_scaler.scale_and_fill(x).reshape(len(x), -1)
        predicted = np.full((len(x), self.method.target.size), np.nan)
        for columns, part in column_states(state):
            answer = estimator.predict(part, flat)
            check_output(self.method, np.shape(answer), (len(x), len(columns)))
            predicted[:, columns] = answer
        return predicted


def check_output(method: Method, shape: tuple[int, ...], expected: tuple[int, int]) -> None:
    """Any other shape would be broadcast, and scored as if it meant something."""
    if tuple(shape) != expected:
        raise UserError(
            f"{method.name} returned an array of shape {tuple(shape)}, and must return "
            f"(samples, outputs): here {expected}."
        )


def fit_estimator(
    method: Method, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int
) -> State:
    """Fit once for each set of target columns that the same samples have labels for."""
    estimator = method.model(**method.options)
    patterns, pattern_of = np.unique(np.isfinite(y), axis=1, return_inverse=True)
    state: State = {}
    for index, rows in enumerate(patterns.T):
        if rows.any():
            columns = np.flatnonzero(pattern_of == index)
            with threads_for(large=x.size >= LARGE_TABLE_VALUES):
                part = estimator.fit(x[rows], y[rows][:, columns], cells[rows], seed)
            state |= nest(str(index), {**part, "columns": columns})
    return state


def column_states(state: State) -> list[tuple[np.ndarray, State]]:
    """The fits that `fit_estimator` made, each with the target columns it predicts."""
    parts = [unnest(prefix, state) for prefix in sorted({key.split("/")[0] for key in state})]
    return [(part.pop("columns"), part) for part in parts]
