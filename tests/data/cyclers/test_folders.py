"""Which files are one cell, the cell table, the cache, and that no cycle sees a later one."""

import shutil

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.data.cyclers.cells import building, measured
from battbench.data.cyclers.folder import read_cells
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import arbin, plain, simulate_log, write


def restarted(rows):
    """Rows as a new test has them: all but the date starts again."""
    first = rows.iloc[0]
    return rows.assign(
        t=rows["dt"].cumsum(), cycle=rows.cycle - first.cycle + 1, qc=rows.qc - first.qc
    )


def ids(reading):
    return [cell.id for cell in reading.cells]


def test_files_are_joined_by_their_dates_without_repeats(tmp_path, long_log):
    r = long_log.rows
    write(tmp_path / "A7_late.csv", restarted(r[r.cycle > 30]), arbin)
    write(tmp_path / "A7_middle.csv", restarted(r[r.cycle.between(11, 30)]), arbin)
    write(tmp_path / "A7_middle_early_export.csv", restarted(r[r.cycle.between(11, 15)]), arbin)
    write(tmp_path / "A7_start.csv", r[r.cycle <= 10], arbin)
    shutil.copy(tmp_path / "A7_start.csv", tmp_path / "A7_start (1).csv")
    write(tmp_path / "A8.csv", simulate_log(seed=1).rows, arbin)
    reading = read_cells(tmp_path, nominal_ah=2)
    assert ids(reading) == ["A7", "A8"]
    cell = reading.cells[0]
    np.testing.assert_allclose(cell.record.discharge_ah, long_log.discharge_ah, rtol=1e-5)
    assert cell.cycle_life == 32
    assert "--layout cell-per-file" in cell.notes[0]
    assert len(read_cells(tmp_path, layout="cell-per-file").cells) == 6


@pytest.mark.parametrize("columns", [plain, arbin])
@pytest.mark.parametrize("overlap", [0, 20])
def test_a_discharge_split_between_files(tmp_path, log, columns, overlap):
    write(tmp_path / "cell_b.csv", log.rows[:95], columns)
    write(tmp_path / "cell_a.csv", log.rows[95 - overlap :], columns)
    (cell,) = read_cells(tmp_path).cells
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-5)


def test_files_that_overlap_in_time_are_cells_and_subfolders_are_one(tmp_path):
    for seed, name in enumerate(["cell_1", "cell_2", "cell_10", "other/x2", "other/x10"]):
        write(tmp_path / f"{name}.csv", simulate_log(capacity_ah=2 - seed / 50, seed=seed).rows)
    reading = read_cells(tmp_path)
    assert ids(reading) == ["cell_1", "cell_2", "cell_10", "other"]
    assert reading.found[3].origin.files == ["other/x2.csv", "other/x10.csv"]
    assert read_cells(tmp_path / "other", layout="one-cell").cells[0].last_cycle == 8


def test_exports_of_different_kinds_are_not_joined_unasked(tmp_path, log):
    write(tmp_path / "test_a.csv", log.rows[:108], arbin)
    write(tmp_path / "test_b.csv", log.rows[108:], dialects.novonix)
    reading = read_cells(tmp_path)
    assert ids(reading) == ["test_a", "test_b"]
    assert "--layout one-cell" in reading.cells[0].notes[0]
    assert read_cells(tmp_path, layout="one-cell").cells[0].last_cycle == 4


def test_a_copy_under_another_name_is_no_second_cell(tmp_path, log):
    write(tmp_path / "a.csv", log.rows)
    write(tmp_path / "b.csv", log.rows)
    (cell,) = read_cells(tmp_path).cells
    assert "b holds the same data: left out" in cell.notes


def test_an_order_that_depends_on_day_or_month_needs_the_flag(tmp_path):
    for seed, day in enumerate(["2024-01-02", "2024-02-01"]):
        rows = simulate_log(cycles=2, seed=seed).rows
        rows["date"] += pd.Timestamp(day) - pd.Timestamp("2024-03-14")
        write(tmp_path / f"cell_{seed}.csv", rows, dialects.novonix)
    with pytest.raises(UserError, match="--date-order"):
        read_cells(tmp_path)
    for order, first in (("month-first", "cell_0.csv"), ("day-first", "cell_1.csv")):
        assert read_cells(tmp_path, date_order=order).found[0].origin.files[0] == first


