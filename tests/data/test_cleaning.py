from dataclasses import replace

import numpy as np
import pytest

from battbench.cell import Curves, Record
from battbench.data.cleaning import clean_record

CYCLE = np.arange(1, 11)
SOUND_AH = np.linspace(0, 1, 100)


@pytest.mark.parametrize(
    ("steps_ah", "broken"),
    [
        ([-0.007] * 3, True),  # No step is large, but together they are.
        ([-0.015, 0.02] * 5, False),  # Much falls in all, but never far.
        ([np.nan], True),
    ],
)
def test_a_curve_is_broken_by_its_deepest_fall(steps_ah, broken):
    capacity_ah = np.tile(SOUND_AH, (len(CYCLE), 1))
    capacity_ah[6, 50 : 50 + len(steps_ah)] = SOUND_AH[49] + np.cumsum(steps_ah)
    curves = Curves(CYCLE, np.tile([3.5, 2.0], (len(CYCLE), 1)), capacity_ah)
    record = replace(Record(1.0, CYCLE, np.ones(len(CYCLE))), discharge_curves=curves)
    assert clean_record(record)[1]["broken discharge curve"].tolist() == [7] * broken
