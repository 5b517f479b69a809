"""Simulated fade curves: random mixes of the ways in which cells are known to lose capacity.

A dozen labs show only some of the shapes that a curve can take. These fill in the others.
"""

import numpy as np

from battbench.inputs.fade import Fade

_AGE = np.linspace(0, 2.5, 251)
"""In units of the time that it takes to lose a fifth."""
_TYPICAL_CYCLES, _USUAL_SPREAD = 750, 0.65
_UNUSUAL_SHARE, _UNUSUAL_SPREAD = 0.2, 1.5
_KNEELESS_SHARE, _STEEP_START_SHARE = 0.4, 0.15
_NOISY_SHARE, _RESTED_SHARE = 0.08, 0.12
_LOWEST_HEALTH, _LIMIT = 0.45, 0.6
_MEMORY_POINTS = 40


def simulate_fade(rng: np.random.Generator) -> Fade:
    spread = _UNUSUAL_SPREAD if rng.random() < _UNUSUAL_SHARE else _USUAL_SPREAD
    cycles = max(_TYPICAL_CYCLES * np.exp(rng.normal(0, spread)), 25)
    health = 1 - 0.2 * _wear(rng) - _settling(rng) + _wander(rng)
    if rng.random() < _NOISY_SHARE:
        health += rng.normal(0, _log_uniform(rng, 5e-4, 6e-3), len(_AGE))
    if rng.random() < _RESTED_SHARE:
        health += _recoveries(rng)
    kept = np.minimum.accumulate(health) > _LOWEST_HEALTH
    return Fade(cycles * _AGE[kept], health[kept], _LIMIT)


def _wear(rng: np.random.Generator) -> np.ndarray:
    """A growing film that slows itself, steady wear, and a knee. It is 1 at age 1."""
    weights = rng.dirichlet([0.7, 0.9, 0.8])
    weights[2] *= rng.random() >= _KNEELESS_SHARE
    sharpness = _log_uniform(rng, 2, 10)
    film, knee = _AGE ** rng.uniform(0.35, 0.8), np.expm1(sharpness * _AGE) / np.expm1(sharpness)
    return weights @ [film, _AGE, knee] / weights.sum()


def _settling(rng: np.random.Generator) -> np.ndarray:
    """A quick loss or gain at the start."""
    size = rng.normal(0.005, 0.015) * rng.uniform(0, 2)
    if rng.random() < _STEEP_START_SHARE:
        size = rng.uniform(0.02, 0.1)
    return -size * np.expm1(-_AGE / _log_uniform(rng, 0.011, 0.135))


def _wander(rng: np.random.Generator) -> np.ndarray:
    """Noise with a memory, as from rests and the room's temperature."""
    memory = np.exp(-np.arange(_MEMORY_POINTS + 1) / rng.uniform(1, 10))
    noise = np.convolve(rng.normal(size=len(_AGE) + _MEMORY_POINTS), memory, "valid")
    return (noise - noise[0]) * _log_uniform(rng, 2e-4, 6e-3) / noise.std()


def _recoveries(rng: np.random.Generator) -> np.ndarray:
    """Capacity that comes back in a rest, and is soon lost again."""
    usual_gap = _log_uniform(rng, 0.04, 0.4)
    rests = np.cumsum(usual_gap * rng.uniform(0.5, 1.5, int(_AGE[-1] / usual_gap)))
    gains = _log_uniform(rng, 0.003, 0.025) * rng.uniform(0.3, 1.3, len(rests))
    since = _AGE[:, None] - rests
    return ((since >= 0) * np.exp(-np.abs(since) / _log_uniform(rng, 0.005, 0.08))) @ gains


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
