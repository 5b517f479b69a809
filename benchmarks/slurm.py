"""Runs a sweep, `bench`, DDP and requeued jobs on a real SLURM of its own, on loopback.

    python benchmarks/slurm.py [sweep] [bench] [ddp] [requeue]

It takes Linux, root, the `slurm` extra, and Debian's slurmctld, slurmd, slurm-client and munge.
It touches no SLURM that is installed: its config, key, ports and files are in a temporary folder.
"""

import json
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

RUN = [sys.executable, "-m", "battbench", "run"]
SMALL = ["data.cells=16", "data.typical_life=70", "observe=20", "split=holdout", "seeds=[0,1]"]
SMALL += ["interval.method=none", "trainer.max_epochs=6", "training.steps_per_epoch=4"]
DDP = ["trainer=ddp", "trainer.accelerator=cpu"]
SUBMITIT = ["-m", "hydra/launcher=submitit_slurm", "hydra.launcher.timeout_min=30"]
PATIENCE_S = 600

CONFIG = """
ClusterName=loopback
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
KillWait=5
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName=localhost NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=localhost Default=YES State=UP
"""

OWN_FILES = {
    "own_net.py": """
from torch import nn

class Net(nn.Linear):
    def __init__(self, input_shape, outputs):
        super().__init__(input_shape[0], outputs)
""",
    "own/model/net.yaml": """# @package _global_
defaults: [override /input: features, override /target: cycle_life]
model: {_target_: own_net.Net, name: net}
seeds: [0]
trainer: {max_epochs: 3}
""",
    "own/board/two.yaml": """
data:
  few: {set: simulated, overrides: [data.cells=12, data.typical_life=70, observe=20]}
  more: {set: simulated, overrides: [data.cells=16, data.typical_life=70, observe=20]}
""",
}

# Holds a job's first start in its fourth epoch, so that there is a moment at which to requeue it.
PAUSE = """
import os, pathlib, time
from lightning.pytorch import Callback

class Pause(Callback):
    works_on_stack = True

    def on_train_epoch_start(self, trainer, module):
        if trainer.current_epoch == 3 and "SLURM_RESTART_COUNT" not in os.environ:
            if trainer.is_global_zero:
                pathlib.Path("paused").write_text(os.environ["SLURM_JOB_ID"])
            while not trainer.received_sigterm:
                time.sleep(0.1)
"""


def output_of(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    if done.returncode:
        sys.exit(f"{shlex.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def wait_until(holds: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not holds():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting until {what}.")
        time.sleep(0.5)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def loopback_slurm(folder: Path) -> Iterator[None]:
    def start(*command: str) -> None:
        log = running.enter_context((folder / f"{command[0]}.log").open("w"))
        daemon = running.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
        running.callback(daemon.terminate)

    host, ports = socket.gethostname().split(".")[0], [free_port(), free_port()]
    (folder / "slurm.conf").write_text(CONFIG.format(host=host, ports=ports, folder=folder))
    os.environ |= {"SLURM_CONF": str(folder / "slurm.conf"), "GLOO_SOCKET_IFNAME": "lo"}
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as running:
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists, "munged listens")
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: output_of("sinfo", "-h", "-o", "%t") == "idle", "the node is up")
        running.callback(wait_until, queue_is_empty, "the jobs have ended")
        running.callback(output_of, "scancel", "--partition=all")
        yield


def queue_is_empty() -> bool:
    return not output_of("squeue", "-h")


def sbatch(folder: str, flags: list[str], *command: str) -> None:
    script = f"exec {shlex.join([*command, f'hydra.run.dir={folder}'])}"
    output_of("sbatch", f"--output={folder}.log", "--open-mode=append", *flags, "--wrap", script)


def check_same(what: str, ours: Path, theirs: Path, tolerance: float = 0) -> None:
    if not (ours / "run.json").exists():
        logs = [*Path().glob(f"{ours.parts[0]}.log"), *Path(ours.parts[0]).rglob("*log.err")]
        sys.exit(f"{what} did not finish:\n" + "\n".join(log.read_text() for log in logs))
    tables = [pd.read_csv(folder / "predictions.csv") for folder in (ours, theirs)]
    pd.testing.assert_frame_equal(*tables, rtol=tolerance, atol=0)
    print(f"ok: {what}")


