"""Training speed beside a stock Lightning loop, and what threads, cells and workers cost.

    python benchmarks/speed.py [training] [threads] [job] [scaling] [sweep] [start]

With no argument it runs them all. `threads`, `job` and `start` need the real cells.
On a busy machine, set OMP_NUM_THREADS=1 for `training`: the stock loop's threads would fight, and
flatter the ratio.
"""

import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch.utils.data import DataLoader, TensorDataset

import battbench

REPEATS, JOB_REPEATS, THREAD_REPEATS = 7, 5, 3
EPOCHS, STEPS_PER_EPOCH, BATCH_SIZE = 8, 20, 32
ENSEMBLES = {"1 seed": (1, "holdout"), "5 seeds": (5, "holdout"), "5 seeds x 5 folds": (5, "kfold")}
WORKERS = {
    "two workers": ["hydra.launcher.n_jobs=2"],
    "one worker": ["hydra.launcher.n_jobs=1"],
}
THREADED = {
    "`model=flagship data=matr split=kfold`": ["model=flagship", "data=matr", "split=kfold"],
    "`model=ic_cnn data=severson`": ["model=ic_cnn", "data=severson"],
}
IMPORTS = {
    "plainly": "import lightning.pytorch",
    "as the job does": "import gc; gc.disable(); import lightning.pytorch; gc.freeze()",
}
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
RUN = [sys.executable, "-m", "battbench", "run"]

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
WATCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Stock(LightningModule):
    """What the Lightning tutorial would have one write, less its logging."""

    def __init__(self, network: torch.nn.Module) -> None:
        super().__init__()
        self.network = network

    def training_step(self, batch: list[torch.Tensor], batch_index: int) -> torch.Tensor:
        return torch.nn.functional.mse_loss(self.network(batch[0]), batch[1])

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(self.parameters(), lr=3e-3)


