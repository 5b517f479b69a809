import shutil
import threading
from dataclasses import replace

import h5py
import numpy as np
import pytest

from battbench.cell import Record
from battbench.data import download
from battbench.data.sets.catalogue import load
from battbench.data.sets.matr import official as matr_official
from battbench.data.sets.matr import official_files as matr_official_files
from battbench.data.sets.matr.extract import entries
from battbench.data.sets.matr.official import load_official, recorded_life
from battbench.data.sets.matr.official_files import PUBLISHED
from battbench.errors import UserError
from tests.data import test_download
from tests.data.sets.official_files import EMPTY_CYCLE, cycles_of, write_batch, write_official_files

GRID_V = np.linspace(3.5, 2.0, 50)
B4C0_PROTOCOL, B4C0_LIFE = "4.8-5.2-5.2-4.16", 857


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """A cache of its own, and an empty mirror, so that no mistake here can start a download."""
    (tmp_path / "mirror").mkdir()
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path / "mirror"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY_WAITS_S", (0, 0))
    monkeypatch.setattr(download, "BACKOFF_S", 0)


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("official")
    return folder, write_official_files(folder, (10, 17, 4, 2), min_life=25, points=50)


@pytest.fixture
def source(raw_cells):
    return raw_cells[0].record.until(12)


@pytest.fixture
def cycles(source):
    return cycles_of(source, len(GRID_V))


@pytest.fixture
def b4c0(tmp_path):
    """Writes cycles as the only cell of batch 4, and reads it back uncleaned."""

    def round_trip(cycles, grid_v=GRID_V, protocol=B4C0_PROTOCOL, **options):
        write_batch(tmp_path / PUBLISHED["4"].name, [(protocol, cycles)], grid_v, **options)
        return load_official("attia", tmp_path)[0]

    return round_trip


def publish(monkeypatch, path):
    batch = replace(PUBLISHED["4"], sha256=download.file_sha256(path))
    monkeypatch.setitem(PUBLISHED, "4", batch)


def test_four_files_give_the_tables_cells_with_their_own_lives(generated, capsys):
    folder, lives = generated
    cells = {cell.id: cell for cell in load("matr", edition="full", path=str(folder))}
    assert {name: cell.cycle_life for name, cell in cells.items()} == lives
    assert not {"b1c8", "b2c1", "b2c7", "b2c16", "b3c2"} & cells.keys()
    for entry in (entry for entry in entries() if entry.cell in lives):
        cell = cells[entry.cell]
        assert (cell.part, cell.record.protocol) == (entry.split, entry.protocol)
        assert cell.simulated and len(cell.record.kinds) == 7
        assert cell.record.cycle[0] == (2 if entry.batch == "1" else 1)
        assert "published checksum" in cell.notes[0]
        assert f"disagrees with the cell table's life of {entry.cycle_life}" in str(cell.notes)
    for name in ("b1c0", "b1c1", "b1c2", "b1c3", "b1c4"):
        assert cells[name].record.cycle.tolist() == list(range(2, lives[name]))
        assert "joined" not in str(cells[name].notes)
    capsys.readouterr()
    load("matr", edition="full", path=folder)
    warnings = capsys.readouterr().err
    for words in ("published checksum", "missing from the files: b1c11", "lives taken from"):
        assert words in warnings


def test_full_files_give_all_168_cells(tmp_path, cycles):
    for batch in PUBLISHED.values():
        write_batch(tmp_path / batch.name, [("", cycles[:1])] * batch.cells, GRID_V)
    cells = load("matr", edition="full", path=tmp_path)
    assert [cell.id for cell in cells] == [entry.cell for entry in entries()]
    assert [cell.last_cycle for cell in cells] == [2] * 5 + [1] * 163
    assert all(cell.censored for cell in cells)


@pytest.mark.parametrize("transposed", [False, True])
def test_values_come_back_in_our_units(b4c0, cycles, source, transposed):
    record = b4c0(cycles, transposed=transposed).record
    for name in ("discharge_ah", "charge_ah", "charge_time_s", "resistance_ohm"):
        np.testing.assert_allclose(getattr(record, name), getattr(source, name))
    np.testing.assert_array_equal(record.temperature_mean_c, source.temperature_mean_c)
    np.testing.assert_array_equal(record.temperature_max_c, source.temperature_max_c)
    np.testing.assert_allclose(record.discharge_a, 4.4, rtol=1e-4)
    np.testing.assert_allclose(record.series.trace(5), source.series.trace(5), atol=1e-3)
    np.testing.assert_allclose(
        record.charge_curves.capacity_ah, source.charge_curves.capacity_ah, atol=1e-4
    )
    assert record.discharge_curves.span_v[5].tolist() == [3.5, 2.0]
    np.testing.assert_array_equal(
        record.discharge_curves.capacity_ah[5], cycles[5]["Qdlin"].astype(np.float32)
    )


