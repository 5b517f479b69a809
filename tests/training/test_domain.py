from dataclasses import replace

import numpy as np

from battbench.inputs.controls import Nothing
from battbench.training.domain import Domain
from battbench.training.samples import collect


def test_set_points_stand_in_for_what_was_not_measured(cells):
    def set_to(cell, **conditions):
        unmeasured = dict.fromkeys(("charge_a", "discharge_a", "temperature_mean_c"))
        return replace(cell.record, protocol="", conditions=conditions, **unmeasured)

    mild = {"temperature_c": 25, "charge_c": 0.5, "discharge_c": 1}
    trained = [replace(cell, record=set_to(cell, **mild)) for cell in cells[:4]]
    samples = collect(Nothing(), trained, lambda _: np.array([10]))
    domain = Domain.of(samples)
    assert not domain.differences(set_to(cells[0], **mild), samples.x[0], 10)
    harsh = set_to(cells[0], temperature_c=45, charge_c=2, discharge_c=3)
    assert domain.differences(harsh, samples.x[0], 10) == [
        "its discharge rate is 3C, against 1C in training",
        "its mean charging rate is 2C, against 0.5C in training",
        "its temperature is 45 °C, against 25 °C in training",
    ]