def test_bad_files_are_named_and_strays_passed_over(tmp_path, log, capsys):
    write(tmp_path / "good" / "first.csv", log.rows)
    (tmp_path / "good" / "second.xlsx").write_bytes(b"PK\x03\x04 cut off")
    (tmp_path / "empty.csv").touch()
    (tmp_path / "README").write_text("Cells, 2024")
    (tmp_path / "notes.txt").write_text("Ask about channel 3, which drifts.")
    (tmp_path / ".DS_Store").write_bytes(bytes(50))
    reading = read_cells(tmp_path)
    assert set(reading.failed) == {"empty.csv", "good/second.xlsx"}
    assert reading.passed_over == ["README", "notes.txt"]
    (cell,) = battbench.load("folder", path=tmp_path)
    assert any("second.xlsx could not be read" in note for note in cell.notes)
    output, errors = capsys.readouterr()
    assert not output
    assert "empty.csv was left out" in errors
    assert "README" not in errors


def test_the_cell_table(tmp_path, long_log):
    write(tmp_path / "a.csv", long_log.rows)
    write(tmp_path / "b.csv", simulate_log(seed=1).rows)
    table = tmp_path / "cells.csv"
    table.write_text("Cell;Nominal (mAh);Protocol;Group;Life\na;2000,0;1C;x;\nb.csv;;;y;700\nc;;;;")
    reading = read_cells(tmp_path, nominal_ah=2.1)
    a, b = reading.cells
    assert (a.record.nominal_ah, a.record.protocol, a.group, a.cycle_life) == (2, "1C", "x", 32)
    assert (b.record.nominal_ah, b.group, b.cycle_life) == (2.1, "y", 700)
    assert not reading.failed
    assert "names c," in reading.notes[0]
    assert read_cells(tmp_path / "a.csv").cells[0].group == "x"
    table.write_text("cell,nominal_ah\na,two\n")
    with pytest.raises(UserError, match=r"cells\.csv.*'two'"):
        read_cells(tmp_path)


def test_the_cache_lasts_until_a_file_or_the_code_changes(tmp_path, monkeypatch, log):
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(measured, "CACHED_FROM_BYTES", 0)
    reads = []
    real = building.read_batch
    monkeypatch.setattr(building, "read_batch", lambda *given: reads.append(1) or real(*given))
    path = write(tmp_path / "cell.csv", log.rows)

    def state():
        (one,) = read_cells(path).found
        return one.cell.record.digest, one.cell.notes, one.origin

    first = state()
    assert (state(), len(reads)) == (first, 1)
    monkeypatch.setattr(measured, "code_digest", lambda *names: "edited")
    assert (state(), len(reads)) == (first, 2)
    (store,) = (tmp_path / "home").rglob("*.h5")
    store.unlink()
    store.write_bytes(b"damaged")
    assert (state(), len(reads)) == (first, 3)
    write(path, log.rows[:108])
    assert state() != first


def garbled(rows):
    """Rests stay rests: a current drawn before the next charge is more of the same discharge."""
    rng = np.random.default_rng(0)
    return rows.assign(
        i=rows.i.round(2) * 300,
        qc=rows.qc.iloc[0],
        qd=0.0,
        v=rng.uniform(0, 9, len(rows)),
        t=rows.t * 7,
    )


@pytest.mark.parametrize("columns", [plain, arbin, dialects.maccor_minutes, dialects.novonix])
@pytest.mark.parametrize(("cycle", "nominal_ah"), [(1, 2.0), (5, None), (11, None)])
def test_later_cycles_do_not_change_a_view(tmp_path, columns, cycle, nominal_ah):
    r = simulate_log(cycles=20, cut_short=(7, 13), rates={9: 3.0}).rows
    r["i"] += np.random.default_rng(0).normal(0, 1e-4, len(r))
    past = r[r.cycle <= cycle]
    views = set()
    for rows in (r, past, pd.concat([past, garbled(r[r.cycle > cycle])])):
        path = write(tmp_path / "cell.csv", rows, columns)
        (cell,) = battbench.load("folder", path=path, nominal_ah=nominal_ah)
        views.add(cell.view(cycle).digest)
    assert len(views) == 1
