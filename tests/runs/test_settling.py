"""An input's `auto` settings, for the cells of several labs."""

from dataclasses import replace

import pytest

import battbench
from tests.small import OBSERVE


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
