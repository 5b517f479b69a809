import json
import os
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest

import battbench
from battbench.cell import Curves
from battbench.data.provenance import data_digest
from battbench.data.store import read_store, stored, write_store
from battbench.errors import UserError

CONVERT = """
import os, sys
from battbench.data.sets.simulated import simulate
from battbench.data.store import stored

def convert():
    print("converting", flush=True)
    for index, cell in enumerate(simulate(4, typical_life=100)):
        if index == 2 and sys.argv[1] == "die":
            os._exit(9)
        yield cell

print(len(stored("shared", convert)))
"""


def start(home, mode):
    environment = os.environ | {"BATTBENCH_HOME": str(home)}
    command = [sys.executable, "-c", CONVERT, mode]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_cells_come_back_whole(cells, tmp_path):
    write_store(tmp_path / "cells.h5", cells)
    back = read_store(tmp_path / "cells.h5")
    assert data_digest(back) == data_digest(cells)
    assert [(c.notes, c.simulated) for c in back] == [(c.notes, c.simulated) for c in cells]


def test_what_version_2_added_comes_back(cells, tmp_path):
    curves = cells[0].record.discharge_curves
    changes = Curves(curves.cycle, curves.span_v, curves.capacity_ah, known_from=7)
    record = replace(cells[0].record, discharge_changes=changes, axis="rows", end_of_life=0.9)
    write_store(tmp_path / "cells.h5", [replace(cells[0], record=record, lab="A")])
    (back,) = read_store(tmp_path / "cells.h5")
    assert (back.record.digest, back.lab) == (record.digest, "A")
    assert record.digest != cells[0].record.digest


def test_conditions_dates_and_the_codes_of_notes_come_back(cells, tmp_path):
    date = np.datetime64("2025-03-01T08:00:00") + cells[0].record.cycle * np.timedelta64(3, "h")
    date[2] = np.datetime64("NaT")
    conditions = {"temperature_c": np.float64(45), "shape": "pouch", "channel": "007"}
    record = replace(cells[0].record, conditions=conditions, date=date, axis="days")
    note = battbench.Note.critical("doubtful_end", "it fell at once")
    write_store(tmp_path / "cells.h5", [replace(cells[0], record=record, notes=(note, "plain"))])
    (back,) = read_store(tmp_path / "cells.h5")
    assert (back.record.conditions, back.record.axis) == (conditions, "days")
    np.testing.assert_array_equal(back.view(5).date, date[:5])
    np.testing.assert_array_equal(back.record.after(5).date, date[5:])
    assert [(one.code, one.severity, one) for one in back.notes] == [
        ("doubtful_end", "critical", "it fell at once"),
        ("other", "info", "plain"),
    ]


def write_version_1(path, cells):
    added = {"lab", "formation_cycles", "source", "known_from", "discharge_changes", "axis"}
    added |= {"check_ups", "in_ah", "end_of_life", "end_of_life_of"}
    write_store(path, cells)
    with h5py.File(path, "r+") as file:
        index = json.loads(
            file.attrs["index"],
            object_hook=lambda entry: {k: entry[k] for k in entry.keys() - added},
        )
        file.attrs.update(format_version=1, index=json.dumps(index))


def test_a_version_1_store_opens_without_a_download_and_gets_its_lab(cells, tmp_path, monkeypatch):
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path))
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path))
    path = tmp_path / "stores" / "tongji.v1.h5"
    write_version_1(path, cells[:2])
    content = path.read_bytes()
    assert [(cell.id, cell.lab) for cell in battbench.load("tongji")] == [
        (cell.id, "Tongji") for cell in cells[:2]
    ]
    assert data_digest(stored("renamed", list, former_names=["tongji"])) == data_digest(cells[:2])
    assert path.read_bytes() == content


def test_two_jobs_at_once_convert_once(tmp_path):
    outputs = [job.communicate()[0] for job in [start(tmp_path, "live"), start(tmp_path, "live")]]
    assert sorted(outputs) == ["4\n", "converting\n4\n"]


def test_a_killed_job_leaves_no_store_and_the_next_one_cleans_up(tmp_path):
    start(tmp_path, "die").communicate()
    assert not list(tmp_path.rglob("*.h5"))
    assert list(tmp_path.rglob("*.partial"))
    assert start(tmp_path, "live").communicate()[0] == "converting\n4\n"
    assert not list(tmp_path.rglob("*.partial"))


def test_a_newer_or_damaged_store_is_named(cells, tmp_path):
    path = tmp_path / "cells.h5"
    write_store(path, cells[:1])
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(UserError, match="format 99"):
        read_store(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(UserError, match="is damaged"):
        read_store(path)


def test_a_cache_that_cannot_be_made_names_the_variable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "file"))
    with pytest.raises(UserError, match="BATTBENCH_HOME"):
        stored("any", list)
