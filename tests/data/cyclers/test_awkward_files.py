"""Files that once gave a wrong number: glitches, noisy packs, and tables that hold more."""

import pickle

import numpy as np
import pandas as pd
import pytest

from battbench.data.cyclers.cells.labels import DOUBTFUL_END
from battbench.data.cyclers.checks import glitches
from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers.dialects import plain, simulate_log

CYCLE = np.arange(1, 401)
FADE_AH = 1.9005 - 0.002 * CYCLE
"""Under 80% of 2 Ah at cycle 151."""


@pytest.fixture(scope="module")
def fine():
    """Cycle 1 rests in rows 203 to 205 after its charge, and discharges in rows 206 to 405."""
    return simulate_log(points=200)


def spoilt(log, name, rows, value):
    changed = log.rows.copy()
    changed.loc[changed.index[rows], name] = value
    return changed


def table(capacity_ah, cycle=CYCLE, **others):
    return cell_from_table({"cycle": cycle, "discharge_ah": capacity_ah, **others}, nominal_ah=2)


def codes(cell):
    return [note.code for note in cell.notes]


def notes(cell):
    return " ".join(cell.notes)


@pytest.mark.parametrize("in_series", [1, 13, 96, 380])
@pytest.mark.parametrize("sign", ["auto", "unsigned"])
def test_a_noisy_pack_has_the_cycles_of_its_cells(fine, in_series, sign):
    rows = fine.rows
    noise_v = np.random.default_rng(0).normal(0, 0.002, len(rows))
    voltage_v = in_series * (np.clip(rows.v, 3.6, 3.75) + 0.3 * rows.v - 1.1 + noise_v)
    rows = rows.assign(v=voltage_v, i=10 * (rows.i.abs() if sign == "unsigned" else rows.i))
    cell = cell_from_table(plain(rows), current_sign=sign)
    np.testing.assert_allclose(cell.record.discharge_ah, 10 * fine.discharge_ah, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "rows", "value"),
    [
        ("i", [300, 301], -9999.0),
        ("i", [300, 301, 302, 303], 9999.0),
        ("i", [300], -75.0),
        ("i", [204], -9999.0),
        ("v", [300, 301, 302], 0.0),
        ("v", [300, 302], 65.535),
        ("v", [0], 0.0),
        ("v", [-1], 9999.0),
    ],
)
def test_a_few_impossible_readings_are_mended(fine, name, rows, value):
    changed = spoilt(fine, "v", [203, 204, 205], 4.2)
    changed.loc[changed.index[rows], name] = value
    cell = cell_from_table(plain(changed))
    np.testing.assert_allclose(cell.record.discharge_ah, fine.discharge_ah, rtol=1e-3)
    assert f"{len(rows)} lone readings" in notes(cell)


def test_a_pulse_that_the_voltage_feels_is_no_glitch():
    current_a, voltage_v = np.full(20, -0.1), np.linspace(3.8, 3.79, 20)
    current_a[8:10] = -30.0
    assert glitches.current_glitches(current_a, voltage_v) == [(8, 10)]
    voltage_v[8:10] -= 0.2
    assert glitches.current_glitches(current_a, voltage_v) == []


def test_a_glitch_is_found_once_where_blocks_meet():
    current_a, voltage_v = np.ones(2**17 + 50), np.full(2**17 + 50, 3.7)
    for start in range(2**17 - 5, 2**17 + 6):
        wrong_a, wrong_v = current_a.copy(), voltage_v.copy()
        wrong_a[start : start + 4], wrong_v[start : start + 4] = 9999.0, 0.0
        assert glitches.current_glitches(wrong_a, voltage_v) == [(start, start + 4)]
        assert glitches.voltage_glitches(current_a, wrong_v) == [(start, start + 4)]


def test_a_current_that_drops_out_is_named(fine):
    assert "is 0 from" not in notes(cell_from_table(plain(fine.rows)))
    cell = cell_from_table(plain(spoilt(fine, "i", slice(280, 340), 0.0)))
    assert "'current_a' is 0 from data row 281" in notes(cell)


def test_a_counter_that_is_ten_times_out_is_not_called_a_little_off(log):
    cell = cell_from_table(plain(log.rows) | {"capacity_ah": 10 * log.rows.step_ah})
    assert "over twice or under half" in notes(cell)


def test_a_time_with_too_few_digits_is_named(fine):
    rounded = fine.rows.assign(t=(1e7 + fine.rows.t).round(-2))
    assert "leaps of 100 s" in notes(cell_from_table(plain(rounded)))


def test_channels_in_one_file_are_not_one_cell(fine, tmp_path):
    first = pd.DataFrame(plain(fine.rows)).assign(Channel=1)
    both = pd.concat([first, first.assign(Channel=2, current_a=0.9 * first.current_a)])
    assert "Channel" not in notes(cell_from_table(first))
    for rows in (both, both.sort_values("time_s", kind="stable")):
        rows.to_csv(tmp_path / "rack.csv", index=False)
        for columns in (None, "cell=Channel"):
            cells = read_cells(tmp_path / "rack.csv", columns=columns).cells
            assert [cell.id for cell in cells] == ["1", "2"]
            for cell, share in zip(cells, (1, 0.9), strict=True):
                expected_ah = share * fine.discharge_ah
                np.testing.assert_allclose(cell.record.discharge_ah, expected_ah, rtol=1e-3)


