"""What SLURM has made of this process."""

import os
import signal
import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


def is_distributed(trainer: Mapping[str, Any]) -> bool:
    """Whether these arguments of a Trainer may ask for several processes."""
    devices = trainer.get("devices", 1)
    count = len(devices) if isinstance(devices, list | tuple) else devices
    return count != 1 or trainer.get("num_nodes", 1) != 1


def shares_job(trainer: Mapping[str, Any]) -> bool:
    """Whether `srun` started this command once for each device, to train one network together.

    SLURM_NTASKS would not tell: a batch script has it too, and may start a command only once.
    """
    return is_distributed(trainer) and int(os.environ.get("SLURM_STEP_NUM_TASKS", 1)) > 1


def is_follower(trainer: Mapping[str, Any]) -> bool:
    """Whether this process only helps to train, while another writes and logs the run."""
    return shares_job(trainer) and int(os.environ.get("SLURM_PROCID", 0)) > 0


def was_requeued() -> bool:
    return int(os.environ.get("SLURM_RESTART_COUNT", 0)) > 0


@contextmanager
def requeue_on_warning() -> Iterator[None]:
    """Requeue the job at SIGUSR1, as Lightning does for `#SBATCH --signal=SIGUSR1@90`.

    Lightning's own handler is off, as it would load one stack's checkpoint into every stack.
    """
    if (
        "SLURM_JOB_ID" not in os.environ
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGUSR1) != signal.SIG_DFL
    ):
        yield
        return
    signal.signal(signal.SIGUSR1, _requeue)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)


def _requeue(*_: object) -> None:
    if int(os.environ.get("SLURM_PROCID", 0)) == 0:
        # The id of an array's last task is also the whole array's, so a task is named in full.
        array, task = (os.environ.get(f"SLURM_ARRAY_{part}_ID") for part in ("JOB", "TASK"))
        job = f"{array}_{task}" if array else os.environ["SLURM_JOB_ID"]
        subprocess.run(["scontrol", "requeue", job], check=True)
