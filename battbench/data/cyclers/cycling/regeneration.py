"""Joins the pieces into which large regenerative pulses cut one discharge.

Shallow cycles put back all that they drew. Through a drive cycle the net charge keeps falling.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from battbench.base.notes import Note

LARGEST_SHARE = 0.25
"""No pulse puts back more than this share of the net charge's range."""
_NEARBY_LEGS = 50
_RETURNED = 0.85
_FEW_PULSES = 3
_WHOLE_SWING_V = 0.4
_NEAR_THE_TOP = 0.25
_SAME_LOAD = 0.1
_STEP_SHARE = 0.2
_STEPS_IN_A_DRIVEN_LEG = 10

Leg = tuple[int, int]


def joined_over_pulses(
    values: dict[str, np.ndarray], legs: list[Leg], notes: list[Note]
) -> list[Leg]:
    """`legs` are discharges: the row at which each starts, and the one before which it stops."""
    if len(legs) < 2:
        return legs
    edges = np.ravel(legs)
    moved_ah = np.add.reduceat(values["integrated"][: edges[-1]], edges[:-1]).astype(float)
    drawn_ah, returned_ah = -moved_ah[::2], moved_ah[1::2]
    is_small = returned_ah < LARGEST_SHARE * _nearby_range_ah(moved_ah)
    is_small &= ~_is_recharged(values, edges[::2], edges[1::2] - 1)
    is_pulse = np.zeros(len(is_small), dtype=bool)
    chains = np.flatnonzero(np.diff(is_small, prepend=False, append=False)).reshape(-1, 2)
    for first, last in chains.tolist():
        current_a = values["current"][legs[first][0] : legs[last][1]]
        is_pulse[first:last] = _is_one_discharge(
            drawn_ah[first : last + 1], returned_ah[first:last], current_a
        )
    if is_pulse.any():
        notes.append(
            Note.info(
                "pulses",
                f"{is_pulse.sum()} charges of up to {returned_ah[is_pulse].max():.3g} Ah were "
                "taken as regenerative pulses: a capacity is all that was drawn, with what they "
                "put back",
            )
        )
    if shallow := (is_small & ~is_pulse).sum():
        notes.append(
            Note.warning(
                "shallow_cycles",
                f"{shallow} small charges put back about what is drawn between them, so each "
                "begins a cycle; if they are pulses within one discharge, there are too many "
                "cycles",
            )
        )
    starts, stops = edges[::2][np.append(True, ~is_pulse)], edges[1::2][np.append(~is_pulse, True)]
    return list(zip(starts.tolist(), stops.tolist(), strict=True))


def _nearby_range_ah(moved_ah: np.ndarray) -> np.ndarray:
    """For each charge. Over a whole test, an offset of the current would add up."""
    net_ah = np.pad(np.cumsum(np.append(0.0, moved_ah)), 2 * _NEARBY_LEGS, "edge")
    return np.ptp(sliding_window_view(net_ah, 4 * _NEARBY_LEGS + 1)[1:-1:2], axis=1)


def _is_recharged(values: dict[str, np.ndarray], first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Whether a whole discharge is followed by one from the top, whatever charge is logged."""
    size_a, top_v = np.abs(values["current"][[first, last]]), values["voltage"][first]
    fall_v = top_v - values["voltage"][last]
    is_whole = (fall_v > _WHOLE_SWING_V) & (size_a[1] < (1 + _SAME_LOAD) * size_a[0])
    return is_whole[:-1] & (top_v[1:] > (top_v - _NEAR_THE_TOP * fall_v)[:-1])


def _is_one_discharge(drawn_ah: np.ndarray, returned_ah: np.ndarray, current_a: np.ndarray) -> bool:
    """The first and last discharge may only lead to and from the level of shallow cycles."""
    if len(returned_ah) > _FEW_PULSES:
        return bool(returned_ah.mean() < _RETURNED * drawn_ah[1:-1].mean())
    steps = np.count_nonzero(np.abs(np.diff(current_a)) > _STEP_SHARE * np.abs(current_a).max())
    falls = returned_ah.sum() < _RETURNED * (drawn_ah[1:-1].sum() + drawn_ah[[0, -1]].min())
    return bool(falls or steps > _STEPS_IN_A_DRIVEN_LEG * len(drawn_ah))