def test_a_rising_voltage_grid_gives_the_same_curves(b4c0, cycles):
    flipped = [cycle | {"Qdlin": cycle["Qdlin"][::-1]} for cycle in cycles]
    assert b4c0(flipped, GRID_V[::-1]).record.digest == b4c0(cycles).record.digest


def test_what_was_not_measured_is_missing(b4c0, cycles):
    cycles[0] = EMPTY_CYCLE
    cycles[2] |= {"IR": 0.0, "chargetime": 20.0}
    cycles[3] |= {"Qdlin": np.zeros(len(GRID_V))}
    cycles[4] |= {"t": []}
    cell = b4c0(cycles[:6])
    assert cell.record.cycle.tolist() == [2, 3, 4, 5, 6]
    assert cell.record.cycles_with("resistance").tolist() == [2, 4, 5, 6]
    assert cell.record.measured("charge_time_s")[0].tolist() == [2, 4, 5, 6]
    assert cell.record.cycles_with("discharge_curves").tolist() == [2, 3, 5, 6]
    assert cell.record.cycles_with("full_series").tolist() == [2, 3, 4, 6]
    assert {"no discharge curve at cycle 4", "no time series at cycle 5"} <= set(cell.notes)


def test_time_jumps_are_repaired_and_ties_are_harmless(b4c0, cycles, source):
    cycles[1]["t"][20:] += 500
    cycles[2]["t"][90:] -= 30
    cycles[3]["t"][20] = cycles[3]["t"][19]
    cell = b4c0(cycles)
    assert "time stamps repaired at cycle 2, 3" in cell.notes
    for row in (1, 2, 3):
        time_s = cell.record.series.trace(row).time_s
        assert (np.diff(time_s) >= 0).all()
        assert time_s[-1] == pytest.approx(source.series.trace(row).time_s[-1], abs=0.01)
    np.testing.assert_allclose(cell.record.discharge_a, 4.4, rtol=1e-4)


def test_no_cycle_depends_on_later_ones(b4c0, cycles):
    cycles[3]["t"][20:] += 500
    assert b4c0(cycles).view(6).digest == b4c0(cycles[:6]).record.digest


@pytest.mark.parametrize(
    ("ending_ah", "life"),
    [
        ([0.886, 0.883], 13),
        ([0.883, 0.879], 12),
        ([0.881, 0.879, 0.87, 0.86], 12),
        ([0.9, 0.89], None),
        ([0.95, 0.882], None),
        ([0.95, 0.5], None),
    ],
)
def test_the_life_that_a_record_shows(ending_ah, life):
    capacity_ah = np.r_[np.ones(10), ending_ah]
    assert recorded_life(Record(1.1, 1 + np.arange(len(capacity_ah)), capacity_ah)) == life


@pytest.mark.slow
def test_every_real_capacity_record_agrees_with_the_table(real, monkeypatch):
    monkeypatch.undo()  # Back to the mirror that holds the extract.
    for cell in real("matr"):
        assert abs(recorded_life(cell.record) - cell.cycle_life) <= 1


def test_a_published_file_that_agrees_has_the_tables_life(b4c0, cycles, tmp_path, monkeypatch):
    capacity_ah = 0.88 + 2e-4 * (B4C0_LIFE + 0.5 - np.arange(1, 880))
    b4c0([cycles[0] | {"QDischarge": ah} for ah in capacity_ah])
    publish(monkeypatch, tmp_path / PUBLISHED["4"].name)
    shutil.rmtree(tmp_path / "home")
    (cell,) = load_official("attia", tmp_path)
    assert (cell.cycle_life, recorded_life(cell.record)) == (B4C0_LIFE, B4C0_LIFE + 1)
    assert cell.notes == ()


def test_another_protocol_in_the_file_is_noted(b4c0, cycles):
    cell = b4c0(cycles, protocol="8-7-5.2-2.68")
    assert cell.record.protocol == B4C0_PROTOCOL
    assert "the file gives its protocol as 8-7-5.2-2.68" in str(cell.notes)


