"""Tables as labs keep them: other measures and axes, dates, cyclers' summaries, and slips."""

import pickle

import numpy as np
import pandas as pd
import pytest

from battbench.data.cyclers.export import to_frame
from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers.dialects import arbin, by_cycle, plain, simulate_log, write

CYCLE = np.arange(1, 61)
FADE_AH = (2 - 0.003 * CYCLE + np.random.default_rng(0).normal(0, 5e-4, 60)).round(4)


@pytest.fixture
def read(tmp_path):
    """The one cell in a file whose lines are separated by bars."""

    def reading(text, cell_table="", **options):
        (tmp_path / "a.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        if cell_table:
            (tmp_path / "cells.csv").write_text(cell_table.replace("|", "\n"))
        (cell,) = read_cells(tmp_path / "a.csv", **options).cells
        return cell

    return reading


def table(cycle=CYCLE, capacity_ah=FADE_AH, options=None, **others):
    return cell_from_table({"cycle": cycle, "discharge_ah": capacity_ah, **others}, **options or {})


def codes(cell):
    return [note.code for note in cell.notes]


def days(cell):
    return cell.record.date.astype("datetime64[D]").astype(str).tolist()


@pytest.mark.parametrize(
    ("text", "values", "quantity", "unit"),
    [
        ("Cycle,% Capacity|0,100|50,95", [1, 0.95], "capacity", ""),
        ("Cycle,Capacity (% of initial)|0,100|50,95", [1, 0.95], "capacity", ""),
        ("Cycle;Capacity|0;100 %|50;99,5 %", [1, 0.995], "capacity", ""),
        ("Cycle,Capacity fade (%)|0,0|50,5", [1, 0.95], "capacity", ""),
        ("Cycle,Loss|0,0%|50,5%", [1, 0.95], "capacity", ""),
        ("Cycle,Capacity|Cycle 1,3.2 Ah|Cycle 50,3195mAh", [3.2, 3.195], "capacity", "Ah"),
        (
            "Cycle,Step,Capacity (Ah)|1,Chg,3|1,DChg,2|1,DChg,0.5|2,Chg,3|2,DChg,2",
            [2.5, 2],
            "capacity",
            "Ah",
        ),
        ("Cycle,Capacity (mAs)|1,3600000|2,1800000", [1, 0.5], "capacity", "Ah"),
        (
            "Cycle,Charge energy (Wh),Discharge energy (mWh)|1,9,8000|2,9,7900",
            [8, 7.9],
            "energy",
            "Wh",
        ),
        ("Cycle,Discharge|1,1.2 kWh|2,1100 Wh", [1200, 1100], "energy", "Wh"),
        ("Cycle,Energy retention (%)|0,100|50,95", [1, 0.95], "energy", ""),
        ("Cycle,Energy (Wh),Capacity (Ah)|1,8,2|2,7.9,1.9", [2, 1.9], "capacity", "Ah"),
    ],
)
def test_other_measures(read, text, values, quantity, unit):
    record = read(text).record
    assert record.discharge_ah == pytest.approx(values)
    assert (record.quantity, record.unit) == (quantity, unit)


def test_energy_is_never_taken_for_capacity(read, tmp_path, inspected, command):
    text = "Cycle,Energy (Wh)|0,10|100,9|200,7"
    assert read(text, nominal_ah=2.7).cycle_life == 151
    assert read(text, "cell,nominal_wh|a,11").cycle_life in (110, 111)
    (cell,) = inspected(tmp_path / "a.csv")["cells"]
    assert (cell["in_ah"], cell["unit"], cell["nominal_wh"]) == (False, "Wh", 11)
    assert [cell["cycles"][0][key] for key in ("discharge_wh", "discharge_ah")] == [10, 10 / 11]
    assert (
        "(limit 8.8 Wh), at 80% of the nominal energy" in command("inspect", tmp_path / "a.csv")[1]
    )


@pytest.mark.parametrize(
    ("text", "axis", "numbers"),
    [
        ("Days,SOH|0,1|30,0.99|60,0.98", "days", [0, 30, 60]),
        ("Storage time (weeks),SOH|0,1|4,0.99|8,0.98", "days", [0, 28, 56]),
        ("Time (h),SOH|0,1|240,0.99|480,0.98", "days", [0, 10, 20]),
        ("Age,SOH|0 months,1|6 months,0.99|1 year,0.98", "days", [0, 183, 365]),
        ("Cycles,Day,SOH|0,0,1|0,30,0.99|0,60,0.98", "days", [0, 30, 60]),
        (
            "Date,SOH,OCV|15/01/2024,1,3.7|01/02/2024,0.99,3.7|01/03/2024,0.98,3.7",
            "days",
            [0, 17, 46],
        ),
        ("Test date,SOH|1 Mar 2024,0.98|1 Feb 2024,0.99|1 Jan 2024,1", "days", [0, 31, 60]),
        (
            "Date,Voltage (V),Current (A),Capacity "
            "(Ah)|2024-01-01,3.6,-1,2|2024-01-11,3.6,-1,1.9|2024-01-21,3.6,-1,1.8",
            "days",
            [0, 10, 20],
        ),
        ("Date,SOH|1 Jan 2024,1|1 Feb 0224,0.99|1 Mar 2024,0.98", "days", [0, 60]),
        ("Capacity (Ah)|2,00|1,99|1,98", "rows", [1, 2, 3]),
        ("Discharge capacity|2.00|1.99|1.98", "rows", [1, 2, 3]),
    ],
)
def test_other_axes(read, text, axis, numbers):
    record = read(text).record
    assert (record.axis, record.cycle.tolist()) == (axis, numbers)
    assert (np.diff(record.discharge_ah) < 0).all()


def test_days_are_called_days(read, tmp_path, command):
    assert (
        read("Days,Capacity (Ah)|0,2|100,1.8|200,1.403", columns="cycle=Days").record.axis == "days"
    )
    assert "day 151 (limit 1.6 Ah)" in command("inspect", tmp_path / "a.csv")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2.0|1.99|1.98|1.97", "bare list"),
        ("Date,SOH|01/02/2024,1|01/03/2024,0.99", "--date-order"),
        ("Date,Result|2024-01-01,1|2024-02-01,0.99", "No one column of discharge capacity"),
        ("Cycle,Capacity loss|0,0|100,0.1", "percentage, a share or a charge"),
        ("Storage time,SOH|0,1|4,0.99", "no unit"),
        ("Barcode,Capacity (Ah)|X1,2|X2,2.01|X3,1.99", "each row is another cell"),
        ("Throughput,SOH|0,1|500,0.99|1000,0.98", "rises like one"),
        ("Voltage (V),Capacity (Ah)|4.1,0.1|3.7,1|3.0,2", "samples of a charge or discharge"),
        ("Cycle,1,2,3,4|Cell A,2,1.99,1.98,1.97|Cell B,2,1.98,1.96,1.94", "Transpose"),
    ],
)
def test_a_refusal_names_the_real_cause(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


def test_dates_in_tables(read):
    unclear = "Cycle,Date,SOH|0,01/02/2024,1|50,01/03/2024,0.99"
    assert (read(unclear).record.date, codes(read(unclear))) == (None, ["date_order"])
    assert days(read(unclear, date_order="day-first")) == ["2024-02-01", "2024-03-01"]
    assert days(read(f"{unclear}|100,25/03/2024,")) == ["2024-02-01", "2024-03-01"]
    assert days(read(f"{unclear}|100,02/01/2024,0.98"))[-1] == "2024-02-01"
    started = "cell,start_date|a,2024-01-01"
    assert days(read("Days,SOH|0,1|31,0.99", started)) == ["2024-01-01", "2024-02-01"]
    assert read("Date,SOH|2024-01-11,1|2024-02-01,0.99", started).record.cycle.tolist() == [10, 31]


def test_a_time_series_keeps_its_dates_over_a_pause_and_an_export(tmp_path):
    rows = simulate_log(cycles=12).rows
    rows["date"] += pd.to_timedelta(9 * (rows.cycle > 10), unit="D")
    ends = rows.groupby("cycle").date.max().to_numpy("datetime64[s]")
    write(tmp_path / "a" / "1.csv", rows[rows.cycle <= 3], arbin)
    write(tmp_path / "a" / "2.csv", rows[rows.cycle >= 3], arbin)
    (cell,) = read_cells(tmp_path).cells
    assert (cell.record.date == ends).all()
    assert (cell_from_table(to_frame(cell)).record.date == ends).all()


def test_a_start_date_dates_a_time_series(tmp_path, log):
    write(tmp_path / "a.csv", log.rows, plain)
    assert read_cells(tmp_path).cells[0].record.date is None
    (tmp_path / "cells.csv").write_text("cell,start_date\na,2024-05-01\n")
    elapsed = read_cells(tmp_path).cells[0].record.date - np.datetime64("2024-05-01")
    assert elapsed.astype(float) == pytest.approx(log.rows.groupby("cycle").t.max(), abs=1)


@pytest.mark.parametrize("rows_by", [["cycle"], ["cycle", "step"]])
@pytest.mark.parametrize("resets", ["never", "each cycle", "each step"])
def test_a_cyclers_statistics(rows_by, resets):
    log = simulate_log(cycles=8)
    rows = log.rows
    if resets == "each cycle":
        rows = rows.assign(qc=by_cycle(rows, "qc"), qd=by_cycle(rows, "qd"))
    if resets == "each step":
        rows = rows.assign(qc=rows.step_ah * (rows.i > 0), qd=rows.step_ah * (rows.i < 0))
    record = cell_from_table(arbin(rows.groupby(rows_by).tail(1))).record
    assert record.discharge_ah == pytest.approx(log.discharge_ah)
    assert record.date[-1] == rows.date.max()


def test_a_time_series_with_blank_cycle_numbers_is_no_summary(log):
    record = cell_from_table(arbin(log.rows.assign(cycle=np.nan))).record
    assert record.discharge_ah == pytest.approx(log.discharge_ah, rel=1e-4)


def test_a_series_and_its_summary_are_one_cell(tmp_path, log):
    write(tmp_path / "K4 raw.csv", log.rows, arbin)
    write(tmp_path / "K4 overview.csv", log.rows.groupby("cycle").tail(1), arbin)
    (cell,) = read_cells(tmp_path).cells
    assert cell.record.series is not None
    assert "summary_passed_over" in codes(cell)


def test_a_resumed_cycle_counts_once():
    cell = table(np.insert(CYCLE, 30, 31), np.insert(FADE_AH, 30, 0.7))
    assert cell.record.discharge_ah == pytest.approx(FADE_AH)


@pytest.mark.parametrize("every", [2, 7, 100])
def test_a_counter_that_is_not_always_reset(every):
    cell = table(capacity_ah=pd.Series(FADE_AH).groupby((CYCLE - 1) // every).cumsum())
    assert cell.record.discharge_ah == pytest.approx(FADE_AH)
    assert "counter_adds_up" in codes(cell)


@pytest.mark.parametrize(
    ("name", "marks"), [("Type", ("RPT", "ageing")), ("RPT", (1, 0)), ("Notes", ("check-up", ""))]
)
def test_labelled_check_ups_are_the_measure_of_health(name, marks):
    is_check_up = CYCLE % 20 < 3
    labels = {name: np.where(is_check_up, *marks)}
    cell = table(capacity_ah=np.where(is_check_up, 1, 0.9) * FADE_AH, **labels)
    assert cell.record.check_ups
    assert cell.record.discharge_ah == pytest.approx(FADE_AH[is_check_up])
    remarks = {"Notes": np.where(is_check_up, "check the wiring", "")}
    assert not table(
        capacity_ah=np.where(is_check_up, 0.9, 1) * FADE_AH, **remarks
    ).record.check_ups
    assert len(table(**labels).record.cycle) == len(CYCLE)  # Here all rows measure the same.


@pytest.mark.parametrize(("dead", "left_ah", "life"), [(20, 0, 41), (20, 0.001, 41), (1, 0, None)])
def test_a_cell_that_logs_zeros_has_died(dead, left_ah, life):
    cell = table(capacity_ah=np.where(60 - dead < CYCLE, left_ah, FADE_AH))
    assert (cell.cycle_life, cell.last_cycle) == (life, 60 - dead)


def test_a_steep_knee_is_no_run_of_spikes():
    knee_ah = 2 - 1.2 / (1 + np.exp((30 - CYCLE) / 2))
    assert np.isfinite(table(capacity_ah=knee_ah).record.discharge_ah).all()
    knee_ah[24] *= 0.8
    assert np.isnan(table(capacity_ah=knee_ah).record.discharge_ah[24])


@pytest.mark.parametrize(
    ("row", "typed"), [(29, 300), (29, 3), (29, 29), (0, 11), (59, 600), (59, 6)]
)
@pytest.mark.parametrize("every", [1, 25])
def test_a_mistyped_cycle_number_is_mended(row, typed, every):
    cell = table(every * np.where(row + 1 == CYCLE, typed, CYCLE))
    assert cell.record.cycle.tolist() == (every * CYCLE).tolist()
    assert cell.record.discharge_ah == pytest.approx(FADE_AH)
    assert "number_out_of_order" in codes(cell)


@pytest.mark.parametrize(
    "rows", [np.r_[:10, 40, 10:40, 41:60], np.random.default_rng(1).permutation(60)]
)
def test_rows_out_of_place_are_sorted(rows):
    assert table(CYCLE[rows], FADE_AH[rows]).record.discharge_ah == pytest.approx(FADE_AH)


def test_rows_pasted_again_count_once_but_another_cell_is_named():
    rows = np.r_[:40, 20:60]
    pasted_ah = np.r_[FADE_AH[:40], FADE_AH[20:40].round(2), FADE_AH[40:]]
    assert table(CYCLE[rows], pasted_ah).record.discharge_ah == pytest.approx(FADE_AH)
    note = table(np.tile(CYCLE, 2), np.r_[FADE_AH, FADE_AH + 0.003]).notes[0]
    assert (note.code, note.severity) == ("numbers_restart", "critical")


def test_a_value_filled_down_is_left_out_but_few_digits_are_not():
    assert table(capacity_ah=np.r_[FADE_AH[:30], [FADE_AH[29]] * 30]).last_cycle == 30
    stairs = table(capacity_ah=np.repeat(FADE_AH[::10], 10)).record
    assert (stairs.check_ups, stairs.cycle.tolist()) == (True, [1, 11, 21, 31, 41, 51])
    cycle = np.arange(1, 900)
    assert len(table(cycle, (2 - 0.01 * cycle**0.5).round(2)).record.cycle) == len(cycle)


def test_a_cold_spell_or_a_cold_cell_is_no_plain_end():
    spell_ah = np.where((CYCLE > 20) & (CYCLE < 36), 0.93, 1) * FADE_AH
    assert table(capacity_ah=spell_ah, options={"nominal_ah": 2.27}).cycle_life is None
    assert "doubtful_end" in codes(table(options={"nominal_ah": 2.45}))


def test_tiny_cycles_with_labels_of_their_own_count():
    log = simulate_log(cycles=5)
    rows = log.rows
    share = np.where(rows.cycle.isin([3, 4]), 0.01, 1)
    columns = plain(rows.assign(t=(rows["dt"] * share).cumsum()))
    assert len(cell_from_table(columns).record.cycle) == 3
    assert len(cell_from_table({**columns, "cycle": rows.cycle}).record.cycle) == 5


def test_short_discharges_in_a_log_without_charges():
    ends = [(4.1, 3000)] * 3 + [(3.15, 400)] * 2 + [(4.1, 3000)]
    columns = {
        "cycle": np.repeat(np.arange(6), 20),
        "time_s": np.ravel([np.linspace(0, lasted_s, 20) for _, lasted_s in ends]),
        "current_a": np.full(120, -2.0),
        "voltage_v": np.ravel([np.linspace(start_v, 3, 20) for start_v, _ in ends]),
    }
    assert len(cell_from_table(columns).record.cycle) == 6


def test_a_partial_window_of_batterylife_scales_the_end_of_life(tmp_path, long_log):
    names = {"t": "time_in_s", "i": "current_in_A", "v": "voltage_in_V"}
    cycles = [
        own[list(names)].rename(columns=names).to_dict("list")
        for _, own in long_log.rows.groupby("cycle")
    ]
    content = {"cycle_data": cycles, "nominal_capacity_in_Ah": 4.0, "SOC_interval": [0.25, 0.75]}
    (tmp_path / "a.pkl").write_bytes(pickle.dumps(content))
    (cell,) = read_cells(tmp_path).cells
    assert (cell.cycle_life, cell.record.nominal_ah, cell.record.conditions["soc_max"]) == (
        32,
        4,
        0.75,
    )


def test_cellpy_keeps_each_instruments_units(log):
    rows = log.rows
    columns = {"data_point": rows.n, "test_time": rows.t, "current": rows.i, "voltage": rows.v}
    columns |= {"charge_capacity": 1000 * rows.qc, "discharge_capacity": 1000 * rows.qd}
    assert cell_from_table(columns).record.discharge_ah == pytest.approx(log.discharge_ah, rel=1e-4)
    assert "unit_assumed" in codes(cell_from_table(columns | {"current": 1000 * rows.i}))


def test_a_test_of_years_counts_milliseconds():
    log = simulate_log(cycles=6, rates={1: 5})
    cell = cell_from_table(plain(log.rows.assign(t=1000 * log.rows.t)))
    assert cell.record.discharge_ah[-1] == pytest.approx(log.discharge_ah[-1], rel=1e-3)
    assert "unit_corrected" in codes(cell)
