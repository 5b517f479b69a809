"""Cells that fade much faster or slower than their replicates, by what was measured alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from battbench.inputs.fade import Fade

FEWEST_REPLICATES = 3
_CHANCE = 0.002
"""Of calling a cell an outlier, if the logarithms of replicates' fade rates were normal."""
_USUAL_SPREAD, _USUAL_WEIGHT = 0.1, 4
"""A few replicates say little of their spread, so it is drawn towards this, as by so many more."""
_LEAST_RATIO, _LEAST_GAP = 1.3, 0.02
"""A smaller ratio of fade rates, or gap in health, is not worth a look."""
_LOSS_FLOOR = 0.02
"""Added to each loss, since ratios of very small ones mean nothing."""
_MAD_TO_DEVIATION = 1.4826


class Outlier(NamedTuple):
    """At `age`, the cell in `place` had its `health`, and its `peers` their median one.

    That is NaN if most of them had ended by then.
    """

    place: int
    age: float
    health: float
    peers_health: float
    peers: int
    is_faster: bool


def find_outliers(fades: Sequence[Fade], ends: Sequence[float]) -> Iterator[Outlier]:
    """Among replicates. `ends` has the age at which each ended; infinite for one that runs on.

    Each is judged by its mean fade rate, up to an age that it and half of the others have reached.
    A cell that has ended counts with the rate of its whole life, at any later age.
    """
    if len(fades) < FEWEST_REPLICATES:
        return
    end = np.array(ends, float)
    has_ended = np.isfinite(end)
    last = np.where(has_ended, end, [fade.age[-1] for fade in fades])
    known_to = np.where(has_ended, np.inf, last)
    enough = max(FEWEST_REPLICATES, len(fades) // 2 + 1)
    at = np.minimum(last, np.sort(known_to)[-enough])
    # (cells, ages), where a last column has each cell as it is now.
    ages = np.r_[at, np.inf]
    health = np.array([_health(fade, own, ages) for fade, own in zip(fades, end, strict=True)])
    for place in np.flatnonzero(at > 0):
        is_peer = (known_to >= at[place]) & (last > 0)
        is_peer[place] = False
        if is_peer.sum() < FEWEST_REPLICATES - 1:
            continue
        # The first to pass its knee is far below the rest that day, so ends are judged by lives.
        column = -1 if at[place] == end[place] else place
        loss = np.maximum(1 - health[:, column], 0) + _LOSS_FLOOR
        log_rate = np.log(loss / np.maximum(np.minimum(last, ages[column]), 1))
        if not (excess := _excess(log_rate[place], log_rate[is_peer])):
            continue
        have_ended = np.mean(end[is_peer] < at[place]) >= 0.5
        own, usual = (
            health[place, place],
            np.nan if have_ended else np.median(health[is_peer, place]),
        )
        if excess < 0 if have_ended else (usual - own) * np.sign(excess) >= _LEAST_GAP:
            yield Outlier(int(place), at[place], own, float(usual), int(is_peer.sum()), excess > 0)


def _health(fade: Fade, end: float, ages: np.ndarray) -> np.ndarray:
    health = np.interp(ages, fade.age, fade.health)
    return np.where(ages >= end, fade.limit, health) if np.isfinite(end) else health


def _excess(own: float, peers: np.ndarray) -> float:
    """How far `own` is from its peers' median; 0 if chance may have put it there."""
    from scipy.special import stdtrit

    middle, count = np.median(peers), len(peers)
    if abs(own - middle) < np.log(_LEAST_RATIO):
        return 0.0
    spread = _MAD_TO_DEVIATION * np.median(np.abs(peers - middle))
    weight = count - 1
    variance = (weight * spread**2 + _USUAL_WEIGHT * _USUAL_SPREAD**2) / (weight + _USUAL_WEIGHT)
    allowed = stdtrit(weight + _USUAL_WEIGHT, 1 - _CHANCE / 2) * np.sqrt(variance * (1 + 1 / count))
    return float(own - middle) if abs(own - middle) > allowed else 0.0
