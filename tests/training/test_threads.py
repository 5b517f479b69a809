"""Small work gets one thread, the user's choice holds, and the caller's settings come back."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
import torch
from lightning.pytorch import Callback
from threadpoolctl import threadpool_info, threadpool_limits

import battbench
from battbench.models.mean import Mean
from battbench.training import threads
from tests.small import OBSERVE, small_run

CALLERS = 3


def counts():
    return {pool["num_threads"] for pool in threadpool_info()} | {torch.get_num_threads()}


@pytest.fixture(autouse=True)
def _three_threads_on_four_cores(monkeypatch):
    for variables in threads._VARIABLES.values():
        for variable in variables:
            monkeypatch.delenv(variable, raising=False)
    for variable in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("joblib.cpu_count", lambda: 4)
    battbench.method("flagship")  # Loads scipy's BLAS, so that it is among those set here.
    before = torch.get_num_threads()
    with threadpool_limits(CALLERS):
        torch.set_num_threads(CALLERS)
        yield
        assert counts() == {CALLERS}
        torch.set_num_threads(before)


def seen_by_an_estimator(cells, **settings):
    seen = set()

    class Probe(Mean):
        def fit(self, *arguments):
            seen.update(counts())
            return super().fit(*arguments)

    method = replace(battbench.method("mean"), model=Probe)
    battbench.run(method, cells, observe=OBSERVE, split="none", **settings)
    return seen


def test_an_estimator_gets_one_thread_unless_the_user_chooses(cells, monkeypatch):
    assert seen_by_an_estimator(cells) == {1}
    assert seen_by_an_estimator(cells, threads=2) == {2}
    monkeypatch.setenv("OMP_NUM_THREADS", str(CALLERS))
    assert seen_by_an_estimator(cells) == {CALLERS}


@pytest.mark.parametrize(("hidden", "expected"), [([8], 1), ([600, 600], CALLERS)])
def test_a_network_gets_threads_by_its_size(cells, hidden, expected):
    class Probe(Callback):
        def on_train_batch_end(self, trainer, *_):
            assert torch.get_num_threads() == expected
            raise StopAsyncIteration

    with pytest.raises(StopAsyncIteration):
        small_run("feature_mlp", cells, **{"model.hidden": hidden, "trainer.callbacks": [Probe()]})


def test_large_work_stays_within_a_slurm_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    with threads.threads_of_run(None), threads.threads_for(large=True):
        assert counts() == {2}


@pytest.mark.parametrize(("first", "expected"), [("torch", CALLERS), ("xgboost", 1)])
def test_on_macos_torch_starts_no_threads_if_xgboost_was_imported_before_it(
    monkeypatch, first, expected
):
    pretended = SimpleNamespace(
        platform="darwin", modules=dict.fromkeys([first, "xgboost", "torch"])
    )
    monkeypatch.setattr(threads, "sys", pretended)
    assert threads._count("torch", large=True, callers=CALLERS) == expected
