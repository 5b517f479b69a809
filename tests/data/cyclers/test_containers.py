"""Pickles, MATLAB and Gamry files, zip archives and sparse workbooks, with their limits."""

import io
import os
import pickle
import zipfile
from collections import OrderedDict

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from battbench.data.cyclers import limits
from battbench.data.cyclers.cells import building, measured
from battbench.data.cyclers.folder import read_cells
from battbench.data.cyclers.opening import sheet_extent
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import arbin, by_cycle, simulate_log


def check(path, log, format, rtol=1e-4):
    (one,) = read_cells(path).found
    np.testing.assert_allclose(one.measured.discharge_ah, log.discharge_ah, rtol=rtol)
    np.testing.assert_allclose(one.measured.discharge_a, 2, rtol=1e-3)
    assert one.origin.voltage_v == pytest.approx([3.0, 4.2], abs=0.01)
    assert one.origin.format == format
    return one


def batteryml(rows, pack=np.ndarray.tolist, name="LAB_1", second=1.0, ampere=1.0, nominal_ah=2.1):
    cycles = [
        {
            "cycle_number": 2 * number,
            "time_in_s": pack(second * r["dt"].cumsum().to_numpy()),
            "current_in_A": pack(ampere * r.i.to_numpy()),
            "voltage_in_V": pack(r.v.to_numpy()),
            "charge_capacity_in_Ah": pack(by_cycle(r, "qc").to_numpy()),
            "discharge_capacity_in_Ah": pack(by_cycle(r, "qd").to_numpy()),
            "temperature_in_C": None,
            "internal_resistance_in_ohm": np.float64(0.02),
        }
        for number, r in rows.groupby("cycle")
    ]
    return OrderedDict(cell_id=name, nominal_capacity_in_Ah=nominal_ah, cycle_data=cycles)


@pytest.mark.parametrize("protocol", [0, 2, 4, 5])
@pytest.mark.parametrize(
    "pack",
    [np.ndarray.tolist, list, lambda own: own.astype(">f4"), np.copy, lambda own: own.astype("O")],
)
def test_a_pickle(tmp_path, log, protocol, pack):
    (path := tmp_path / "cell.pkl").write_bytes(pickle.dumps(batteryml(log.rows, pack), protocol))
    one = check(path, log, "batteryml")
    assert (one.cell.record.nominal_ah, one.cell.inferred) == (2.1, ())
    assert one.measured.resistance_ohm == pytest.approx(0.02)
    assert read_cells(path, nominal_ah=2).cells[0].record.nominal_ah == 2


@pytest.mark.parametrize(
    "habit",
    [{"second": 1e3}, {"second": 1 / 60, "ampere": 2.0, "nominal_ah": 0.5, "name": "MATR_b1c0"}],
)
def test_the_wrong_units_of_batteryml(tmp_path, log, habit):
    (path := tmp_path / "cell.pkl").write_bytes(pickle.dumps(batteryml(log.rows, **habit)))
    check(path, log, "batteryml")


def test_each_pickle_is_a_cell(tmp_path):
    (tmp_path / "LAB").mkdir()
    for seed in (1, 2):
        content = pickle.dumps(batteryml(simulate_log(seed=seed).rows))
        (tmp_path / "LAB" / f"LAB_{seed}.pkl").write_bytes(content)
    assert [cell.id for cell in read_cells(tmp_path).cells] == ["LAB/LAB_1", "LAB/LAB_2"]


def test_a_pickle_that_asks_for_more_is_refused_and_not_run(tmp_path, log):
    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (path := tmp_path / "cell.pkl").write_bytes(pickle.dumps(batteryml(log.rows) | {"x": Maker()}))
    with pytest.raises(UserError, match=r"asks for \w+\.mkdir"):
        read_cells(path)
    assert not (tmp_path / "ran").exists()


_LONG = dict.fromkeys(("time_in_s", "current_in_A", "voltage_in_V"), [1] * 5000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(pd.DataFrame({"a": [1]})), "asks for pandas"),
        (pickle.dumps([1, 2]), "not a cell of BatteryML"),
        (pickle.dumps({"cycle_data": [_LONG] * 5000}), "repeat the same lists"),
        (pickle.dumps({"cycle_data": [_LONG]})[:-99], "damaged"),
        (b"\x80\x04Nr\xff\xff\xff\x7f.", "more room than it has data"),
        (pickle.dumps([[] for _ in range(101)]), "limit of 100 lists"),
    ],
    ids=range(6),
)
def test_other_pickles(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "PICKLE_CONTAINERS", 100)
    (tmp_path / "cell.pkl").write_bytes(content)
    with pytest.raises(UserError, match=message):
        read_cells(tmp_path / "cell.pkl")


