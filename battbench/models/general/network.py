"""A small network from features to a logistic distribution of the log ratio.

It trains in torch and answers in NumPy, so that a forecast does not wait for torch to load.
"""

from typing import NamedTuple

import numpy as np

from battbench.models.estimator import State
from battbench.models.fade_forecaster import Outlook

_WIDTH = 32
_LAYERS = 3
_BATCH = 256
_LEARNING_RATE, _WEIGHT_DECAY = 0.02, 0.1
_MAX_DEVIATIONS = 5
"""Features are held to this many deviations, so that an odd record cannot run away."""
_LOG_SCALE_RANGE = -4.0, 1.0
_FREE_MOVE = 0.05


class Steadying(NamedTuple):
    """Each example at an earlier `share` of its age, and the `cost` of a move since then."""

    features: np.ndarray
    share: np.ndarray
    cost: np.ndarray


def run_network(state: State, features: np.ndarray) -> Outlook:
    values = _standardised(state, features)
    for layer in range(_LAYERS):
        values = values @ state[f"{layer}.weight"].T + state[f"{layer}.bias"]
        if layer < _LAYERS - 1:
            values = values * (1 + np.tanh(values / 2)) / 2  # SiLU
    return Outlook(values[:, 0], np.exp(np.clip(values[:, 1] - 1, *_LOG_SCALE_RANGE)))


def train_network(
    features: np.ndarray,
    log_ratio: np.ndarray,
    reached: np.ndarray,
    earlier: Steadying,
    steps: int,
    seed: int,
) -> State:
    """Maximise the likelihood: of the value where the limit was reached, else of exceeding it.

    A move in the log life since the `earlier` forecast costs its square.
    """
    import torch
    from torch.nn import functional

    state = {"mean": features.mean(axis=0), "deviation": features.std(axis=0) + 1e-9}
    x, y = (torch.tensor(a).float() for a in (_standardised(state, features), log_ratio))
    exact, sizes = torch.tensor(reached), [x.shape[1], *[_WIDTH] * (_LAYERS - 1), 2]
    x_earlier, log_share, cost = (
        torch.tensor(a).float()
        for a in (_standardised(state, earlier.features), np.log(earlier.share), earlier.cost)
    )
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.manual_seed(seed)
        layers = torch.nn.ModuleList(map(torch.nn.Linear, sizes, sizes[1:]))
        optimizer = torch.optim.AdamW(layers.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        for step in range(steps):
            optimizer.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
            rows = torch.randint(len(y), (_BATCH,))
            values = layers[0](torch.cat([x[rows], x_earlier[rows]]))
            for layer in layers[1:]:
                values = layer(functional.silu(values))
            life, life_earlier = functional.softplus(values[:, 0]).split(_BATCH)
            move = (life - life_earlier - log_share[rows]).abs()
            unsteadiness = cost[rows] * functional.relu(move - _FREE_MOVE) ** 2
            values = values[:_BATCH]
            log_scale = values[:, 1] - 1
            z = (y[rows] - values[:, 0]) / log_scale.exp()
            outlasting = functional.softplus(z)
            loss = torch.where(exact[rows], log_scale - z + 2 * outlasting, outlasting)
            optimizer.zero_grad()
            # Unweighted, the likelihood would spend the network on the easy, late examples.
            (loss * (log_scale.detach() / 2).exp() + unsteadiness).mean().backward()
            optimizer.step()
    return state | {name: value.numpy() for name, value in layers.state_dict().items()}


def _standardised(state: State, features: np.ndarray) -> np.ndarray:
    scores = (features - state["mean"]) / state["deviation"]
    return np.clip(scores, -_MAX_DEVIATIONS, _MAX_DEVIATIONS)
