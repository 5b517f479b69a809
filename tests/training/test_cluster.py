"""What is made of SLURM's variables. `benchmarks/slurm.py` runs jobs on the real thing."""

import os
import signal

import pytest
from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment, SLURMEnvironment

import battbench
from battbench.training import cluster
from battbench.training.networks.settings import trainer_arguments, trainer_settings


@pytest.mark.parametrize(
    ("tasks", "environment", "start_method"),
    [(1, LightningEnvironment, "spawn"), (2, SLURMEnvironment, "popen")],
)
def test_ddp_spawns_in_one_task_and_joins_the_tasks_of_srun(
    monkeypatch, tasks, environment, start_method
):
    for name in ("NTASKS", "NTASKS_PER_NODE", "STEP_NUM_TASKS"):
        monkeypatch.setenv(f"SLURM_{name}", str(tasks))
    for name in ("PROCID", "LOCALID", "NODEID"):
        monkeypatch.setenv(f"SLURM_{name}", "0")
    method = battbench.method("ic_cnn", trainer="ddp", **{"trainer.accelerator": "cpu"})
    strategy = Trainer(**trainer_arguments(trainer_settings(method)), logger=False).strategy
    assert (type(strategy.cluster_environment), strategy._start_method) == (
        environment,
        start_method,
    )
    assert strategy.world_size == 2


def test_tasks_that_do_not_train_together_each_write_their_own_run(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    monkeypatch.setenv("SLURM_PROCID", "1")
    assert [cluster.is_follower({"devices": count}) for count in (1, 2)] == [False, True]


@pytest.mark.skipif(os.name != "posix", reason="SLURM's signals")
def test_slurms_warning_requeues_this_task_of_an_array_alone(monkeypatch):
    commands = []
    monkeypatch.setattr(cluster.subprocess, "run", lambda command, check: commands.append(command))
    for name, value in {"JOB_ID": "7", "ARRAY_JOB_ID": "7", "ARRAY_TASK_ID": "3"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    with cluster.requeue_on_warning():
        signal.raise_signal(signal.SIGUSR1)
    assert commands == [["scontrol", "requeue", "7_3"]]
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL
