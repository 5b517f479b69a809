"""Tables of capacity or health by cycle, and the end of life that goes with them."""

import numpy as np
import pandas as pd
import pytest

from battbench.cell import Record
from battbench.data.cleaning import clean_record
from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError

CYCLE = np.arange(1, 401)
FADE_AH = 1.9005 - 0.002 * CYCLE
"""Under 80% of 2 Ah at cycle 151, under 70% at 251, and under 80% of its first at 192."""


def table(cycle=CYCLE, capacity=FADE_AH, name="discharge_ah", **options):
    return cell_from_table({"cycle": cycle, name: capacity}, **options)


@pytest.mark.parametrize(
    ("options", "life", "inferred"),
    [
        ({"nominal_ah": 2}, 151, ()),
        ({"nominal_ah": 2, "end_of_life": 0.7}, 251, ()),
        ({"nominal_ah": 2, "end_of_life_of": "first"}, 192, ()),
        ({"end_of_life_of": "first"}, 192, ("nominal_ah",)),
        ({}, 193, ("nominal_ah", "cycle_life")),
    ],
)
def test_the_end_of_life(options, life, inferred):
    cell = table(**options)
    assert (cell.cycle_life, cell.inferred) == (life, inferred)
    assert cell.record.end_of_life == options.get("end_of_life", 0.8)
    assert FADE_AH[life - 1] < cell.end_of_life_ah < FADE_AH[life - 2]


def test_a_percentage_is_no_share():
    with pytest.raises(UserError, match="between 0 and 1"):
        table(end_of_life=80.0)


@pytest.mark.parametrize(
    ("rows", "columns", "asked", "life", "note"),
    [
        (400, "150,", None, 150, "is used, not 151"),
        (400, "150,", 0.7, 251, "is to 80% of the nominal capacity, so it is not used"),
        (200, "150,", 0.7, None, "so it is not used"),
        (400, "250,", 0.7, 250, "taken to be to 70%"),
        (50, "250,", 0.7, 250, "taken to be to 70%"),
        (50, "250,70%", None, 250, ""),
        (50, "250,0.7", 0.8, None, "is to 70%"),
    ],
)
def test_a_life_in_the_cell_table_is_to_one_end(tmp_path, rows, columns, asked, life, note):
    pd.DataFrame({"cycle": CYCLE, "discharge_ah": FADE_AH})[:rows].to_csv(tmp_path / "a.csv")
    (tmp_path / "cells.csv").write_text(f"cell,nominal_ah,cycle_life,end_of_life\na,2,{columns}\n")
    (cell,) = read_cells(tmp_path, end_of_life=asked).cells
    assert cell.cycle_life == life
    assert note in " ".join(cell.notes)


def test_check_ups_keep_their_numbers_and_their_falls():
    cell = table([0, 100, 200, 300, 400], [1.0, 0.99, 0.98, 0.901, 0.65], nominal_ah=1)
    assert cell.record.check_ups
    assert cell.record.measured("discharge_ah")[0].tolist() == [0, 100, 200, 300, 400]
    assert (cell.cycle_life, cell.formation_cycles, cell.notes) == (341, 0, ())


def test_check_ups_among_blanks_and_one_that_went_wrong(tmp_path):
    measured = {0: "1.0", 50: "0.96", 100: "0.3", 150: "0.85", 200: "0.77"}
    lines = [f"{cycle},{measured.get(cycle, '')}" for cycle in range(201)]
    (path := tmp_path / "a.csv").write_text("\n".join(["cycle,discharge_ah", *lines, ""]))
    assert read_cells(path, nominal_ah=1).cells[0].cycle_life == 182


def test_equivalent_full_cycles():
    record = table([0, 48.7, 101.2], [1.0, 0.97, 0.95]).record
    assert (record.axis, record.cycle.tolist()) == ("full_cycles", [0, 49, 101])
    assert cell_from_table({"EFC": [0, 50], "soh": [1, 0.9]}).record.axis == "full_cycles"


@pytest.mark.parametrize(
    ("name", "scale"),
    [("soh", 1), ("SOH", 100), ("SoH (%)", 100), ("SoH (%)", 1), ("Capacity [%]", 100)],
)
def test_health_alone(name, scale):
    cell = table(capacity=scale * FADE_AH / 2, name=name, nominal_ah=3)
    assert (cell.record.in_ah, cell.record.nominal_ah, cell.cycle_life) == (False, 1, 151)
    assert cell.inferred == ()


def test_specific_capacity_is_health_and_a_capacity_is_not():
    assert table(capacity=90 * FADE_AH, name="Discharge Capacity (mAh/g)").cycle_life == 192
    with pytest.raises(UserError, match="no share or percentage"):
        table(capacity=3 * FADE_AH, name="soh")


def test_noise_a_rise_and_recovery_are_ordinary():
    rise_ah, recovery_ah = -0.06 * np.exp(-CYCLE / 8), 0.04 * np.exp(-(CYCLE % 60) / 5)
    for seed in range(30):
        noise_ah = np.random.default_rng(seed).normal(0, 0.01, len(CYCLE))
        cell = table(capacity=FADE_AH + rise_ah + recovery_ah + noise_ah, nominal_ah=2)
        assert (cell.formation_cycles, cell.notes) == (0, ())
        assert cell.cycle_life == pytest.approx(151, abs=6)


def test_a_fall_over_a_gap_is_no_spike_and_neither_is_a_return():
    capacity_ah = np.r_[np.ones(10), np.full(3, 1.1), np.ones(7), 0.9, 0.8]
    found = clean_record(Record(1.0, np.r_[1:21, 200, 400], capacity_ah))[1]
    assert found["capacity spike"].tolist() == [11, 12, 13]


def test_tiny_files_break_no_others(tmp_path):
    for rows in (1, 2, 400):
        frame = pd.DataFrame({"cycle": CYCLE, "discharge_ah": FADE_AH})[:rows]
        frame.to_csv(tmp_path / f"cell_{rows}.csv", index=False)
    (tmp_path / "cells.csv").write_text("cell,nominal_ah\ncell_400,2\n")
    reading = read_cells(tmp_path, layout="cell-per-file")
    assert not reading.failed
    found = [(cell.last_cycle, cell.cycle_life) for cell in reading.cells]
    assert found == [(1, None), (2, None), (400, 151)]


@pytest.mark.parametrize("spelt", ["1\u202f000", "1'000", "1 000"])
def test_grouped_thousands_lose_no_rows(tmp_path, spelt):
    (path := tmp_path / "a.csv").write_text(f"cycle;soh\n0;1,0\n500;0,9\n{spelt};0,7\n", "utf-8")
    assert read_cells(path).cells[0].cycle_life in (750, 751)
