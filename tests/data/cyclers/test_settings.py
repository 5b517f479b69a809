"""What is saved beside the data, and reading only what changed."""

import json
import os
import zipfile

import numpy as np
import pytest

import battbench
from battbench.data.cyclers.cells import building, measured
from battbench.data.cyclers.editing.setting_edits import SettingEdit, edited_settings
from battbench.data.cyclers.folder import read_cells
from battbench.data.cyclers.opening.first_rows import first_rows
from battbench.data.cyclers.options import Options
from battbench.data.cyclers.settings import Settings
from battbench.errors import UserError
from tests.data.cyclers.dialects import write


def write_fade(path, first_ah=2.0, cycles=60, header="cycle,discharge_ah", scale=1):
    """It loses 0.5% of 2 Ah a cycle."""
    rows = (f"{n},{scale * (first_ah - 0.01 * n + 0.001):.4f}" for n in range(1, cycles + 1))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *rows]) + "\n")


@pytest.fixture
def folder(tmp_path):
    write_fade(tmp_path / "test/a.csv")
    write_fade(tmp_path / "test/b.csv", 2.05)
    return tmp_path / "test"


def lives(cells):
    return {cell.id: cell.cycle_life for cell in cells}


def test_every_way_in_uses_the_settings_and_says_so(folder, command):
    (folder / "battbench.yaml").write_text("nominal_ah: 2\nend_of_life: 0.9\nspec: 30\n")
    reading = read_cells(folder)
    assert (
        lives(reading.cells) == lives(battbench.load("folder", path=folder)) == {"a": 21, "b": 26}
    )
    assert (reading.settings.spec, reading.passed_over) == (30, [])
    assert lives(read_cells(folder / "a.csv").cells) == {"a": 21}
    for name in ("inspect", "predict"):
        _, output, errors = command(name, folder, "--json")
        assert [cell["cycle_life"] for cell in json.loads(output)["cells"]] == [21, 26]
        assert "Note: From battbench.yaml: nominal_ah: 2; end_of_life: 0.9." in errors


def test_flags_go_before_the_settings(folder, inspected):
    (folder / "battbench.yaml").write_text("nominal_ah: 2\nend_of_life: 0.9\n")
    found = inspected(folder, "--end-of-life", 0.8)
    assert found["cells"][0]["cycle_life"] == 41
    assert found["warnings"] == ["From battbench.yaml: nominal_ah: 2."]
    found = inspected(folder, "--ignore-saved")
    assert (found["cells"][0]["nominal_given"], found["warnings"]) == (False, [])


def test_the_defaults_of_a_run_do_not_hide_the_settings(folder):
    (folder / "battbench.yaml").write_text("layout: one-cell\n")
    assert len(battbench.load("folder", path=folder, layout="auto")) == 1


def test_a_file_has_columns_of_its_own(folder):
    write_fade(folder / "c.csv", 2.1, header="Lauf,Wert", scale=1000)
    assert list(read_cells(folder).failed) == ["c.csv"]
    own = {"columns": {"cycle": "Lauf", "discharge": "Wert:mAh"}}
    Settings({"nominal_ah": 2}, {"c.csv": own}).save(folder)
    reading = read_cells(folder)
    assert lives(reading.cells) == {"a": 41, "b": 46, "c": 51}
    assert "how to read c.csv" in reading.notes[0]
    assert list(read_cells(folder, columns="cycle=cycle").failed) == ["c.csv"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("end_of_life: 80", "share between 0 and 1"),
        ("end_of_life: 0,8", "share between 0 and 1"),
        ("endoflife: 0.8", "Did you mean 'end_of_life'"),
        ("cell_table: ../other.csv", "no setting 'cell_table'"),
        ("columns: ../other.yaml", "name: value"),
        ("files: {a.csv: {layout: one-cell}}", "no setting 'layout'"),
        ("files: [a.csv]", "name: value"),
        ("layout: [auto]", "one name or number"),
        ("nominal_ah: yes", "one name or number"),
        ("spec: -3", "above 0"),
        ("by: {a: b}", "list"),
        ("spec: 1\n\tby: [", r"not YAML.*line 2"),
        ("spec: !!python/object/apply:os.getcwd []", "not YAML"),
        ("cycle,discharge_ah\n1,2", "name: value"),
    ],
)
def test_bad_settings_are_named(folder, text, cause):
    (folder / "battbench.yaml").write_text(text)
    with pytest.raises(UserError, match=rf"battbench\.yaml.*{cause}"):
        read_cells(folder)


