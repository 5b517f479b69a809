"""Keeps Python's garbage collector off the million objects that imports make, and never free."""

import atexit
import functools
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@functools.cache
def collect_rarely() -> None:
    """Collecting during imports, and again on the way out, is a fifth of a short command's time."""
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)


@contextmanager
def importing() -> Iterator[None]:
    """Around heavy imports: no collection runs in them, and no later one looks at their objects."""
    modules, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if was_enabled:
            gc.enable()


@contextmanager
def job_among_many() -> Iterator[None]:
    """Free a job's garbage as it ends, and spare later collections what it imported."""
    collect_rarely()  # A launcher's worker does not start through the command line.
    modules = len(sys.modules)
    yield
    gc.collect()
    # Only after imports: what is frozen is never collected, and would pile up job after job.
    if len(sys.modules) > modules:
        gc.freeze()