def sweep() -> None:
    grid = ["model=variance,feature_mlp", *SMALL]
    output_of(*RUN, "-m", *grid, "hydra.sweep.dir=here")
    table = output_of(*RUN, *SUBMITIT, *grid, "hydra.sweep.dir=there")
    assert table.count(" done ") == 2, table
    for job in sorted(Path("here").glob("model=*")):
        check_same(f"{job.name.split(',')[0]} in a sweep", "there" / Path(job.name), job)


def bench() -> None:
    """With a model and a board from outside, which the jobs must find too."""
    for name, text in OWN_FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    job = [*RUN[:-1], "bench", "net", "--board", "two", "--config-dir", "own"]
    job.append("interval.method=none")
    here = output_of(*job, "--output", "rows_here", "--json")
    there = output_of(*job, *SUBMITIT[1:], "--output", "rows_there", "--json")
    assert here == there, there
    assert len(list(Path("rows_there").rglob("*_log.out"))) == 2, "Each row is a job of SLURM."
    print("ok: bench")


def ddp() -> None:
    # Without batch norm or dropout, splitting a batch between processes changes only rounding.
    job = ["model=feature_mlp", *SMALL]
    output_of(*RUN, *job, "hydra.run.dir=single")
    sbatch("spawned", ["--cpus-per-task=2"], "srun", *RUN, *job, *DDP)
    sbatch("tasks", ["--ntasks-per-node=2"], "srun", *RUN, *job, *DDP)
    launched = ["hydra.launcher.tasks_per_node=2", "hydra.sweep.dir=swept", "hydra.sweep.subdir=0"]
    output_of(*RUN, *SUBMITIT, *job, *DDP, *launched)
    wait_until(queue_is_empty, "the DDP jobs have ended")
    ways = {
        "spawned": "DDP spawned by one task",
        "tasks": "DDP with a task for each device",
        "swept/0": "DDP with a task for each device, through submitit",
    }
    for folder, what in ways.items():
        check_same(what, Path(folder), Path("single"), tolerance=1e-3)
        assert len(wandb_ids(Path(folder))) == 1, "Only one process may log."


def requeue() -> None:
    Path("pause.py").write_text(PAUSE)
    job = ["model=knot_cnn", *SMALL]
    output_of(*RUN, *job, "hydra.run.dir=unbroken")
    output_of(*RUN, *job, *DDP, "hydra.run.dir=unbroken_ddp")
    job.append("trainer.callbacks={_target_:pause.Pause}")

    sbatch("warned", ["--requeue", "--ntasks-per-node=2"], "srun", *RUN, *job, *DDP)
    interrupt("scancel", "--signal=USR1")
    wait_until(queue_is_empty, "the requeued job has ended")
    check_resumed("a DDP job that requeues itself at SIGUSR1", Path("warned"), Path("unbroken_ddp"))

    launched = [*RUN, *SUBMITIT, *job, "hydra.sweep.dir=preempted", "hydra.sweep.subdir=0"]
    with subprocess.Popen(
        launched, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as waiting:
        try:
            interrupt("scontrol", "requeue")
            assert waiting.wait(PATIENCE_S) == 0, "The sweep did not wait for its requeued job."
        finally:
            waiting.kill()
    check_resumed("a sweep's job that SLURM requeues", Path("preempted/0"), Path("unbroken"))


def interrupt(*command: str) -> None:
    paused = Path("paused")
    wait_until(lambda: paused.exists() and paused.read_text(), "the job has paused")
    job = paused.read_text()
    paused.unlink()
    output_of(*command, job)
    wait_until(lambda: output_of("squeue", "-h", "-j", job, "-o", "%t") == "PD", "it is requeued")
    # SLURM holds a requeued job for two minutes, until its old credential has expired.
    output_of("scontrol", "update", f"JobId={job}", "StartTime=now")


def check_resumed(what: str, folder: Path, unbroken: Path) -> None:
    check_same(what, folder, unbroken)
    notes = json.loads((folder / "run.json").read_text())["notes"]
    assert any("went on from checkpoints" in note for note in notes), notes
    first, second = wandb_ids(folder)
    assert first == second, "Both parts must be one run at wandb."


def wandb_ids(folder: Path) -> list[str]:
    return [part.name.rpartition("-")[2] for part in folder.glob("wandb/offline-run-*")]


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sweep, bench, ddp, requeue)}
    os.environ["WANDB_MODE"] = "offline"
    with tempfile.TemporaryDirectory() as scratch, loopback_slurm(Path(scratch)):
        os.chdir(scratch)
        print(output_of("sinfo", "--version"))
        for name in sys.argv[1:] or parts:
            parts[name]()