def test_nasa(tmp_path, log):
    steps = [{"type": "impedance", "data": {"Re": 0.03}}]
    for (_, drawn), r in log.rows.groupby(["cycle", log.rows.step > 2]):
        current_a = r.i.mask((r.n % 54 == 2), -3.0)
        data = {"Time": r.t - r.t.min(), "Current_measured": current_a, "Voltage_measured": r.v}
        data = {name: own.to_numpy() for name, own in data.items()}
        steps.append({"type": "discharge" if drawn else "charge", "data": data})
    savemat(tmp_path / "B1.mat", {"B1": {"cycle": steps}}, do_compression=True)
    check(tmp_path / "B1.mat", log, "nasa")


@pytest.mark.parametrize(
    ("values", "message"), [(np.ones(3), "MATLAB.*'x'"), (np.zeros(5_000_000), "200 times")]
)
def test_other_matlab_files(tmp_path, values, message):
    savemat(tmp_path / "a.mat", {"x": values}, do_compression=True)
    with pytest.raises(UserError, match=message):
        read_cells(tmp_path / "a.mat")


def gamry(tag, names, units, rows, *lines):
    table = [names.split(), units.split(), *([str(value) for value in row] for row in rows)]
    rest = ["OCVCURVE\tTABLE\t1", "\tPt\tT\tVf\tVm", "\t#\ts\tV\tV", "\t0\t1\t9\t9"]
    head = ["EXPLAIN", "TAG\tPWR800", "NOTES\tNOTES\t1\t&Notes", "\tcell 1", *lines, *rest]
    body = [f"{tag}\tTABLE", *("\t" + "\t".join(row) for row in table)]
    return "\r\n".join([*head, *body, "EXPERIMENTABORTED\tTOGGLE\tT\tAborted", ""])


@pytest.mark.parametrize("mark", ".,")
def test_gamry_writes_a_file_for_each_step(tmp_path, log, mark):
    for (cycle, drawn), r in log.rows.groupby(["cycle", log.rows.step > 2]):
        rows = zip(r.n, r.t - r.t.min(), r.v, r.i, 0 * r.v, strict=True)
        lines = "DATE\tLABEL\t3/14/2024\tDate", "TIME\tLABEL\t9:30:00\tTime"
        offset = f"STARTTIMEOFFSET\tQUANT\t{r.t.min()}\tOffset"
        text = gamry("CURVE", "Pt T Vf Im Vu", "# s V A V", rows, *lines, offset)
        (tmp_path / f"{'DIS' * drawn}CHARGE_#{cycle}.DTA").write_text(text.replace(".", mark))
    check(tmp_path, log, "gamry")


