"""Sheets that hold several cells, however they are laid out. None may be lost without a word."""

import numpy as np
import pandas as pd
import pytest

from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers.dialects import plain

CYCLE = np.arange(1, 21)
CELLS_AH = [(2 + 0.01 * cell - 0.002 * (cell + 1) * CYCLE).round(4) for cell in range(4)]


def sheet(folder, head, *columns, name="rack.csv"):
    """`head` is the lines above the numbers, separated by bars."""
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    (path := folder / name).write_text("\n".join([*head.split("|"), *rows, ""]), encoding="utf-8")
    return path


def codes(cell):
    return [note.code for note in cell.notes]


def check(cells, names):
    assert [cell.id for cell in cells] == names
    for cell, capacity_ah in zip(cells, CELLS_AH, strict=False):
        assert cell.record.discharge_ah == pytest.approx(capacity_ah)


@pytest.mark.parametrize(
    ("head", "names", "scale"),
    [
        ("Cycle,A capacity (Ah),B capacity (Ah),C capacity (Ah),D capacity (Ah)", "A B C D", 1),
        ("Cycle,Cell C capacity (Ah),Cell D capacity (Ah)", "Cell_C Cell_D", 1),
        ("cycle,Q_A,Q_B,Q_C,Q_D", "A B C D", 1),
        ("Cycle,Capacity (mAh) - NMC-1,Capacity (mAh) - NMC-2", "NMC-1 NMC-2", 1000),
        ("Cycle,Capacity1,Capacity2,Capacity3", "1 2 3", 1),
        ("Cycle,Capacity (Ah),Capacity (Ah).1", "rack#1 rack#2", 1),
        ("Cycle,B0005,B0006,B0007", "B0005 B0006 B0007", 1),
        ("Cycle,High temp (Ah),Low voltage capacity (Ah)", "High_temp Low_voltage", 1),
        ("Cycle,A (m Ah),B\uff08mAh\uff09", "A B", 1000),
        ("Cycle,T1,T2,T3", "T1 T2 T3", 1),
        ("Cycle,101,102,103", "101 102 103", 1),
        ("Cycle,25°C,45°C|,mAh,mAh", "25°C 45°C", 1000),
        ("Discharge capacity (mAh),,|Cycle,left,right", "left right", 1000),
        ("Cycle,Capacity (mAh),|,left,right", "left right", 1000),
        ("Cycle,left,right|,Capacity (mAh),Capacity (mAh)", "left right", 1000),
        (",101,102|Cycle,Capacity (Ah),Capacity (Ah)", "101 102", 1),
        ("Cell:,x,y|Temp:,25,25|Cycle,Capacity (Ah),Capacity (Ah)", "x y", 1),
        (",hot,,cold,|Cycle,1 (Ah),2 (Ah),1 (Ah),2 (Ah)", "hot_1 hot_2 cold_1 cold_2", 1),
    ],
)
def test_a_column_for_each_cell(tmp_path, head, names, scale):
    names = [name.replace("_", " ") for name in names.split()]
    columns = [(scale * own).round(4) for own in CELLS_AH[: len(names)]]
    check(read_cells(sheet(tmp_path, head, CYCLE, *columns)).cells, names)


@pytest.mark.parametrize(
    "head",
    [
        "Cycle,Q_c,Q_d",
        "Cycle,Charge capacity (Ah),Discharge capacity (Ah)",
        "Cycle,CC capacity (Ah),Capacity (Ah)",
        ",Charge,Discharge|Cycle,Capacity (Ah),Capacity (Ah)",
    ],
)
def test_two_capacities_of_one_cell_are_not_two_cells(tmp_path, head):
    (cell,) = read_cells(sheet(tmp_path, head, CYCLE, CELLS_AH[1], CELLS_AH[0])).cells
    check([cell], ["rack"])
    assert "columns_unread" not in codes(cell)


def test_blocks_keep_their_own_cycles_units_and_charge(tmp_path):
    head = ",a,,,,b,|Cycle,Charge (Ah),Discharge (Ah),,Cycle no,Charge (mAh),Discharge (mAh)"
    second = [
        [*own[:12], *[""] * 8] for own in (10 * CYCLE, 1001 * CELLS_AH[1], 1000 * CELLS_AH[1])
    ]
    a, b = read_cells(
        sheet(tmp_path, head, CYCLE, CELLS_AH[2], CELLS_AH[0], [""] * 20, *second)
    ).cells
    assert (a.id, b.id, a.last_cycle, b.last_cycle) == ("a", "b", 20, 120)
    assert a.record.charge_ah == pytest.approx(CELLS_AH[2])
    assert b.record.discharge_ah == pytest.approx(CELLS_AH[1][:12])