def test_settings_of_two_authors_are_merged_unless_they_clash(tmp_path):
    edited_settings(tmp_path, [SettingEdit("spec", None, 500)]).save(tmp_path)
    stale = [SettingEdit("spec", None, None), SettingEdit("end_of_life", None, 0.85)]
    edited_settings(tmp_path, stale).save(tmp_path)
    assert Settings.beside(tmp_path).to_dict() == {"end_of_life": 0.85, "spec": 500}
    assert edited_settings(tmp_path, [SettingEdit("spec", None, 500)]) is None
    with pytest.raises(UserError, match="changed elsewhere meanwhile, to 500"):
        edited_settings(tmp_path, [SettingEdit("spec", None, 600)])


def test_a_cell_is_left_out_with_its_reason(folder, inspected):
    (folder / "cells.csv").write_text("cell,Leave out\na,leaked at the seal\nb,no\n")
    found = inspected(folder)
    assert [cell["id"] for cell in found["cells"]] == ["b"]
    assert found["left_out"] == [{"id": "a", "reason": "leaked at the seal"}]
    assert found["warnings"] == ["Left out, as the cell table says: a (leaked at the seal)."]
    assert len(inspected(folder, "--ignore-saved")["cells"]) == 2
    (folder / "cells.csv").write_text("cell,leave_out\na,x\nb,x\n")
    with pytest.raises(UserError, match="leaves out a, b, and no other"):
        read_cells(folder)


@pytest.mark.parametrize("cached_from_bytes", [0, 2**30])
def test_only_changed_files_are_parsed_again(tmp_path, monkeypatch, log, cached_from_bytes):
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(measured, "CACHED_FROM_BYTES", cached_from_bytes)
    opened, real = [], building.read_tables
    monkeypatch.setattr(building, "read_tables", lambda f, o: opened.append(f.name) or real(f, o))
    folder, rows = tmp_path / "test", log.rows
    for number in (1, 2):
        write_fade(folder / f"cell_{number}.csv", 2 + number / 20)
    (folder / "rig").mkdir()
    write(folder / "rig/part1.csv", rows[rows.cycle <= 3])
    write(folder / "rig/part2.csv", rows[rows.cycle.between(4, 5)])

    def read():
        opened.clear()
        reading = read_cells(folder)
        assert reading.parsed == [name.replace("part", "rig/part") for name in opened]
        return [(one.cell.record.digest, one.cell.notes, one.origin) for one in reading.found]

    first = read()
    assert len(opened) == 4
    assert (read(), opened) == (first, [])
    write_fade(folder / "cell_2.csv", 2.1, cycles=70)
    write(folder / "rig/part2.csv", rows[rows.cycle > 3])
    second = read()
    assert opened == ["cell_2.csv", "part2.csv"]
    for entry in (tmp_path / "home").rglob("*.npz"):
        with np.load(entry, allow_pickle=False) as arrays:
            assert all(arrays[name].dtype != object for name in arrays)
    for entry in (tmp_path / "home").rglob("*.*"):
        entry.unlink()
        entry.write_bytes(b"PK\x03\x04 damaged")
    assert (read(), len(opened)) == (second, 4)
    assert second != first
    Settings(files={"cell_1.csv": {"decimal": "point"}}).save(folder)
    assert (read(), opened) == (second, ["cell_1.csv"])


def test_the_cache_tells_a_zips_members_apart(tmp_path, folder):
    with zipfile.ZipFile(tmp_path / "test.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    for _ in range(2):
        assert lives(read_cells(tmp_path / "test.zip", nominal_ah=2).cells) == {"a": 41, "b": 46}


@pytest.mark.skipif(os.name == "nt", reason="links need privileges on Windows")
def test_a_confined_reading_follows_no_link_that_leads_out(tmp_path, folder):
    write_fade(tmp_path / "other/c.csv", 2.1)
    (tmp_path / "table.csv").write_text("cell,group\na,outside\n")
    for name, target in {"c.csv": "other/c.csv", "more": "other", "cells.csv": "table.csv"}.items():
        (folder / name).symlink_to(tmp_path / target)
    assert read_cells(folder).cells[0].group == "outside"
    reading = read_cells(folder, confined=True)
    assert [(cell.id, cell.group) for cell in reading.cells] == [("a", ""), ("b", "")]
    assert sorted(reading.failed) == ["c.csv", "cells.csv", "more"]
    (folder / "battbench.yaml").symlink_to(tmp_path / "table.csv")
    with pytest.raises(UserError, match="link to a place outside"):
        read_cells(folder, confined=True)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (
            b"Rig 4\nOperator;x\nLauf;Wert 1;Wert 2\n1;2,0;3\n2;1,9;3\n",
            ["Lauf", "Wert 1", "Wert 2"],
        ),
        ("a\tb\nmin\t\n1\t2\n2\t3\n".encode("utf-16"), ["a", "b"]),
        (b"1,2\n2,3\n", []),
        (bytes(range(256)) * 9, []),
        (b"", []),
    ],
)
def test_first_rows_find_the_likely_names(tmp_path, content, names):
    (tmp_path / "file").write_bytes(content)
    assert first_rows(tmp_path / "file", Options()).names == names