def test_gamry_summary_and_impedance(tmp_path):
    rows = [(n, n % 2, n // 2 + 1, 3600 - 36 * n) for n in range(4)]
    path = tmp_path / "a.DTA"
    path.write_text(gamry("CAPACITYCURVE", "Pt Type Cycle Charge", "# # # C", rows))
    assert read_cells(path).cells[0].record.discharge_ah == pytest.approx([0.99, 0.97])
    path.write_text(gamry("ZCURVE", "Pt Time Freq", "# s Hz", [(0, 1, 2)]))
    with pytest.raises(UserError, match=r"Gamry.*ZCURVE"):
        read_cells(path)


@pytest.mark.parametrize("second", [1, 1 / 60])
def test_cadex(tmp_path, log, second):
    def columns(r):
        named = {"Time": second * r.t, "Status code": 8, "Pgm cycle": 1, "mV": 1e3 * r.v}
        return named | {"mA": 1e3 * r.i, "Duration": r.step_s.round(), "Capacity": 50 * r.step_ah}

    check(dialects.write(tmp_path / "cell.txt", log.rows, columns, sep="\t"), log, "cadex")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in members.items():
            archive.writestr(name, own)
    return content.getvalue()


def export(seed, rows=slice(None)):
    return dialects.text(arbin, simulate_log(seed=seed).rows[rows])


def test_a_zip_is_the_folder_that_it_holds(tmp_path):
    parts = {"first.csv": export(2, slice(108)), "second.csv": export(2, slice(108, None))}
    members = {
        "cells/a.csv": export(1),
        "cells/b.zip": zipped(parts),
        "cells/bad.csv": "x,y\n1,2\n",
        "cells/cells.csv": "cell,nominal_ah,lab\na,2.2,north\n",
        "cells/README.md": "Three cells",
        "__MACOSX/cells/._a.csv": "x",
    }
    (tmp_path / "all.zip").write_bytes(zipped(members))
    reading = read_cells(tmp_path / "all.zip")
    assert [(cell.id, cell.last_cycle) for cell in reading.cells] == [("a", 4), ("b", 4)]
    assert (reading.cells[0].record.nominal_ah, reading.cells[0].lab) == (2.2, "north")
    assert reading.found[1].origin.files == ["b/first.csv", "b/second.csv"]
    assert (list(reading.failed), reading.passed_over) == (["bad.csv"], ["README.md"])


def test_zips_in_a_folder_are_cached_and_a_bad_one_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(measured, "CACHED_FROM_BYTES", 0)
    (tmp_path / "a.zip").write_bytes(zipped({"a.csv": export(1)}))
    assert read_cells(tmp_path).cells[0].id == "a"
    content = bytearray(zipped({"b.csv": export(2)}))
    content[200:210] = bytes(10)
    (tmp_path / "b.zip").write_bytes(content)
    monkeypatch.setattr(building, "read_batch", None)
    reading = read_cells(tmp_path)
    assert [cell.id for cell in reading.cells] == ["a"]
    assert "damaged" in reading.failed["b.zip"]


def test_a_zip_writes_nowhere_else_and_leaves_nothing(tmp_path, monkeypatch):
    (scratch := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    names = ["../../a.csv", f"{tmp_path}/b.csv", "..\\..\\c.csv"]
    (tmp_path / "x.zip").write_bytes(zipped({name: export(n) for n, name in enumerate(names)}))
    assert len(read_cells(tmp_path / "x.zip").cells) == 3
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["x.zip"]


def test_the_limits_of_a_zip(tmp_path):
    content = export(1)
    for depth in range(1, 5):
        content = zipped({"cell.zip" if depth > 1 else "cell.csv": content})
        (path := tmp_path / "x.zip").write_bytes(content)
        if depth < 4:
            assert read_cells(path).cells[0].id == "cell"
    with pytest.raises(UserError, match="limit of 3 deep"):
        read_cells(path)
    path.write_bytes(zipped({"a.csv": bytes(40 * 2**20)}))
    with pytest.raises(UserError, match="200 times its size"):
        read_cells(path)


def workbook(path, rows, *far):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place in far:
        book.active[place] = "checked"
    book.save(path)
    return path


@pytest.mark.parametrize("place", ["XFD1048576", "CQ1048576", "A1048576", "BXX3"])
def test_a_far_off_cell_costs_nothing(tmp_path, place):
    rows = [["cycle", None, "discharge_ah"], [1, None, 1.0], [2, None, 0.99]]
    path = workbook(tmp_path / "a.xlsx", rows, place)
    with sheet_extent.opened(path) as file:
        sheet = openpyxl.load_workbook(file).active
    assert sheet.max_row * sheet.max_column <= limits.SHEET_EXTENT
    assert read_cells(path).cells[0].record.discharge_ah.tolist() == [1.0, 0.99]


def test_a_sheet_that_cannot_be_closed_up(tmp_path):
    places = [f"{openpyxl.utils.get_column_letter(n % 1900 + 1)}{n}" for n in range(1, 3000)]
    with pytest.raises(UserError, match="nearly empty sheet"):
        read_cells(workbook(tmp_path / "a.xlsx", [], *places))


def test_a_far_off_cell_in_an_opendocument_sheet(tmp_path):
    def row(*values, before=""):
        cells = [
            f'<table:table-cell office:value-type="string"><text:p>{value}</text:p>'
            "</table:table-cell>"
            for value in values
        ]
        return f"<table:table-row>{before}{''.join(cells)}</table:table-row>"

    gap = '<table:table-cell table:number-columns-repeated="16000"/>'
    empty = f'<table:table-row table:number-rows-repeated="1000000">{gap}</table:table-row>'
    rows = row("cycle", "discharge_ah") + row(1, 1.5) + empty + row("checked", before=gap)
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<o><table:table table:name="a">{rows}</table:table></o>',
    }
    (tmp_path / "a.ods").write_bytes(zipped(members))
    assert read_cells(tmp_path / "a.ods").cells[0].record.discharge_ah.tolist() == [1.5]


def test_a_sheet_of_unsplit_lines(tmp_path, log):
    lines = dialects.text(arbin, log.rows).splitlines()
    check(workbook(tmp_path / "a.xlsx", [[line] for line in lines]), log, "arbin")