def test_a_cell_that_is_moved_to_another_channel_stays_one(fine):
    rows = pd.DataFrame(plain(fine.rows))
    rows["Channel"] = np.where(rows.index < len(rows) / 2, 3, 7)
    rows["Serial number"] = rows.index
    rows["date"] = pd.Timestamp("2024-03-28") + pd.to_timedelta(rows.time_s, "s")
    cell = cell_from_table(rows)
    np.testing.assert_allclose(cell.record.discharge_ah, fine.discharge_ah, rtol=1e-3)
    assert "'Channel' changes" in notes(cell)


@pytest.mark.parametrize("name", ["Potential (V vs Li/Li+)", "E vs. Na⁺/Na / V", "U_vs_Li (V)"])
def test_a_half_cells_voltage(log, name):
    columns = plain(log.rows)
    columns[name] = columns.pop("voltage_v")
    cell = cell_from_table(columns)
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-4)


@pytest.mark.parametrize("group", [" ", "\xa0", "\u202f", "’", "."])
def test_grouped_thousands_before_a_decimal_comma(tmp_path, group):
    rows = [f"{cycle};2{group}{500 - cycle},5" for cycle in range(1, 6)]
    (tmp_path / "a.csv").write_text("\n".join(["cycle;discharge_mah", *rows]), encoding="utf-8")
    assert read_cells(tmp_path).cells[0].record.discharge_ah[0] == pytest.approx(2.4995)


def test_a_wrong_decimal_mark_never_joins_digits(tmp_path):
    rows = [f"{cycle};2 {500 - cycle},5" for cycle in range(1, 6)]
    (tmp_path / "a.csv").write_text("\n".join(["cycle;discharge_mah", *rows]))
    with pytest.raises(UserError, match="--decimal comma"):
        read_cells(tmp_path, decimal="point")


@pytest.mark.parametrize("labels", [np.arange(1, 801), CYCLE.repeat(2)])
@pytest.mark.parametrize("by_name", [True, False])
def test_a_row_for_each_half_cycle(labels, by_name):
    capacity_ah = np.c_[1.01 * FADE_AH, FADE_AH if by_name else -FADE_AH].ravel()
    names = {"type": ["charge", "discharge"] * len(CYCLE)} if by_name else {}
    cell = cell_from_table({"cycle": labels, "capacity_ah": capacity_ah, **names}, nominal_ah=2)
    assert cell.cycle_life == 151
    np.testing.assert_allclose(cell.record.discharge_ah, FADE_AH)


def test_a_placeholder_is_no_capacity():
    cell = table(np.where(CYCLE > 100, -1, FADE_AH))
    assert (cell.cycle_life, cell.last_cycle) == (None, 100)
    assert table(-FADE_AH).cycle_life == 151


@pytest.mark.parametrize("length", [6, 40])
def test_a_dip_that_recovers_ends_no_life(length):
    is_cold = np.isin(CYCLE, range(20, 20 + length))
    cell = table(FADE_AH * np.where(is_cold, 0.7, 1))
    assert cell.cycle_life == 151
    assert f"dip at cycles 20 to {19 + length}" in notes(cell)


def test_a_new_cell_on_the_channel_is_no_recovery():
    cell = table(np.tile(FADE_AH[:200], 2))
    assert cell.cycle_life == 151
    assert DOUBTFUL_END in codes(cell)


def test_a_knee_between_check_ups_is_not_doubted():
    cell = table([2.0, 1.98, 1.95, 1.8, 1.1], [0, 100, 200, 300, 400])
    assert (cell.cycle_life, cell.notes) == (329, ())


@pytest.mark.parametrize("every", [1, 10])
def test_an_end_in_one_great_step_is_doubted(every):
    cycle, capacity_ah = CYCLE[::every], FADE_AH[::every]
    assert DOUBTFUL_END not in codes(table(capacity_ah, cycle))
    assert DOUBTFUL_END in codes(table(capacity_ah * np.where(cycle > 60, 0.4, 1), cycle))


def test_a_change_of_unit_is_named():
    assert "from cycle 61" in notes(table(FADE_AH * np.where(CYCLE > 60, 1000, 1)))
    with pytest.raises(UserError, match="discharge=:mAh"):
        table(1000 * FADE_AH)


def test_a_nominal_capacity_that_is_too_low_is_named():
    assert "may mean nothing" in notes(table(1.4 * FADE_AH))
    assert "may mean nothing" not in notes(table(1.2 * FADE_AH))


@pytest.mark.parametrize("every", [1, 100])
def test_a_pickle_of_some_cycles_says_so(log, tmp_path, every):
    cycles = [
        {
            "cycle_number": every * int(number),
            "time_in_s": rows.t.tolist(),
            "current_in_A": rows.i.tolist(),
            "voltage_in_V": rows.v.tolist(),
        }
        for number, rows in log.rows.groupby("cycle")
    ]
    (tmp_path / "a.pkl").write_bytes(pickle.dumps({"cycle_data": cycles}))
    assert ("numbered up to" in notes(read_cells(tmp_path).cells[0])) == (every > 1)


@pytest.mark.parametrize("name", ["nominal_capacity_in_Ah", "Nom. cap. (Ah)"])
def test_spellings_of_the_nominal_capacity(tmp_path, name):
    pd.DataFrame({"cycle": CYCLE, "discharge_ah": FADE_AH}).to_csv(tmp_path / "a.csv")
    (tmp_path / "cells.csv").write_text(f"cell,group,{name}\na,x,2\n")
    assert read_cells(tmp_path).cells[0].cycle_life == 151
