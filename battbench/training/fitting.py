"""Fits a method to the training cells of each fold. No test cell of a fold reaches its fit."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from battbench.base.cache import added_field, digest
from battbench.base.progress import progress_bar
from battbench.base.specs import check_settings
from battbench.cell import Cell
from battbench.data.provenance import data_digest
from battbench.errors import MismatchError, UserError, check_count
from battbench.evaluation.conformal import MIN_CELLS
from battbench.evaluation.splits import Fold, Split
from battbench.training.domain import Domain
from battbench.training.ensemble import Ensemble, fit_estimator
from battbench.training.finetuning import Start
from battbench.training.forecasting import fit_forecaster
from battbench.training.intervals import Calibration, Interval, calibrate
from battbench.training.method import Method
from battbench.training.samples import Samples, Sampling, collect
from battbench.training.tasks import FitLog, Task, make_task

_MIN_LABS = 3


@dataclass(frozen=True)
class Plan:
    """How a method is applied to cells.

    Attributes:
        by_protocol: calibrate on folds that share no protocol, as the test folds do not.
        start: a fitted network to fine-tune.
        references: how many cells of each test set are given whole, and not scored. In a running
            test it may be `all`: the other cells of the experiment, as they then stood.
        by_lab: calibrate on labs left out, where the training cells are from three or more.
    """

    sampling: Sampling = field(default_factory=Sampling)
    interval: Interval = field(default_factory=Interval)
    by_protocol: bool = False
    start: Start | None = None
    references: int | str = added_field(0)
    by_lab: bool = added_field(False)

    def __post_init__(self) -> None:
        if self.sampling.observe != "running":
            check_count("references", self.references, minimum=0)
        elif self.references not in (0, "all"):
            raise UserError(f"With observe=running, references is 0 or all, not {self.references}.")


class Fit(NamedTuple):
    """All that is learnt from one fold's training cells."""

    ensemble: Ensemble
    calibration: Calibration
    domain: Domain


_SHARED: ContextVar[dict[str, tuple[Ensemble, FitLog]]] = ContextVar("shared")


@contextmanager
def forecasters_shared() -> Iterator[None]:
    """Within it, runs on the same cells share a forecaster's fits, which know of no moment."""
    token = _SHARED.set({})
    try:
        yield
    finally:
        _SHARED.reset(token)


def fit_folds(method: Method, folds: dict[int, list[Cell]], plan: Plan, log: FitLog) -> list[Fit]:
    """A fit for each fold's training cells. The networks of all folds train together."""
    input, sampling = method.seen_input, plan.sampling
    cells = list(dict.fromkeys(cell for train in folds.values() for cell in train))
    pool = collect(input, cells, lambda cell: sampling.training(cell, input, method.window))

    if method.is_forecaster:
        return _fit_forecasters(method, folds, pool, plan, log)

    inner = {
        fold: _calibration_folds([cell for cell in train if cell in pool.rows], plan)
        for fold, train in folds.items()
    }
    jobs: list[tuple[Method, list[Cell], int | None]] = []
    jobs += [(method, train, fold) for fold, train in folds.items()]
    for own in inner.values():
        for index, part in enumerate(own):
            seed = method.seeds[index % len(method.seeds)]
            jobs.append((replace(method, seeds=(seed,)), part.train, None))

    starts: list[Ensemble | None] = [plan.start.ensemble if plan.start else None] * len(jobs)
    if method.pretrain and plan.start is None:
        wide_pool = _pretraining_pool(method, cells, sampling)
        tasks = [make_task(own, wide_pool, train) for own, train, _ in jobs]
        _fit(wide_pool, tasks, log)
        starts = [task.ensemble for task in tasks]
    tasks = [
        make_task(own, pool, train, fold, start, bool(plan.start and plan.start.rescale))
        for (own, train, fold), start in zip(jobs, starts, strict=True)
    ]
    _fit(pool, tasks, log)

    extra = iter(tasks[len(folds) :])
    fitted = []
    for task, own in zip(tasks, inner.values(), strict=False):
        held_out = [(next(extra).ensemble, pool.of(part.test["test"])) for part in own]
        calibration = calibrate(plan.interval, task.ensemble, held_out, pool.of(task.cells[:1]))
        fitted.append(Fit(task.ensemble, calibration, Domain.of(pool.of(task.cells))))
    return fitted


