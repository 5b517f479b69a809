"""Edits of the cell table lose nothing that another has written."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from battbench.data.cyclers.editing.cell_edits import Edit, FolderTables
from battbench.data.cyclers.folder import read_cells
from battbench.data.cyclers.names import tidy
from battbench.errors import UserError
from tests.data.cyclers.test_settings import folder, write_fade  # noqa: F401

# ruff: noqa: F811


def edit(folder, *edits, reading=None):
    tables = FolderTables(folder, reading or read_cells(folder))
    conflicts = tables.apply([Edit(*one) for one in edits])
    tables.save(lambda path: None)
    return conflicts


def cells(folder):
    return {cell.id: cell for cell in read_cells(folder).cells}


def test_the_first_edit_makes_a_table(folder):
    edit(folder, ("a", "nominal_ah", "", "2,1"), ("b", "channel", "", "007"))
    assert (folder / "cells.csv").read_text() == "cell,nominal_ah,channel\na,2.1,\nb,,007\n"
    assert cells(folder)["a"].record.nominal_ah == 2.1


def test_a_file_of_measurements_is_never_taken_for_the_table(folder):
    write_fade(folder / "cells.csv", 2.2)
    before = (folder / "cells.csv").read_bytes()
    edit(folder, ("a", "group", "", "x"))
    assert (folder / "cells.csv").read_bytes() == before
    assert {name: cell.group for name, cell in cells(folder).items()} == {
        "a": "x",
        "b": "",
        "cells": "",
    }


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_an_edit_is_merged_with_what_excel_saved_meanwhile(folder, encoding):
    (folder / "cells.csv").write_text("cell,nominal_ah,group\na,2.10,x\nb,2.1,x\n")
    seen = read_cells(folder)
    saved = 'Prüfplan;;;\r\ncell;Prüfer;nominal_ah;group\r\nb;"M;K";2,1;y\r\na;;2,1;x\r\nz;;3;\r\n'
    (folder / "cells.csv").write_bytes(saved.encode(encoding))
    edits = (
        ("a", "nominal_ah", "2.10", "2.25"),
        ("a", "group", "x", "1.2"),
        ("b", "group", "x", "z"),
    )
    assert edit(folder, *edits, reading=seen) == [Edit("b", "group", "y", "z")]
    expected = saved.replace("a;;2,1;x", "a;;2,25;1.2")
    assert (folder / "cells.csv").read_bytes() == expected.encode(encoding)
    assert cells(folder)["a"].record.nominal_ah == 2.25


def test_letters_that_the_code_page_lacks_are_kept(folder):
    (folder / "cells.csv").write_bytes("cell,group\na,grün\n".encode("cp1252"))
    edit(folder, ("b", "group", "", "电解液"))
    assert [cell.group for cell in cells(folder).values()] == ["grün", "电解液"]


def test_a_value_is_in_the_unit_of_its_owners_column(folder):
    (folder / "cells.csv").write_text("Sample,Rated capacity (mAh),T (K)\na,2000,298.15\n")
    tables = FolderTables(folder, read_cells(folder))
    assert tables.columns == ["Rated capacity (mAh)", "T (K)", "group", "channel", "leave_out"]
    edit(folder, ("b", "Rated capacity (mAh)", "", "2100"))
    assert cells(folder)["b"].record.nominal_ah == 2.1
    with pytest.raises(UserError, match=r"under the name 'Rated capacity"):
        edit(folder, ("b", "nominal_ah", "", "2.2"))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (("b", "temperature_c", "", "298"), "cannot be '298'"),
        (("b", "nominal_ah", "", "two"), "positive number"),
        (("b", "nominal_ah", "", "2,100"), "decimals or for thousands"),
        (("nobody", "group", "", "x"), "no cell 'nobody'"),
        (("b", "Cell", "", "x"), "under the name 'cell'"),
        (("b", "", "", "x"), "needs a name"),
    ],
)
def test_a_wrong_value_saves_nothing(folder, wrong, cause):
    (folder / "cells.csv").write_text(before := "cell,group\na,x\n")
    with pytest.raises(UserError, match=cause):
        edit(folder, ("a", "group", "x", "y"), wrong)
    assert (folder / "cells.csv").read_text() == before
    assert sorted(file.name for file in folder.iterdir()) == ["a.csv", "b.csv", "cells.csv"]


@pytest.mark.parametrize("lock", ["~$cells.csv", ".~lock.cells.csv#"])
def test_a_table_that_is_open_in_a_spreadsheet_is_left_alone(folder, lock):
    (folder / "cells.csv").write_text("cell,group\na,x\n")
    (folder / lock).touch()
    with pytest.raises(UserError, match="open in a spreadsheet"):
        edit(folder, ("a", "group", "x", "y"))


def test_a_save_between_reading_and_writing_is_not_overwritten(folder):
    (folder / "cells.csv").write_text("cell,group\na,x\n")
    tables = FolderTables(folder, read_cells(folder))
    tables.apply([Edit("a", "group", "x", "y")])
    (folder / "cells.csv").write_text(theirs := "cell,group\na,x\nb,theirs\n")
    with pytest.raises(UserError, match="saved by another just now"):
        tables.save(lambda path: None)
    assert (folder / "cells.csv").read_text() == theirs


def write_workbook(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write("A1", "kept")
        sheet = book.add_worksheet("Plan")
        sheet.write_row("B3", ["cell", "nominal_ah", "group", "loading"])
        sheet.write_row("B4", ["a", 2.0, "x"], book.add_format({"bold": True}))
        sheet.write_formula("E4", "=C4*3", None, 6)
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Plan!$C$4:$C$5"})
        sheet.insert_chart("H1", chart)


def test_a_workbook_keeps_its_sheets_formulas_styles_and_charts(folder):
    write_workbook(path := folder / "cells.xlsx")
    with zipfile.ZipFile(path) as book:
        before = {name: book.read(name) for name in book.namelist()}
    edits = [("a", "nominal_ah", "2", "2.1"), ("a", "group", "x", ""), ("b", "group", "", "=1+1")]
    edit(folder, *edits, ("b", "channel", "", "007"))
    with zipfile.ZipFile(path) as book:
        changed = [name for name in before if book.read(name) != before[name]]
    assert changed == ["xl/worksheets/sheet2.xml"]
    sheet = openpyxl.load_workbook(path)["Plan"]
    assert [[cell.value for cell in row] for row in sheet["B3:F5"]] == [
        ["cell", "nominal_ah", "group", "loading", "channel"],
        ["a", 2.1, None, "=C4*3", None],
        ["b", None, "=1+1", None, "007"],
    ]
    assert (sheet["C4"].font.b, sheet["D5"].data_type) == (True, "s")
    assert cells(folder)["a"].record.conditions == {"loading": 6}
    with pytest.raises(UserError, match="E4 is a formula"):
        edit(folder, ("a", "loading", "6", "7"))


def test_an_edit_goes_to_the_table_that_decides(folder):
    write_fade(folder / "lot/c.csv", 2.1)
    (folder / "cells.csv").write_text("cell,group\nlot,outer\n")
    (folder / "lot/cells.csv").write_text("cell,group\nc,inner\n")
    edit(folder, ("lot", "group", "inner", "new"))
    assert cells(folder)["lot"].group == "new"
    edit(folder, ("lot", "group", "new", ""))
    assert cells(folder)["lot"].group == ""


def test_a_row_for_a_whole_file_is_split_when_one_of_its_cells_is_edited(tmp_path):
    rows = (f"{cell},{n},{ah - n / 100}" for cell, ah in (("p", 2), ("q", 3)) for n in range(1, 30))
    (tmp_path / "all.csv").write_text("cell,cycle,discharge_ah\n" + "\n".join(rows))
    (tmp_path / "cells.csv").write_text("cell,group\nall.csv,both\n")
    edit(tmp_path, ("q", "group", "both", "own"))
    assert (tmp_path / "cells.csv").read_text() == "cell,group\np,both\nq,own\n"


def test_a_table_in_a_zip_is_not_edited_in_vain(folder):
    with zipfile.ZipFile(folder / "more.zip", "w") as archive:
        archive.write(folder / "b.csv", "c.csv")
        archive.writestr("cells.csv", "cell,group\nc,packed\n")
    (folder / "b.csv").unlink()
    with pytest.raises(UserError, match="inside a zip"):
        edit(folder, ("more", "group", "", "x"))


AWKWARD = ["=1+1", "'=1+1", "@SUM(A1)", "-x", "+1", '<b>&"', "a,b;c", "_x0041_", "1e5", "0.50"]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_any_text_survives_and_is_never_a_formula(folder, ending):
    if ending == "xlsx":
        write_workbook(folder / "cells.xlsx")
    reading = read_cells(folder)

    def check(text):
        was = FolderTables(folder, reading).text("b", "group")
        edit(folder, ("b", "group", was, text), reading=reading)
        assert FolderTables(folder, reading).text("b", "group") == tidy(text)

    for text in AWKWARD:
        check(text)
        assert cells(folder)["b"].group == text
        if ending == "csv":
            field = (folder / "cells.csv").read_text().splitlines()[1].removeprefix("b,")
            assert not field.lstrip('"').startswith(tuple("=+-@"))
    given(st.text(max_size=12))(check)()
