"""An input's `auto` settings, for one view and for the cells of several labs."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import battbench
from battbench.inputs.raw_cycle import RawCycle
from tests.fades import fading
from tests.small import OBSERVE


def test_an_input_is_called_on_a_view_as_a_run_would_call_it(cells):
    input = battbench.method("knot_cnn").input
    view = replace(cells[0].view(OBSERVE), series=None)
    in_a_run = input.adapted(view.kinds)
    assert (type(in_a_run), in_a_run.rebuilt) == (RawCycle, True)
    np.testing.assert_array_equal(input(view), in_a_run(view))
    assert copy.deepcopy(input) == input == RawCycle(**vars(input)) != in_a_run
    with pytest.raises(battbench.MismatchError, match="time series"):
        input(fading().view(100))


@pytest.fixture(scope="module")
def two_labs(cells):
    """Most have Q(V), and the other lab published only its change."""

    def with_changes(cell):
        curves = cell.record.discharge_curves
        lacking = dict.fromkeys(["discharge_curves", "charge_curves", "series"])
        return replace(
            cell, lab="b", record=replace(cell.record, **lacking, discharge_changes=curves)
        )

    return [replace(cell, lab="a") for cell in cells[:10]] + list(map(with_changes, cells[10:]))


def test_labs_with_curves_and_with_their_changes_run_together(two_labs):
    settings = {"split": "lab", "observe": OBSERVE, "interval.method": "none"}
    result = battbench.run("variance", two_labs, **settings)
    assert set(result.lives["cell"]) == {cell.id for cell in two_labs}
    with pytest.raises(battbench.MismatchError, match=r"Q\(V\) curves, which none of a fold's"):
        battbench.run("variance", two_labs, **settings, **{"input.leg": "discharge"})