def test_a_mean_is_no_cell_and_an_empty_column_is_named(tmp_path):
    head = "Cycle,A (Ah),B (Ah),C (Ah),Mean (Ah),Temperature (C)"
    mean_ah = (CELLS_AH[0] + CELLS_AH[1]) / 2
    reading = read_cells(sheet(tmp_path, head, CYCLE, *CELLS_AH[:2], [""] * 20, mean_ah, [25] * 20))
    check(reading.cells, ["A", "B"])
    assert list(reading.failed) == ["rack.csv (C)"]
    assert "'Mean (Ah)'" in reading.cells[0].notes[0]


@pytest.mark.parametrize("other", ["", "spare", "Fast charge (Ah)", "Capacity (Ah) again"])
def test_a_column_like_a_cell_is_never_passed_over_in_silence(tmp_path, other):
    (cell,) = read_cells(
        sheet(tmp_path, f"Cycle,Capacity (Ah),{other}", CYCLE, *CELLS_AH[:2])
    ).cells
    assert "columns_unread" in codes(cell)


@pytest.mark.parametrize("name", ["Cell No.", "Sample", "Barcode", "Serial number", "Channel"])
@pytest.mark.parametrize("order", [["name", "cycle"], ["cycle", "name"]])
def test_a_long_table(tmp_path, name, order):
    rows = pd.DataFrame(
        {
            "name": np.repeat(["007", "008"], 20),
            "cycle": np.tile(CYCLE, 2),
            "ah": np.ravel(CELLS_AH[:2]),
        }
    )
    path = sheet(tmp_path, f"{name},cycle,discharge_ah", *rows.sort_values(order).to_numpy().T)
    check(read_cells(path).cells, ["007", "008"])


@pytest.mark.parametrize(
    ("head", "first", "second", "names"),
    [
        ("Battery,Channel", ["M50"] * 40, np.repeat([3, 4], 20), ["3", "4"]),
        ("Group,Cell", np.repeat(["x", "y"], 20), [1] * 40, ["x", "y"]),
        ("Cell,Sample", ["a", *[""] * 19, "b", *[""] * 19], range(40), ["a", "b"]),
    ],
)
def test_the_column_that_tells_cells_apart_is_found(tmp_path, head, first, second, names):
    columns = first, second, np.tile(CYCLE, 2), np.ravel(CELLS_AH[:2])
    check(read_cells(sheet(tmp_path, f"{head},cycle,discharge_ah", *columns)).cells, names)


def test_a_cell_that_changes_channel_is_one_cell(tmp_path):
    path = sheet(tmp_path, "Channel,cycle,discharge_ah", np.repeat([3, 4], 10), CYCLE, CELLS_AH[0])
    (cell,) = read_cells(path).cells
    check([cell], ["rack"])
    assert "several_cells" in codes(cell)


def test_tables_one_under_another(tmp_path):
    texts = [
        sheet(tmp_path, f"Cell {at}|Cycle,Capacity (Ah)", CYCLE, CELLS_AH[at]).read_text()
        for at in range(3)
    ]
    (tmp_path / "rack.csv").write_text("\n".join(texts))
    check(read_cells(tmp_path / "rack.csv").cells, ["Cell 0", "Cell 1", "Cell 2"])


def test_a_sheet_for_each_cell_in_a_subfolder(tmp_path):
    (tmp_path / "lab").mkdir()
    with pd.ExcelWriter(tmp_path / "lab" / "book.xlsx") as book:
        for name, capacity_ah in zip(
            ("Cycle life A", "B", "dead"), (*CELLS_AH[:2], 0), strict=True
        ):
            pd.DataFrame({"cycle": CYCLE, "discharge_ah": capacity_ah}).to_excel(
                book, sheet_name=name
            )
        pd.DataFrame({"x": CYCLE, "y": CELLS_AH[2]}).to_excel(book, sheet_name="odd")
    (tmp_path / "cells.csv").write_text("cell,temperature_c\nB,45\n")
    reading = read_cells(tmp_path)
    check(reading.cells, ["lab/book_Cycle life A", "lab/book_B"])
    assert list(reading.failed) == ["lab/book.xlsx (dead)"]
    assert "sheets_unread" in codes(reading.cells[0])
    assert reading.cells[1].record.conditions == {"temperature_c": 45}


def test_time_series_side_by_side(tmp_path, log):
    one = pd.DataFrame(plain(log.rows))
    pd.concat([one, one.assign(current_a=one.current_a / 2)], axis=1).to_csv(
        tmp_path / "a.csv", index=False
    )
    first, second = (cell.record.discharge_ah for cell in read_cells(tmp_path / "a.csv").cells)
    assert [*first, *(2 * second)] == pytest.approx(np.tile(log.discharge_ah, 2), rel=1e-3)


