"""Every format, however it was saved, gives the cycles that went into it."""

import codecs
import gzip
import json
import struct
import sys
import types
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import battbench
from battbench.cell import PER_CYCLE_FIELDS
from battbench.data.cyclers.folder import read_cells
from battbench.data.cyclers.opening import decoding
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import TEXT, simulate_log, write


def check(path, log, format=None, **options):
    (one,) = read_cells(path, **options).found
    np.testing.assert_allclose(one.measured.discharge_ah, log.discharge_ah, rtol=1e-3)
    np.testing.assert_allclose(one.measured.charge_ah[1:], log.charge_ah[1:], rtol=1e-3)
    assert one.origin.rows == len(log.rows)
    assert one.origin.voltage_v == pytest.approx([log.rows.v.min(), log.rows.v.max()], abs=1e-5)
    assert format in (None, one.origin.format)
    return one


@pytest.mark.parametrize("dialect", TEXT)
@settings(max_examples=8)
@given(
    cycles=st.integers(1, 4),
    capacity_ah=st.sampled_from([0.002, 1.1, 280.0]),
    seed=st.integers(0, 99),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", ";."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gb18030"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.lower]),
)
def test_a_written_cell_reads_back(
    tmp_path_factory, dialect, cycles, capacity_ah, seed, marks, encoding, line_end, case
):
    format, writer = TEXT[dialect]
    log = simulate_log(cycles, capacity_ah, seed=seed)
    text = case(writer(log.rows, sep=marks[0], decimal=marks[1])).replace("\n", line_end)
    path = tmp_path_factory.getbasetemp() / "written.dat"
    path.write_bytes(text.replace("µ", "μ").encode(encoding))
    one = check(path, log, format)
    assert one.cell.record.discharge_curves.span_v[0] == pytest.approx([4.09, 3.0], abs=0.01)


SAVED = {
    "cp1252": lambda text: text.encode("cp1252"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "two marks": lambda text: 2 * codecs.BOM_UTF8 + text.encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n").encode(),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n").encode(),
    "title": lambda text: f'sep=,\n5" cell, lab 3\n\n{text}'.encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "quotes": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
    "trailing commas": lambda text: text.replace("\n", ",\n").encode(),
    "totals": lambda text: (text + "Total,9,,9,9,900,800,9,9,9,\n").encode(),
    "padded with zeros": lambda text: text.encode() + bytes(500),
}


@pytest.mark.parametrize("chunk_bytes", [decoding.CHUNK_BYTES, 1500])
@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(tmp_path, monkeypatch, log, how, chunk_bytes):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk_bytes)
    (path := tmp_path / "cell.csv").write_bytes(
        SAVED[how](dialects.text(dialects.neware, log.rows))
    )
    assert check(path, log, "neware", nominal_ah=2).cell.notes == ()


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S"],
)
def test_dates_alone_give_the_time(tmp_path, log, spelling):
    def columns(r):
        return {"Time": r.date.dt.strftime(spelling), "I (A)": r.i, "U (V)": r.v}

    check(write(tmp_path / "cell.csv", log.rows, columns), log)


@pytest.mark.parametrize("dialect", ["arbin", "neware", "landt"])
def test_a_workbook_with_its_rows_on_two_sheets(tmp_path, log, dialect):
    frame = pd.DataFrame(getattr(dialects, dialect)(log.rows))
    with pd.ExcelWriter(tmp_path / "cell.xlsx") as book:
        pd.DataFrame({"Test report": ["x"]}).to_excel(book, sheet_name="Info")
        frame[:100].to_excel(book, sheet_name="Channel_1", index=False, startrow=2)
        frame[100:].to_excel(book, sheet_name="Channel_1_2", index=False, header=dialect != "landt")
        frame[53::54].to_excel(book, sheet_name="Statistics_1", index=False)
    (tmp_path / "cell.xlsx").rename(tmp_path / "cell.xls")
    assert check(tmp_path / "cell.xls", log, dialect).cell.id == "cell"


def test_the_channels_of_a_workbook_are_cells(tmp_path):
    with pd.ExcelWriter(tmp_path / "rack.xlsx") as book:
        for seed in (1, 2):
            frame = pd.DataFrame(dialects.arbin(simulate_log(2, seed=seed).rows))
            frame.to_excel(book, sheet_name=f"Channel_{seed}", index=False)
    cells = read_cells(tmp_path / "rack.xlsx").cells
    assert [cell.id for cell in cells] == ["rack_Channel_1", "rack_Channel_2"]


def test_parquet(tmp_path, log):
    pd.DataFrame(dialects.bdf(log.rows)).to_parquet(tmp_path / "cell.bdf.parquet")
    assert check(tmp_path / "cell.bdf.parquet", log, "bdf").cell.id == "cell"


def test_biologic_binary(tmp_path, log):
    pytest.importorskip("galvani")

    def module(name, version, content):
        names = name.ljust(10), name.ljust(25)
        return (
            b"MODULE"
            + struct.pack("<10s25sII8s", *names, len(content), version, b"03/14/24")
            + content
        )

    records = np.rec.fromarrays([log.rows.t, log.rows.v, 1e3 * log.rows.dq], "<f8,<f4,<f8")
    head = struct.pack("<IB3H", len(records), 3, 4, 6, 7).ljust(405, b"\0")
    (path := tmp_path / "cell.mpr").write_bytes(
        b"BIO-LOGIC MODULAR FILE\x1a".ljust(48)
        + bytes(4)
        + module(b"VMP Set", 0, bytes(8))
        + module(b"VMP data", 2, head + records.tobytes())
    )
    check(path, log, "biologic")


