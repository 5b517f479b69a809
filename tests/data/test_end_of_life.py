from dataclasses import replace

import numpy as np
import pytest

import battbench
from battbench.cell import Cell, Record
from battbench.data.life import measured_life, with_end_of_life
from battbench.errors import UserError


def falling(last_cycle, first_ah=2.1, **facts):
    """A 2 Ah cell that loses 1 mAh a cycle, starting half a step off every round limit."""
    cycle = np.arange(1, last_cycle + 1)
    record = Record(2.0, cycle, first_ah + 0.0015 - 0.001 * cycle, **facts)
    return Cell("a", record, measured_life(record))


def test_the_life_follows_the_share_and_its_base():
    cell = falling(600)
    assert cell.cycle_life == 502
    assert with_end_of_life(cell, 0.9).cycle_life == 302
    assert with_end_of_life(cell, 0.9, "first").cycle_life == 212
    assert with_end_of_life(cell, 0.7).censored


def test_a_record_that_stops_short_of_its_limit_keeps_its_life_for_a_higher_one():
    cell = replace(falling(490), cycle_life=491)
    assert with_end_of_life(cell, 0.8, "nominal") is cell
    assert with_end_of_life(cell, 0.801).cycle_life == 491
    assert with_end_of_life(cell, 0.799).censored


def test_a_cell_that_starts_under_the_limit_is_dead_and_not_censored():
    cell = with_end_of_life(falling(600, first_ah=1.75), 0.9)
    assert (cell.cycle_life, cell.notes) == (
        1,
        ("under 90% of the nominal capacity from the start",),
    )


def test_a_life_between_check_ups_is_on_the_line_between_them():
    record = Record(1.0, np.array([0, 100, 200]), np.array([1.0, 0.95, 0.75]), check_ups=True)
    assert with_end_of_life(Cell("a", record), 0.905).cycle_life == 123


def test_the_first_capacity_is_that_after_formation():
    cell = falling(600)
    cell.record.discharge_ah[:3] = 2.4
    changed = with_end_of_life(replace(cell, formation_cycles=3), 0.9, "first")
    assert changed.end_of_life_ah == pytest.approx(0.9 * 2.0965)
    assert changed.cycle_life == 215


def test_health_alone_is_never_called_a_share_of_the_nominal_capacity():
    cell = falling(600, in_ah=False, end_of_life_of="first")
    assert with_end_of_life(cell, 0.9, "nominal").record.end_of_life_of == "first"


@pytest.mark.parametrize("setting", [{"end_of_life": 80}, {"end_of_life_of": "rated"}])
def test_a_wrong_end_of_life_is_refused_before_any_download(setting, monkeypatch, tmp_path):
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path))
    with pytest.raises(UserError, match="end of life"):
        battbench.load("isu", **setting)
