"""How many threads BLAS, OpenMP and torch get. Every limit is lifted again when its block ends.

On small arrays threads only wait for one another, and spin while they wait, so small work gets one.
"""

import functools
import multiprocessing
import os
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from threadpoolctl import ThreadpoolController

from battbench.errors import check_count

LARGE_TABLE_VALUES = 5_000_000
"""From this many values in its table of samples, an estimator gets all the cores."""
LARGE_STEP_VALUES = 1_000_000
"""From this many weights and activations in one member's step, a network does."""

_VARIABLES = {
    "blas": ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "OMP_NUM_THREADS"),
    "openmp": ("OMP_NUM_THREADS",),
    "torch": ("OMP_NUM_THREADS", "MKL_NUM_THREADS"),
}
_chosen: ContextVar[int | None] = ContextVar("chosen_threads", default=None)
_callers: ContextVar[Mapping[str, int] | None] = ContextVar("callers_threads", default=None)


class _Pool(NamedTuple):
    name: str
    kind: str
    threads: int
    resize: Callable[[int], None]


@contextmanager
def threads_of_run(chosen: int | None) -> Iterator[None]:
    """Around a whole run. `chosen` is the key `threads`, which then holds for all work inside."""
    if chosen is not None:
        check_count("threads", chosen)
    token = _chosen.set(chosen)
    try:
        # Outside a fit, the only large work is that of a frozen image backbone.
        with _limited(large=("torch", "openmp")):
            yield
    finally:
        _chosen.reset(token)


@contextmanager
def threads_for(large: bool) -> Iterator[None]:
    """One thread for small work, and the usable cores for large, unless the user has chosen."""
    with _limited(large=_VARIABLES if large else ()):
        yield


def usable_cores() -> int:
    """What the process's affinity, its container's quota and its SLURM allocation all allow."""
    from joblib import cpu_count

    allocated = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return min(cpu_count(), int(allocated)) if allocated.isdigit() else cpu_count()


@contextmanager
def _limited(large: Collection[str]) -> Iterator[None]:
    pools = _pools()
    # Large work inside small work may go back up to what the caller had, and no further.
    callers = {pool.name: pool.threads for pool in pools} | dict(_callers.get() or {})
    with ExitStack() as restore:
        restore.callback(_callers.reset, _callers.set(callers))
        for pool in pools:
            count = _count(pool.kind, pool.kind in large, callers[pool.name])
            if count != pool.threads:
                restore.callback(pool.resize, pool.threads)
                pool.resize(count)
        yield


def _count(kind: str, large: bool, callers: int) -> int:
    if chosen := _chosen.get():
        return chosen
    if callers == 1 or _set_by_user(kind):
        return callers
    return min(callers, usable_cores()) if large and not _runtimes_clash(kind) else 1


def _runtimes_clash(kind: str) -> bool:
    """On macOS these each bring an OpenMP, and one crashes if it starts threads after another's
    import (xgboost issues 7518 and 11500). On one thread, neither order of import matters.
    """
    if sys.platform != "darwin" or kind == "blas":
        return False
    loaded = [name for name in list(sys.modules) if name in ("torch", "xgboost", "sklearn")]
    return len(loaded) > 1 and (kind == "openmp" or loaded[0] != "torch")


def _set_by_user(kind: str) -> bool:
    # joblib fills in every variable that the user left unset with its worker's share of the cores.
    if multiprocessing.current_process().name.startswith("LokyProcess"):
        return False
    return any(os.environ.get(variable) for variable in _VARIABLES[kind])


def _pools() -> list[_Pool]:
    """The thread pools of the libraries loaded so far. None is imported for the purpose."""
    pools = []
    if torch := sys.modules.get("torch"):
        # First, because torch sizes its OpenMP's pool when it is first asked.
        pools.append(_Pool("torch", "torch", torch.get_num_threads(), torch.set_num_threads))
    for library in _controller(len(sys.modules)).lib_controllers:
        # torch's OpenMP follows torch, whose own variables would otherwise be overruled.
        if not (torch and library.user_api == "openmp" and _set_by_user("torch")):
            count = library.num_threads or 1
            pools.append(_Pool(library.filepath, library.user_api, count, library.set_num_threads))
    return [pool for pool in pools if pool.kind in _VARIABLES]


@functools.lru_cache(maxsize=1)
def _controller(modules_loaded: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
