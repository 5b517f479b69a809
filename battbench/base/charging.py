"""Fast-charging protocols in the notation of the MATR data."""

import re

import numpy as np

_NUMBER = r"(\d+(?:\.\d+)?)"
_TWO_STEP = re.compile(rf"{_NUMBER}C\({_NUMBER}%\)-{_NUMBER}C")
_FOUR_STEP = re.compile("-".join([_NUMBER] * 4))
FAST_CHARGE_END = 0.8
FINISHING_C = 1.0


def charge_c_rate(protocol: str, state_of_charge: np.ndarray) -> np.ndarray:
    """The C-rate that a protocol sets at each state of charge (0 to 1); NaN if it cannot be read.

    `5.4C(40%)-3.6C` is 5.4C to 40%, then 3.6C to 80%. `4.8-5.2-5.2-4.16` is four steps of 20%.
    Both finish at 1C.
    """
    if steps := _TWO_STEP.fullmatch(protocol):
        ends, rates = [float(steps[2]) / 100, FAST_CHARGE_END], [float(steps[1]), float(steps[3])]
    elif steps := _FOUR_STEP.fullmatch(protocol):
        ends, rates = [0.2, 0.4, 0.6, FAST_CHARGE_END], [float(rate) for rate in steps.groups()]
    else:
        return np.full(len(state_of_charge), np.nan)
    return np.array([*rates, FINISHING_C])[np.searchsorted(ends, state_of_charge)]