@pytest.mark.parametrize("suffix", [".nda", ".ndax"])
def test_neware_binaries_go_to_their_library_by_content(tmp_path, monkeypatch, log, suffix):
    """The library is a stand-in here: what is tested is the choice of it, and its table."""
    r = log.rows

    def read(path, **_):
        assert path.endswith(suffix)
        return pd.DataFrame(
            {
                "Status": pd.Categorical(dialects.modes(r, "Rest", "CC_Chg", "CC_DChg")),
                "Time": r.step_s,
                "Voltage": r.v,
                "Current(mA)": 1e3 * r.i,
                "Timestamp": r.date.dt.tz_localize("UTC"),
            }
        )

    path = tmp_path / "cell.bin"
    path.write_bytes(b"NEWARE" + bytes(100))
    if suffix == ".ndax":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("data.ndc", bytes(100))
    monkeypatch.setitem(sys.modules, "NewareNDA", types.SimpleNamespace(read=read))
    check(path, log, "neware")
    monkeypatch.setitem(sys.modules, "NewareNDA", None)
    path.touch()  # As it was, it would come from the cache.
    with pytest.raises(UserError, match=r"battbench\[neware\]"):
        read_cells(path)


def test_a_table_of_capacities_keeps_its_cycle_numbers(tmp_path):
    cycle = np.arange(10, 400, 10)
    lines = [f"{number};{1100.5 - number:.1f}".replace(".", ",") for number in cycle]
    (path := tmp_path / "cell.csv").write_text("\n".join(["Cycle No.;Capacity [mAh]", *lines]))
    (one,) = read_cells(path, nominal_ah=1.1).found
    assert (one.origin.format, one.cell.cycle_life) == ("capacity_table", 221)
    np.testing.assert_allclose(one.cell.record.discharge_ah, 1.1005 - cycle / 1e3)


def test_a_column_of_cell_names_makes_several_cells(tmp_path):
    rows = [
        f"{name},{n},{size - n / 100}" for n in (1, 2, 3) for name, size in (("a", 1), ("b", 2))
    ]
    (path := tmp_path / "all.csv").write_text("\n".join(["cell,cycle,discharge_ah", *rows]))
    found = {cell.id: list(cell.record.discharge_ah) for cell in read_cells(path).cells}
    assert found == {"a": [0.99, 0.98, 0.97], "b": [1.99, 1.98, 1.97]}


def test_unknown_columns_are_mapped_by_a_flag_or_a_file(tmp_path, log):
    def columns(r):
        return {"Dauer": r.t / 60, "Kanal A [mA]": 1e3 * r.i, "Kanal B": 1e3 * r.v}

    path = write(tmp_path / "cell.csv", log.rows, columns)
    with pytest.raises(UserError, match=r"'Dauer', 'Kanal A(.|\n)*--columns"):
        read_cells(path)
    with pytest.raises(UserError, match="no column called 'Zeit'"):
        read_cells(path, columns="time=Zeit")
    check(path, log, columns="time=Dauer:min,current=Kanal A,voltage=kanal b:mV")
    mapping = {"time": "Dauer:min", "current": "Kanal A [mA]", "voltage": "Kanal B:mV"}
    (tmp_path / "map.json").write_text(json.dumps(mapping))
    check(path, log, columns=str(tmp_path / "map.json"))


def test_a_data_frame_or_arrays(log):
    frame = pd.DataFrame(dialects.arbin(log.rows))
    arrays = {name: column.to_numpy() for name, column in dialects.plain(log.rows).items()}
    for table in (frame, arrays, {"cycle": [1, 2, 3, 4], "discharge_ah": log.discharge_ah}):
        cell = battbench.cell_from_table(table, id="mine", nominal_ah=2)
        assert (cell.id, cell.record.nominal_ah) == ("mine", 2)
        np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-6)
    with pytest.raises(UserError, match="one length"):
        battbench.cell_from_table({"cycle": [1, 2], "discharge_ah": [1.0]})


def test_an_exported_cell_reads_back(tmp_path, cells):
    record = cells[0].record
    gap = record.series.cycle != 5
    cell = battbench.Cell("x", replace(record, series=record.series.select(gap)))
    battbench.export_csv(cell, tmp_path / "cell.csv")
    (back,) = battbench.load("folder", path=tmp_path / "cell.csv", nominal_ah=1.1)
    assert back.cycle_life == cells[0].cycle_life
    np.testing.assert_array_equal(back.record.cycle, record.cycle[gap])
    for name in PER_CYCLE_FIELDS:
        np.testing.assert_allclose(
            getattr(back.record, name), getattr(record, name)[gap], rtol=1e-4
        )
    for leg in ("charge", "discharge"):
        found, wanted = back.record.curves(leg), record.curves(leg)
        wanted = wanted.select(wanted.cycle != 5)
        np.testing.assert_allclose(found.span_v, wanted.span_v, atol=1e-5)
        np.testing.assert_allclose(found.capacity_ah, wanted.capacity_ah, atol=2e-3)