class StepClock(Callback):
    """Times the training steps alone, as `fit_seconds` does."""

    seconds = started = 0.0

    def on_train_epoch_start(self, *_: object) -> None:
        self.started = time.perf_counter()

    def on_train_epoch_end(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self.started


def stock_samples_per_s(result: "battbench.prediction.result.Result") -> float:
    ensemble = result.predictors[0].ensemble
    count, outputs = STEPS_PER_EPOCH * BATCH_SIZE, ensemble.method.target.size
    data = TensorDataset(torch.randn(count, *ensemble.input_shape), torch.randn(count, outputs))
    clock = StepClock()
    quiet = dict.fromkeys(
        ["logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"], False
    )
    trainer = Trainer(max_epochs=EPOCHS, accelerator="cpu", callbacks=[clock], **quiet)
    trainer.fit(Stock(ensemble.network().train()), DataLoader(data, BATCH_SIZE, shuffle=True))
    return EPOCHS * count / clock.seconds


def training() -> None:
    """Ours and stock take turns, so that both meet the same load on the machine."""
    logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
    warnings.simplefilter("ignore")
    cells = battbench.load("simulated")
    print("| model | members | stock's threads | stock, samples/s | ours | ratio |")
    print("| --- " * 6 + "|")
    for model in ("ic_cnn", "knot_cnn"):
        for label, (seeds, split) in ENSEMBLES.items():
            ours, stock = [], []
            for _ in range(REPEATS):
                result = battbench.run(
                    model,
                    cells,
                    split=split,
                    seeds=list(range(seeds)),
                    batch_size=BATCH_SIZE,
                    interval={"method": "none"},
                    trainer={"max_epochs": EPOCHS},
                    training={"steps_per_epoch": STEPS_PER_EPOCH},
                )
                ours.append(result.log.samples_seen / result.log.seconds)
                stock.append(stock_samples_per_s(result))
            slow, fast = statistics.median(stock), statistics.median(ours)
            figures = f"{torch.get_num_threads()} | {slow:,.0f} | {fast:,.0f} | {fast / slow:.1f}"
            print(f"| `{model}` | {label} | {figures} |")


def seconds_of(*commands: list[str], threads: str | None = None) -> float:
    """The time until all the commands, started at once, have ended."""
    environment = {k: v for k, v in os.environ.items() if k not in THREAD_VARIABLES}
    environment |= dict.fromkeys(THREAD_VARIABLES if threads else (), threads or "")
    environment["WANDB_MODE"] = "offline"
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        running = [
            subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
            for command in commands
        ]
        if any([process.wait() for process in running]):  # noqa: C419, all must be waited for
            sys.exit(f"{' '.join(commands[0])} failed.")
        return time.perf_counter() - started


def threads() -> None:
    """Whole commands, in turns: on one thread, by default, and two at once by default."""
    print("| run | one thread, s | default | ratio | two at once | ratio |\n" + "| --- " * 6 + "|")
    for label, arguments in THREADED.items():
        command = [*RUN, *arguments, "logger=none"]
        seconds_of(command)  # Fills the caches.
        turns = [
            (seconds_of(command, threads="1"), seconds_of(command), seconds_of(command, command))
            for _ in range(THREAD_REPEATS)
        ]
        one, default, two = (statistics.median(own) for own in zip(*turns, strict=True))
        ratios = f"{default / one:.2f}", f"{two / default:.2f}"
        print(f"| {label} | {one:.1f} | {default:.1f} | {ratios[0]} | {two:.1f} | {ratios[1]} |")


def job() -> None:
    """The main job against its limit: a process that only imports Lightning, plus the steps.

    The job spares its imports the garbage collector, so a second limit does too.
    """
    turns: dict[str, list[tuple[float, ...]]] = {label: [] for label in IMPORTS}
    with tempfile.TemporaryDirectory() as folder:
        command = [*RUN, "model=ic_cnn", "data=severson", f"hydra.run.dir='{folder}'"]
        seconds_of(command)  # Fills the caches.
        for _ in range(JOB_REPEATS):
            imports = [seconds_of([sys.executable, "-c", code]) for code in IMPORTS.values()]
            whole = seconds_of(command)
            steps = json.loads(Path(folder, "run.json").read_text("utf-8"))["fit_seconds"]
            for own, importing in zip(turns.values(), imports, strict=True):
                own.append((importing, steps, whole, whole / (importing + steps)))
    print("| Lightning imported | import, s | training steps | whole job | ratio | range |")
    print("| --- " * 6 + "|")
    for label, own in turns.items():
        importing, steps, whole, ratio = map(statistics.median, zip(*own, strict=True))
        ratios = sorted(turn[-1] for turn in own)
        seconds = f"{importing:.1f} | {steps:.1f} | {whole:.1f}"
        print(f"| {label} | {seconds} | {ratio:.2f} | {ratios[0]:.2f} to {ratios[-1]:.2f} |")


def timed(*arguments: str, home: Path | None = None) -> tuple[float, float]:
    """Seconds and peak MB of `battbench run` in a process of its own."""
    environment = os.environ | ({"BATTBENCH_HOME": str(home)} if home else {})
    command = [*RUN, *arguments, "logger=none"]
    with tempfile.TemporaryDirectory() as folder:
        watch = [sys.executable, "-c", WATCH, *command]
        seconds, peak = subprocess.check_output(watch, cwd=folder, env=environment).split()
    return float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def scaling() -> None:
    """From an empty cache, with epochs that are whole passes, so that all work grows."""
    print("| cells | seconds | peak MB |\n| --- | --- | --- |")
    measured = []
    for count in (20, 200):
        with tempfile.TemporaryDirectory() as home:
            settings = "split=holdout", "training.steps_per_epoch=null", "trainer.max_epochs=10"
            measured.append(
                timed(f"data.cells={count}", "data.typical_life=250", *settings, home=Path(home))
            )
        print(f"| {count} | {measured[-1][0]:.1f} | {measured[-1][1]:.0f} |")
    print("| ratio | " + " | ".join(f"{b / a:.1f}" for a, b in zip(*measured, strict=True)) + " |")


def sweep() -> None:
    rates = ",".join(f"{step}e-3" for step in range(1, 7))
    grid = "-m", "model=ic_cnn,knot_cnn", f"training.learning_rate={rates}", "split=holdout"
    timed("model=ic_cnn", "trainer.max_epochs=1")  # Or one worker alone would fill the caches.
    seconds: dict[str, list[float]] = {label: [] for label in WORKERS}
    for _ in range(JOB_REPEATS):
        for label, settings in WORKERS.items():
            seconds[label].append(timed(*grid, "hydra/launcher=joblib", *settings)[0])
    two = statistics.median(seconds["two workers"])
    print("| 12 network jobs on | seconds | range | against two workers |\n" + "| --- " * 4 + "|")
    for label, turns in seconds.items():
        median, spread = statistics.median(turns), f"{min(turns):.0f} to {max(turns):.0f}"
        print(f"| {label} | {median:.0f} | {spread} | {median / two:.2f} |")


def start() -> None:
    """Needs the real cells."""
    seconds = [timed("model=variance", "data=severson")[0] for _ in range(REPEATS)]
    print(f"model=variance data=severson: {statistics.median(seconds):.2f} s from a warm store")


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {
        part.__name__: part for part in (training, threads, job, scaling, sweep, start)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