def test_frames_and_parquet_hold_several_cells_too(tmp_path):
    frame = pd.DataFrame({"Cycle": CYCLE, "A (Ah)": CELLS_AH[0], "B (Ah)": CELLS_AH[1]})
    frame.to_parquet(tmp_path / "rack.parquet")
    check(read_cells(tmp_path / "rack.parquet").cells, ["A", "B"])
    with pytest.raises(UserError, match="2 cells"):
        cell_from_table(frame)


def test_measurements_called_cells_csv_are_no_cell_table(tmp_path):
    columns = np.repeat(["a", "b"], 20), ["lot 1"] * 40, np.tile(CYCLE, 2), np.ravel(CELLS_AH[:2])
    sheet(tmp_path, "cell,group,cycle,discharge_ah", *columns, name="cells.csv")
    (tmp_path / "plan.csv").write_text("cell,Temperature (°C)\na,25\n", encoding="utf-8")
    reading = read_cells(tmp_path)
    check(reading.cells, ["a", "b"])
    assert (reading.failed, reading.cells[0].record.conditions) == ({}, {"temperature_c": 25})


def test_a_cell_far_down_is_read(tmp_path):
    (folder := tmp_path.joinpath(*"abcdefghi")).mkdir(parents=True)
    sheet(folder, "cycle,discharge_ah", CYCLE, CELLS_AH[0])
    check(read_cells(tmp_path).cells, ["a/b/c/d/e/f/g/h/i"])


@pytest.mark.parametrize(
    "head",
    [
        "Cycle,100% DOD,80% DOD,DoD 50%",
        "Cycle,Baseline,5% FEC,10%FEC",
        "Cycle,Low rate,High rate,25°C",
        ",Discharge capacity C_disch / Ah,,|Cycle,TP_0°C_50%SOC,TP_25°C_12.5%SOC,TP_25°C_0%SOC",
        "Cycles,A1_10C_Cycle_100SOC,A2_10C_Cycle_100SOC,A3_10C_Cycle_100SOC",
    ],
)
def test_cells_may_be_named_after_their_conditions(tmp_path, head):
    cells = read_cells(sheet(tmp_path, head, CYCLE, *CELLS_AH[:3])).cells
    check(cells, head.split(",")[-3:])


@pytest.mark.parametrize(
    ("names", "is_resumed", "count"),
    [("x-1 x-2", False, 2), ("x-1 x-2", True, 1), ("Q_Cell04 Q_Cell05", True, 2)],
)
def test_tables_in_a_subfolder_are_one_cell_only_if_resumed(tmp_path, names, is_resumed, count):
    (folder := tmp_path / "lot").mkdir()
    tables = CELLS_AH[1], CELLS_AH[1] - (0.07 if is_resumed else 0.01)
    for name, capacity_ah in zip(names.split(), tables, strict=True):
        sheet(folder, "Cycle,Capacity (Ah)", CYCLE, capacity_ah, name=f"{name}.csv")
    cells = read_cells(tmp_path).cells
    assert [len(cell.record.cycle) for cell in cells] == [40 // count] * count
    assert ("files_joined" if count == 1 else "files_kept_apart") in codes(cells[0])


def test_a_plateau_of_a_few_digits_is_not_filled_down():
    capacity_ah = np.r_[np.tile([1.001, 1.0], 10), np.full(60, 1.001), np.tile([1.0, 0.999], 10)]
    cell = cell_from_table({"cycle": np.arange(1, 101), "discharge_ah": capacity_ah})
    assert len(cell.record.cycle) == 100


def test_a_stored_cell_with_no_cycles_is_asked_for_its_age():
    with pytest.raises(UserError, match=r"0 on every row.*age=NAME"):
        cell_from_table({"EFC": 0 * CYCLE, "discharge_ah": CELLS_AH[0]})


def test_a_sheet_or_file_of_voltages_holds_no_cells(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name, more in (("Capacity", 0), ("Voltage", 2)):
            columns = {"Cycle": CYCLE, "Cell A": CELLS_AH[0] + more, "Cell B": CELLS_AH[1] + more}
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    reading = read_cells(path)
    check(reading.cells, ["Cell A", "Cell B"])
    assert "no capacity" in reading.failed["book.xlsx (Voltage)"]
    path = sheet(tmp_path, "Cycle,Cell43", CYCLE, CELLS_AH[0], name="EOD_Cell43.csv")
    with pytest.raises(UserError, match="no capacity"):
        read_cells(path)
    check(read_cells(path, columns="discharge=:Ah").cells, ["EOD_Cell43"])