def _fit_forecasters(
    method: Method, folds: dict[int, list[Cell]], pool: Samples, plan: Plan, log: FitLog
) -> list[Fit]:
    fitted, shared = [], _SHARED.get({})
    with progress_bar(f"Fitting {method.name}", len(folds)) as advance:
        for train in folds.values():
            if not (samples := pool.of(train)).rows:
                raise MismatchError(
                    f"No training cell can be seen alive at observe={plan.sampling.observe}."
                )
            calibrated = (plan.interval, plan.by_protocol, plan.by_lab)
            if (key := digest(method.to_config(), data_digest(train), calibrated)) not in shared:
                inner, cost = _calibration_folds(train, plan), FitLog()
                shared[key] = fit_forecaster(method, train, inner, pool.x.shape[1:], cost), cost
            ensemble, cost = shared[key]
            log.seconds += cost.seconds
            log.samples_seen += cost.samples_seen
            fitted.append(Fit(ensemble, Calibration(), Domain.of(samples)))
            advance(1)
    return fitted


def _calibration_folds(sampled: list[Cell], plan: Plan) -> list[Fold]:
    """Folds of labs, or else of the cells with a known life, with the censored in all training."""
    labelled = [cell for cell in sampled if not cell.censored]
    if not plan.interval.needs_folds or len(labelled) < MIN_CELLS:
        return []
    labs = sorted({cell.lab for cell in labelled})
    if plan.by_lab and len(labs) >= _MIN_LABS and all(labs):
        count = min(plan.interval.folds, len(labs))
        return [
            Fold(
                [cell for cell in sampled if cell.lab not in labs[index::count]],
                {"test": [cell for cell in sampled if cell.lab in labs[index::count]]},
            )
            for index in range(count)
        ]
    protocols = len({cell.record.protocol for cell in labelled})
    by_protocol = plan.by_protocol and protocols > 2
    count = min(plan.interval.folds, protocols if by_protocol else len(labelled))
    censored = [cell for cell in sampled if cell.censored]
    folds = Split("protocol" if by_protocol else "kfold", count)(labelled)
    return [replace(fold, train=fold.train + censored) for fold in folds]


def _pretraining_pool(method: Method, cells: Sequence[Cell], sampling: Sampling) -> Samples:
    """The samples of every input in `method.pretrain`, as one pool."""
    pools = []
    for changes in method.pretrain:
        check_settings("pretrain", type(method.input), changes)
        input = replace(method, input=replace(method.input, **changes)).seen_input
        cycles = {cell: sampling.training(cell, input, method.window) for cell in cells}
        pools.append(collect(input, cells, cycles.__getitem__))
    pools = [pool for pool in pools if pool.rows]
    rows: dict[Cell, np.ndarray] = {}
    for pool, first in zip(pools, np.cumsum([0, *(len(p.x) for p in pools)]), strict=False):
        for cell, own in pool.rows.items():
            rows[cell] = np.concatenate([rows.get(cell, own[:0]), first + own])
    x, anchors = (np.concatenate([getattr(p, name) for p in pools]) for name in ("x", "anchors"))
    return Samples(x, anchors, rows)


def _fit(pool: Samples, tasks: Sequence[Task], log: FitLog) -> None:
    if tasks[0].ensemble.method.is_network:
        from battbench.training.networks.train import train_networks

        train_networks(pool.x, tasks, log)
        return
    for task in tasks:
        ensemble, method = task.ensemble, task.ensemble.method
        x = ensemble.x_scaler.scale_and_fill(pool.x[task.rows]).reshape(len(task.rows), -1)
        seeds = method.seeds if getattr(method.model, "uses_seed", True) else method.seeds[:1]
        started = time.perf_counter()
        states = [fit_estimator(method, x, task.y, task.cell, seed) for seed in seeds]
        log.seconds += time.perf_counter() - started
        log.samples_seen += len(seeds) * int(np.isfinite(task.y).any(axis=1).sum())
        ensemble.states = states * (len(method.seeds) // len(seeds))
