"""A long sweep must neither pile up garbage nor walk every import after each job."""

import gc
import importlib
import weakref

import pytest

from battbench.commands.garbage import importing, job_among_many


class Loop:
    def __init__(self):
        self.itself = self


@pytest.fixture(autouse=True)
def _thawed():
    gc.unfreeze()
    yield
    gc.unfreeze()


def test_a_job_that_imports_is_frozen_without_its_garbage(tmp_path, monkeypatch):
    (tmp_path / "imported_by_a_job.py").write_text("TABLE = [[]]\n")
    monkeypatch.syspath_prepend(tmp_path)
    with job_among_many():
        table = importlib.import_module("imported_by_a_job").TABLE
        garbage = weakref.ref(Loop())
    assert garbage() is None
    assert not any(tracked is table for tracked in gc.get_objects())


def test_what_outlives_a_later_job_is_freed_with_the_next():
    with job_among_many():
        config = Loop()
    left = weakref.ref(config)
    with job_among_many():
        del config
    assert left() is None


def test_imports_are_frozen_and_collection_is_on_again_after_them(tmp_path, monkeypatch):
    (tmp_path / "imported_heavily.py").write_text("TABLE = [[]]\n")
    monkeypatch.syspath_prepend(tmp_path)
    with importing():
        table = importlib.import_module("imported_heavily").TABLE
    assert gc.isenabled()
    assert not any(tracked is table for tracked in gc.get_objects())
