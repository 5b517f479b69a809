"""What is mended, what is assumed aloud, and what is refused."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from battbench.data.cyclers import limits
from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError
from tests.data.cyclers import dialects
from tests.data.cyclers.dialects import TEXT, plain, simulate_log, write


def read(rows, columns=plain, **options):
    return cell_from_table(columns(rows), **{"nominal_ah": 2} | options)


def noted(cell, words):
    return any(words in note for note in cell.notes)


def with_stray_times(r):
    return r.assign(t=np.where(r.n.isin([2, 29]), 0, np.where(r.n == 56, 1e9, r.t)))


FAULTS = {
    "stray time": with_stray_times,
    "time restarts": lambda r: r.assign(t=r.groupby("cycle")["dt"].cumsum()),
    "newest row comes first": lambda r: r[::-1],
    "repeat earlier ones": lambda r: pd.concat([r[:100], r[70:]]),
    "positive current was taken as discharge": lambda r: r.assign(i=-r.i),
    "pauses of the test": lambda r: r.assign(t=r.t + 86400 * (r.n > 40)),
    "no number for": lambda r: r.assign(v=r.v.where(r.n != 40)),
}


@pytest.mark.parametrize("note", FAULTS)
def test_a_fault_is_mended_and_named(log, note):
    cell = read(FAULTS[note](log.rows))
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-4)
    assert noted(cell, note)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: r.loc[r.index.repeat(2)],
        lambda r: r[r.i != 0],
        lambda r: r.assign(i=np.where(r.i == 0, 1e-5 * (-1.0) ** r.n, r.i)),
    ],
    ids=["tied times", "rests not logged", "noise at rest"],
)
def test_harmless_habits_of_loggers(log, change):
    record = read(change(log.rows)).record
    # With no row at rest, the 180 s before a discharge cannot be told from its first interval.
    np.testing.assert_allclose(record.discharge_ah, log.discharge_ah, rtol=0.06)
    assert record.discharge_curves.span_v[:, 1] == pytest.approx(3.0, abs=0.01)


def test_a_pulse_is_no_cycle():
    log = simulate_log(points=200)
    pulses = log.rows.n.isin([100, 300, 700])
    cell = read(log.rows.assign(i=np.where(pulses, -log.rows.i, log.rows.i)))
    np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=0.006)
    assert cell.record.discharge_curves.span_v[0] == pytest.approx([4.1, 3.0], abs=0.01)
    assert noted(cell, "pulses within the discharge")


def test_unsigned_current_needs_a_column_or_the_flag(log):
    unsigned = log.rows.assign(i=log.rows.i.abs())
    with pytest.raises(UserError, match="--current-sign unsigned"):
        read(unsigned)
    for cell in (read(unsigned, current_sign="unsigned"), read(unsigned, dialects.arbin)):
        np.testing.assert_allclose(cell.record.discharge_ah, log.discharge_ah, rtol=1e-4)


def test_missing_units_are_assumed_aloud_and_lost_ones_are_not(log):
    r = log.rows
    cell = cell_from_table({"time": r.t, "current": r.i, "voltage": 1e3 * r.v})
    assert noted(cell, "--columns current=:A")
    assert noted(cell, "taken as mV")
    with pytest.raises(UserError, match="a unit is wrong"):
        cell_from_table({"time": r.t, "current": 1e3 * r.i, "voltage": r.v}, nominal_ah=2)
    with pytest.raises(UserError, match="--columns"):
        cell_from_table({"time_s": r.t, "Current (?A)": r.i, "voltage_v": r.v})
    with pytest.raises(UserError, match="a unit is wrong"):
        read(r.assign(i=1e3 * r.i), dialects.arbin, nominal_ah=None)


def test_a_column_of_each_cycles_capacity_is_no_counter():
    faded = simulate_log(fade=0.04).rows
    columns = plain(faded) | {"capacity_ah": np.where(faded.n % 54 > 40, 2.0, 1.8)}
    assert cell_from_table(columns).record.discharge_ah[0] == pytest.approx(2, rel=1e-3)


def test_a_comma_that_may_mark_thousands(tmp_path):
    (path := tmp_path / "cell.csv").write_text('cycle,capacity_mah\n1,"1,100"\n2,"1,099"\n')
    with pytest.raises(UserError, match="--decimal"):
        read_cells(path)
    assert read_cells(path, decimal="point").cells[0].record.discharge_ah[0] == pytest.approx(1.1)


@pytest.mark.parametrize("lost", [1, 3, 7, 12])
def test_a_half_written_last_line(tmp_path, log, lost):
    text = pd.DataFrame(plain(log.rows)).to_csv(index=False, float_format="%.5f").rstrip()
    (path := tmp_path / "cell.csv").write_text(text[:-lost])
    (one,) = read_cells(path).found
    assert one.origin.rows == len(log.rows) - 1
    assert noted(one.cell, "half written")


@pytest.mark.parametrize(
    ("odd", "note"),
    [
        ({"cut_short": (8, 9, 10, 11, 12, 13)}, "cut-short discharge left out at cycle 8, 9, 10"),
        ({"rates": dict.fromkeys(range(10, 17), 4.0)}, "another rate left out at cycle 10, 11"),
    ],
)
def test_low_cycles_of_another_kind_are_not_the_end_of_life(odd, note):
    cell = read(simulate_log(cycles=45, fade=0.0066, **odd).rows)
    assert cell.cycle_life == 32
    assert noted(cell, note)


def test_a_test_stopped_in_mid_discharge_is_censored():
    assert read(simulate_log(cycles=12).rows[:-15]).censored


def test_an_inferred_nominal_capacity_is_a_warning(long_log):
    cell = read(long_log.rows, nominal_ah=None)
    assert cell.record.nominal_ah == pytest.approx(long_log.discharge_ah[2])
    assert noted(cell, "the life depends on it")


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory, log):
    folder = tmp_path_factory.mktemp("whole")
    frame = pd.DataFrame(dialects.arbin(log.rows[:60]))
    frame.to_excel(folder / "cell.xlsx")
    frame.to_parquet(folder / "cell.parquet")
    files = [writer(log.rows[:120]).encode() for _, writer in TEXT.values()]
    files += [path.read_bytes() for path in sorted(folder.iterdir())]
    return [*files, gzip.compress(files[0]), b"cycle,capacity\n1,1.1\n2,1.09\n3,1.08\n"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(
    which=st.integers(0, len(TEXT) + 3),
    start=st.floats(0, 1),
    length=st.sampled_from([0, 1, 30, 10**6]),
    junk=st.binary(max_size=8) | st.sampled_from([b'"', b"\n", b",,", b"e99", b"-", b"99999999"]),
)
def test_damage_gives_cells_or_a_clear_error(
    tmp_path_factory, whole_files, which, start, length, junk
):
    content = whole_files[which]
    at = int(start * len(content))
    path = tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_bytes(content[:at] + junk + content[at + length :])
    try:
        cells = read_cells(path).cells
    except UserError as error:
        assert str(error).startswith("damaged.dat: ")
    else:
        assert all(cell.record.nominal_ah > 0 for cell in cells)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(40 * 2**20))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("a," * 3000 + "\n"), "limit is 2000"),
        (lambda path: path.write_text("a" * 2**21), "line longer than"),
        (zip_bomb, "200 times its size"),
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_bytes(b"NEWARE" + bytes(99)), "damaged|extra"),
        (lambda path: path.write_bytes(b"BIO-LOGIC MODULAR FILE"), "damaged|extra"),
        (lambda path: path.write_text("time_s,current_a,voltage_v\n"), "no rows"),
        (lambda path: path.write_text("1,2,3\n4,5,6\n"), "no row of column names"),
        (lambda path: path.write_text("time_s,current_a,voltage_v\n1,0,5,3,7\n"), "semicolons"),
    ],
)
def test_refusals(tmp_path, make, message):
    make(tmp_path / "cell.dat")
    with pytest.raises(UserError, match=message):
        read_cells(tmp_path / "cell.dat")


def test_a_file_over_the_size_limit(tmp_path, monkeypatch, log):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(UserError, match="more than the limit"):
        read_cells(write(tmp_path / "cell.csv", log.rows))
