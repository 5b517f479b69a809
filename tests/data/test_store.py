import os
import subprocess
import sys

import h5py
import pytest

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
