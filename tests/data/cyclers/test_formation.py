"""Slow cycles at the start of a test, and check-ups within it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.data.cyclers.export import to_frame
from battbench.data.cyclers.folder import cell_from_table
from battbench.data.sets.simulated import simulate
from battbench.prediction.forecast import PRETRAINED
from tests.data.cyclers.dialects import plain, simulate_log, write


def cell_at(rates, cycles=30, **options):
    rows = simulate_log(cycles, fade=0.002, rates=dict(enumerate(rates, start=1))).rows
    return cell_from_table(plain(rows), **options)


@pytest.mark.parametrize(
    ("rates", "formation"),
    [
        ([0.1], 1),
        ([0.1] * 4, 4),
        ([0.05, 0.1, 0.1, 0.33], 4),
        ([0.5] * 10, 10),
        ([3.0] * 2, 2),
        ([0.5] * 11, 0),
        ([1.0] * 3 + [0.1] * 2, 0),
    ],
)
def test_formation_by_its_rate(rates, formation):
    cell = cell_at(rates)
    assert cell.formation_cycles == formation
    if formation:
        ordinary = cell.without_formation().record
        assert len(ordinary.discharge_curves.cycle) == 30 - formation
        assert ordinary.nominal_ah == pytest.approx(ordinary.discharge_ah[2])


@pytest.mark.parametrize("cycles", [4, 5, 9, 20])
def test_formation_is_known_from_the_first_ordinary_cycle_on(cycles):
    cut, whole = (cell_at([0.1] * 3, count, nominal_ah=2) for count in (cycles, 30))
    assert cut.formation_cycles == 3
    assert cut.record.digest == whole.view(cycles).digest


def test_ordinary_cycles_after_a_check_up_are_kept(tmp_path, inspected, command):
    rates = dict.fromkeys([1, 2, 20, 21, 22, 23], 0.1)
    path = write(tmp_path / "cell.csv", simulate_log(40, fade=0.0066, rates=rates).rows)
    (cell,) = inspected(path, "--nominal-ah", 2)["cells"]
    assert [row["cycle"] for row in cell["cycles"] if row["left_out"]] == list(rates)
    assert (cell["formation_cycles"], cell["check_up_cycles"]) == (2, [20, 21, 22, 23])
    assert cell["cycle_life"] == 32
    assert not any("spike" in note or "broken" in note for note in cell["warnings"])
    text = command("inspect", path)[1]
    assert "formation    cycle 1 to 2" in text
    assert "check-ups    cycle 20 to 23" in text


@pytest.mark.parametrize(
    ("opening", "formation"),
    [([1.1, 1.09, 1.09], 3), ([1.35], 1), ([0.4, 1.1, 1.1], 3), ([0.4], 1), ([0.97, 0.99], 0)],
)
def test_formation_in_a_table_of_capacities(opening, formation):
    capacity_ah = np.r_[opening, 1.0005 - 0.005 * np.arange(60)]
    cycle = np.arange(1, len(capacity_ah) + 1)
    cell = cell_from_table({"cycle": cycle, "discharge_ah": capacity_ah}, end_of_life_of="first")
    assert cell.formation_cycles == formation
    if formation:
        assert cell.cycle_life - formation == 42
        assert cell.record.nominal_ah == pytest.approx(0.9905)


def test_a_few_low_cycles_do_not_make_formation_of_those_before():
    capacity_ah = np.r_[np.ones(3), np.full(5, 0.9), np.ones(20)]
    assert not cell_from_table({"cycle": range(1, 29), "capacity_ah": capacity_ah}).formation_cycles


@pytest.mark.parametrize("nominal_ah", [None, 1.1])
def test_slow_cycles_do_not_move_the_remaining_life(nominal_ah):
    (cell,) = simulate(1)
    ordinary = to_frame(replace(cell, record=cell.view(110)))
    first = ordinary[ordinary.discharge_number == 1]
    remaining = []
    for count in (0, 2, 4):
        slow = first.assign(time_s=42 * first.time_s, current_a=first.current_a / 40)
        slow["voltage_v"] -= 0.03 * first.current_a * (first.voltage_v > 2.1)
        pieces = [slow] * count + [ordinary]
        starts_s = np.cumsum([0, *(piece.time_s.max() for piece in pieces)])
        rows = pd.concat(
            piece.assign(time_s=piece.time_s + at)
            for piece, at in zip(pieces, starts_s, strict=False)
        )
        own = cell_from_table(rows[["time_s", "current_a", "voltage_v"]], nominal_ah=nominal_ah)
        forecast = battbench.predict(own.without_formation(), PRETRAINED)
        assert (own.formation_cycles, forecast.survived_cycles) == (count, 110)
        remaining.append(forecast.remaining_cycles)
    assert max(remaining) < 1.05 * min(remaining)


@pytest.mark.parametrize("name", ["c_rate", "Min_Current (A)"])
def test_a_table_with_rates_needs_no_step(name):
    table = {"cycle": range(1, 21), "capacity_ah": np.ones(20), name: [0.1] * 2 + [1] * 18}
    assert cell_from_table(table).formation_cycles == 2


def test_a_large_first_discharge_is_not_the_nominal_even_of_two():
    assert cell_from_table({"cycle": [1, 2], "capacity_ah": [2, 1.5]}).record.nominal_ah == 1.5
