"""Cells that were measured only now and then, and cells with changes in Q(V) but no Q(V)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.base.specs import from_spec
from battbench.cell import PER_CYCLE_FIELDS, Record
from battbench.data.life import measured_life
from battbench.errors import UserError
from battbench.inputs.base import CurveInput, Input
from battbench.inputs.controls import Nothing
from battbench.inputs.early_life import EarlyLife
from battbench.runs import catalog
from battbench.runs.checking.poison import cut_off, overwritten
from tests.small import OBSERVE, small_run

INPUTS = {
    name: from_spec("input", catalog.read("input", name), Input)
    for name in catalog.options("input")
}
SUBTRACTING = [
    name for name, input in INPUTS.items() if isinstance(input, CurveInput) and input.only_subtracts
]


def with_check_ups(cell):
    """Every eighth cycle, so that `OBSERVE` falls between two of them."""
    record, rows = cell.record, slice(None, None, 8)
    kept = {name: getattr(record, name)[rows] for name in ("cycle", *PER_CYCLE_FIELDS)}
    curves = record.discharge_curves.select(rows)
    record = Record(record.nominal_ah, **kept, discharge_curves=curves, check_ups=True)
    return replace(cell, record=record, cycle_life=measured_life(record))


@pytest.mark.parametrize("model", ["variance", "flagship"])
def test_the_next_check_up_changes_no_prediction(model, raw_cells):
    cells = [with_check_ups(cell) for cell in raw_cells]
    before = small_run(model, cells).predictions
    tested = before.query("part == 'test'")["cell"].unique()
    poisons = dict(zip(tested, [overwritten, cut_off, overwritten], strict=True))
    poisoned = [poisons[cell.id](cell, OBSERVE) if cell.id in poisons else cell for cell in cells]
    after = small_run(model, poisoned).predictions
    assert OBSERVE not in cells[0].record.cycle
    assert not before["truth"].equals(after["truth"])
    tables = (table.drop(columns="truth") for table in (before, after))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_check_up_stands_until_the_next_is_long_overdue_whatever_comes_later():
    cycle = np.array([2, 8, 24, 127, 527, 3000])
    record = Record(1.0, cycle, np.linspace(1, 0.9, 6), check_ups=True)
    cycles = np.array([1, 2, 100, 377, 378, 1327, 1328])
    expected = [False, True, True, True, False, True, False]
    assert Nothing().can_see(record, cycles).tolist() == expected
    assert [Nothing().can_see(record.until(at), np.array([at]))[0] for at in cycles] == expected
    assert not Nothing().can_see(replace(record, check_ups=False), np.array([100]))[0]


def changes_only(record):
    curves = record.discharge_curves
    voltage_v = curves.grid_v(200)
    capacity_ah = curves.at(np.arange(len(curves.cycle)), voltage_v)
    span_v = np.tile(voltage_v[[0, -1]], (len(capacity_ah), 1))
    curves = replace(curves, span_v=span_v, capacity_ah=capacity_ah)
    changes = replace(curves, capacity_ah=capacity_ah - capacity_ah[0])
    return (
        replace(record, discharge_curves=curves),
        replace(record, discharge_curves=None, charge_curves=None, discharge_changes=changes),
    )


@pytest.mark.parametrize("name", SUBTRACTING)
def test_an_input_that_takes_changes_gives_what_it_would_from_the_curves(name, cells):
    whole, changes = (record.until(30) for record in changes_only(cells[0].record))
    # A median of several curves is not quite the same after one has been taken from them all.
    exact = {"average_cycles": 1} if name == "ic_curve" else {}
    # Nor is a running median along a curve.
    exact |= {"median_points": 1} if name.startswith("smoothed_") else {}
    input = replace(INPUTS[name], **exact).adapted(changes.kinds)
    assert input.leg == "discharge_change"
    expected = replace(input, leg="discharge")(whole)
    np.testing.assert_allclose(input(changes), expected, atol=1e-9)
    np.testing.assert_array_equal(input(whole), expected)


def test_an_input_that_needs_the_curves_never_gets_changes(cells):
    changes = changes_only(cells[0].record)[1]
    assert not EarlyLife().adapted(changes.kinds).can_see(changes, np.array([30]))[0]
    with pytest.raises(UserError, match=r"needs Q\(V\) itself"):
        EarlyLife(leg="discharge_change")
