"""Logs whose pulses, columns, signs, order or packing hide what they hold."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest

from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers.dialects import arbin, plain, simulate_log, write


def right(cell, log, note=""):
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-3)
    assert note in " ".join(cell.notes)


def run(*steps):
    """A 1 Ah cell that starts full, under steps of (amperes, seconds)."""
    current_a = np.concatenate([np.full(int(lasts_s / 10), float(a)) for a, lasts_s in steps])
    voltage_v = 4.1 + np.cumsum(current_a) / 360 + 0.03 * current_a
    time_s = 10.0 * np.arange(len(current_a))
    return cell_from_table({"time_s": time_s, "current_a": current_a, "voltage_v": voltage_v})


@pytest.mark.parametrize("seed", range(8))
def test_large_regenerative_pulses_start_no_cycle(seed):
    rng = np.random.default_rng(seed)
    steps, drawn_ah = [], []
    for _ in range(3):
        drive_a = np.r_[-1.5, rng.normal(-0.7, 1.2, 200)]
        drive_a = drive_a[: (np.cumsum(drive_a) / 30 < -0.9).argmax() + 1]
        steps += [(0, 600), *((a, 120) for a in drive_a), (0, 600), (1, -120 * drive_a.sum())]
        drawn_ah.append(-drive_a[drive_a < 0].sum() / 30)
    cell = run(*steps)
    record = cell.record
    if seed == 7:  # Its second drive opens with a pulse that puts back all that was drawn.
        assert "there are too many cycles" in " ".join(cell.notes)
        return
    assert len(record.cycle) == 3
    assert record.discharge_ah[:2] == pytest.approx(drawn_ah[:2], rel=0.04)


def test_pulses_at_each_level_are_one_discharge():
    level = [(-1, 330), (0, 600), (-5, 30), (0, 40), (4, 30), (0, 600)]
    cell = run((0, 60), (-1, 3240), (1, 3240), *level * 9)
    assert cell.record.discharge_ah == pytest.approx([0.9, 1.2], rel=0.01)
    assert "pulses within the discharge" in " ".join(cell.notes)


@pytest.mark.parametrize("last_s", [0, 1500])
def test_shallow_cycles_stay_cycles(last_s):
    cell = run((0, 60), (-1, 1800), *[(1, 180), (-1, 180)] * 12, (-1, last_s))
    assert len(cell.record.cycle) == 13
    assert "12 small charges" in " ".join(cell.notes)


def test_a_charge_that_is_mostly_unlogged_is_no_pulse():
    log = simulate_log(8)
    r = log.rows[(log.rows.i <= 0) | (log.rows.step_ah > 1.7)]
    right(cell_from_table(plain(r.assign(t=r["dt"].cumsum()))), log)


@pytest.mark.parametrize(
    ("names", "scale", "idle"),
    [
        (("Charge Current (A)", "Discharge Current (A)"), -1, 0.0),
        (("I_ch (A)", "I_dch (mA)"), 1000, np.nan),
        (("charging_current_a", "discharging_current_a"), -1, np.nan),
    ],
)
def test_a_column_of_current_for_each_direction(log, tmp_path, names, scale, idle):
    def columns(r):
        pair = r.i.where(r.i > 0, idle), scale * r.i.where(r.i < 0, idle)
        return {"time_s": r.t, "voltage_v": r.v} | dict(zip(names, pair, strict=True))

    right(read_cells(write(tmp_path / "cell.csv", log.rows, columns)).cells[0], log)


def test_two_set_currents_are_no_measurement(log):
    r = log.rows
    columns = {"time_s": r.t, "voltage_v": r.v, "charge_current_a": 1, "discharge_current_a": 2}
    with pytest.raises(UserError, match="flow at the same time"):
        cell_from_table(columns)
    right(cell_from_table(columns | {"charge_ah": r.qc, "discharge_ah": r.qd}), log)


@pytest.mark.parametrize(("rate", "ordinary", "formation"), [(1, 3, 2), (0.2, 3, 0), (0.2, 6, 2)])
def test_ordinary_cycles_soon_outlast_a_fast_opening(rate, ordinary, formation):
    rates = dict(enumerate([2.0] * 2 + [rate] * ordinary, start=1))
    cell = cell_from_table(plain(simulate_log(len(rates), fade=0.002, rates=rates).rows))
    assert cell.formation_cycles == formation
    assert np.isfinite(cell.record.discharge_ah[2:]).all() == bool(formation)


@pytest.mark.parametrize("columns", [plain, arbin])
@pytest.mark.parametrize("rests", [True, False])
@pytest.mark.parametrize("flipped", [(108, 999), (138, 999), (108, 216), (0, 108)])
def test_a_sign_that_changes_its_meaning(columns, rests, flipped):
    log = simulate_log(6)
    r = log.rows[(log.rows.i != 0) | rests]
    r = r.assign(t=r["dt"].cumsum(), i=r.i.mask(r.n.between(*flipped, "right"), -r.i))
    right(cell_from_table(columns(r)), log, "changes its meaning")


def test_one_step_against_the_voltage_is_named(log):
    r = log.rows.assign(i=log.rows.i.mask(log.rows.n > 192, -log.rows.i))
    assert "against the current from data row 193" in " ".join(cell_from_table(plain(r)).notes)


@pytest.mark.parametrize(("by", "ascending"), [("v", True), ("v", False), ("i", True)])
def test_rows_sorted_by_another_column(log, by, ascending):
    r = log.rows.sort_values([by, "v"], ascending=ascending)
    right(cell_from_table(arbin(r)), log, "put back in the order of time")
    with pytest.raises(UserError, match="sorted by"):
        cell_from_table(plain(r.assign(t=r.step_s)))


def test_shuffled_rows_are_refused(log):
    for seed in range(10):
        with pytest.raises(UserError, match="time goes backwards"):
            cell_from_table(plain(log.rows.sample(frac=1, random_state=seed)))


def test_a_time_that_holds_intervals(log):
    right(cell_from_table(plain(log.rows.assign(t=log.rows["dt"]))), log, "the interval since")
    even = {"time_s": 36.0, "current_a": -1.0, "voltage_v": np.linspace(4.1, 3, 101)}
    assert cell_from_table(even).record.discharge_ah == pytest.approx([1])


@pytest.mark.parametrize("rows", [[95], [95, 96], [70, 150]])
def test_a_counter_that_drops_to_zero(log, rows):
    r = log.rows
    kept = ~r.n.isin(rows)
    pair = {"charge_ah": r.qc * kept, "discharge_ah": r.qd * kept}
    for columns in (
        plain(r) | pair,
        plain(r) | {"capacity_ah": r.step_ah * kept},
        {"time_s": r.t, "voltage_v": r.v} | pair,
    ):
        right(cell_from_table(columns), log, "drops to 0")


@pytest.mark.parametrize(
    "names",
    [
        ("January", "February", "March", "April"),
        ("X_nov", "X_dec", "X_jan", "X_feb"),
        ("X_Jan9", "X_Jan30", "X_Feb02", "X_Apr01"),
        ("X_28Feb2023", "X_3Oct2023", "X_1Feb2024", "X_2Aug2024"),
    ],
)
def test_files_named_by_month(log, tmp_path, names):
    for name, (_, r) in zip(names, log.rows.groupby("cycle"), strict=True):
        write(tmp_path / "X" / f"{name}.csv", r.assign(t=r["dt"].cumsum()))
    right(read_cells(tmp_path).cells[0], log, "by the months")
    assert all("--layout one-cell" in " ".join(c.notes) for c in read_cells(tmp_path / "X").cells)


def test_a_pickle_in_gzip(log, tmp_path):
    cycles = [
        {"time_in_s": list(r.t), "current_in_A": list(r.i), "voltage_in_V": list(r.v)}
        for _, r in log.rows.groupby("cycle")
    ]
    (tmp_path / "A1.pkl.gz").write_bytes(gzip.compress(pickle.dumps({"cycle_data": cycles})))
    (tmp_path / "B1.mat.gz").write_bytes(gzip.compress(b"MATLAB 5.0"))
    (tmp_path / "C1.pkl.gz").write_bytes(gzip.compress(bytes(2**20)) * 40)
    reading = read_cells(tmp_path)
    right(reading.cells[0], log)
    assert reading.cells[0].id == "A1"
    assert "Unpack it" in reading.failed["B1.mat.gz"]
    assert "times its size" in reading.failed["C1.pkl.gz"]


def test_a_cell_table_in_a_subfolder_is_for_that_folder(tmp_path):
    for seed, lab in enumerate(["north", "south"]):
        write(tmp_path / lab / "A1" / "log.csv", simulate_log(seed=seed).rows)
        rows = {"cell": ["A1", "gone"], "lab": lab, "nominal_ah": 2 + seed / 10}
        pd.DataFrame(rows).to_csv(tmp_path / lab / "cells.csv", index=False)
    (tmp_path / "cells.csv").write_text("cell,group\nnorth/A1,lot 7\n")
    reading = read_cells(tmp_path)
    found = [(cell.lab, cell.record.nominal_ah, cell.group) for cell in reading.cells]
    assert found == [("north", 2, "lot 7"), ("south", 2.1, "")]
    assert not reading.failed
    assert "north/gone" in reading.notes[0]
    named = read_cells(tmp_path, cell_table=tmp_path / "cells.csv")
    assert "north/cells.csv was not used" in named.notes[0]