@pytest.mark.parametrize(("entries_in_two", "note"), [(1, "b2c7 is not in"), (8, "steps by -0.")])
def test_a_doubtful_continuation_is_noted(tmp_path, cycles, entries_in_two, note):
    worn = [cycles[0] | {"QDischarge": 0.9}]
    for number, tests in (("1", [cycles]), ("2", [worn] * entries_in_two), ("3", [worn])):
        write_batch(tmp_path / PUBLISHED[number].name, [("", test) for test in tests], GRID_V)
    assert note in str(load_official("severson", tmp_path)[0].notes)


def test_a_store_is_reused_for_the_same_content_only(b4c0, cycles, tmp_path, monkeypatch):
    assert b4c0(cycles[:5]).last_cycle == 5
    assert b4c0(cycles).last_cycle == 12
    (tmp_path / PUBLISHED["4"].name).rename(tmp_path / "MATR_batch_20190124.mat")
    monkeypatch.delattr(matr_official, "read_test")
    assert load_official("attia", tmp_path)[0].last_cycle == 12


def without_summaries(path):
    with h5py.File(path, "r+") as file:
        del file["batch/summary"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "does not hold batch 4"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "cut off or damaged"),
        (lambda path: path.write_text("<html>Sign in</html>"), "not a MATLAB 7.3"),
        (lambda path: path.write_bytes(b""), "not a MATLAB 7.3"),
        (without_summaries, "not laid out as a MATR batch"),
        (lambda path: write_batch(path, [("", [EMPTY_CYCLE])] * 46, GRID_V), "holds 46 cells"),
        (lambda path: write_batch(path, [("", [EMPTY_CYCLE])], GRID_V), "hold no cell"),
        (lambda path: write_batch(path, [("", [EMPTY_CYCLE])], [3, 3]), "not a grid"),
    ],
)
def test_a_bad_file_is_explained(generated, tmp_path, damage, message):
    path = tmp_path / PUBLISHED["4"].name
    shutil.copy(generated[0] / path.name, path)
    damage(path)
    with pytest.raises(UserError, match=message):
        load("attia", edition="full", path=tmp_path)


@pytest.mark.parametrize("name", ["2018-02-20_batchdata.mat", PUBLISHED["2"].name])
def test_the_false_batch_two_is_named(tmp_path, cycles, name):
    for number in "13":
        write_batch(tmp_path / PUBLISHED[number].name, [("", cycles[:1])], GRID_V)
    write_batch(tmp_path / name, [("", cycles[:1])], GRID_V, date="2018-02-20")
    with pytest.raises(UserError, match=r"2018-02-20 .* another experiment"):
        load("severson", edition="full", path=tmp_path)


def test_a_path_must_be_a_folder_and_go_with_the_full_edition(tmp_path):
    with pytest.raises(UserError, match=r"add data\.edition=full"):
        load("attia", path=tmp_path)
    with pytest.raises(UserError, match="not a folder"):
        load("attia", edition="full", path=tmp_path / "nowhere")


def test_a_folder_mirror_is_checked(generated, monkeypatch):
    with pytest.raises(UserError, match=r"BATTBENCH_MIRROR .* does not hold batch 4"):
        load("attia", edition="full")
    monkeypatch.setenv("BATTBENCH_MIRROR", str(generated[0]))
    with pytest.raises(UserError, match=r"(?s)checksum.*data\.path"):
        load("attia", edition="full")
    publish(monkeypatch, generated[0] / PUBLISHED["4"].name)
    assert [cell.id for cell in load("attia", edition="full")] == ["b4c0", "b4c1"]


@pytest.mark.parametrize("mirrored", [True, False])
def test_a_download_resumes_and_is_needed_once(generated, monkeypatch, tmp_path, mirrored):
    path = generated[0] / PUBLISHED["4"].name
    publish(monkeypatch, path)
    monkeypatch.setattr(test_download, "CONTENT", path.read_bytes())
    with test_download.ScriptedServer() as server:
        server.script = [404, "cut"]
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(matr_official_files, "HOST", url)
        monkeypatch.setenv("BATTBENCH_MIRROR", url if mirrored else "")
        with pytest.raises(UserError, match=r"(?s)404.*data\.path"):
            load("attia", edition="full")
        cells = load("attia", edition="full")
        shutil.rmtree(tmp_path / "home" / "downloads")
        load("attia", edition="full")
        server.shutdown()
    wanted = f"/{path.name}" if mirrored else "/1/api/v1/file/5dcef152110002c7215b2c90/download"
    assert [(asked, bool(span)) for asked, span in server.requests] == [
        (wanted, False),
        (wanted, False),
        (wanted, True),
    ]
    assert cells[0].cycle_life == generated[1]["b4c0"]
    assert "checksum" not in str(cells[0].notes)
