"""Labels fitted to a cell's whole life are slow to find, so each is found once."""

from collections.abc import Callable, Hashable
from weakref import WeakKeyDictionary

import numpy as np

from battbench.base.cache import cached_array, code_digest, digest
from battbench.cell import Cell

_IN_MEMORY: WeakKeyDictionary[Cell, dict[Hashable, np.ndarray]] = WeakKeyDictionary()


def cached_label(cell: Cell, fit: Callable[..., np.ndarray], *settings: Hashable) -> np.ndarray:
    """`fit(cell, *settings)`, from memory or disk if it was found before."""
    known, key = _IN_MEMORY.setdefault(cell, {}), (fit.__module__, fit.__name__, settings)
    if key not in known:
        content = cell.record.digest, cell.cycle_life, code_digest("targets", "data/life.py")
        known[key] = cached_array("labels", digest(key, content), lambda: fit(cell, *settings))
    return known[key]


def until_end_of_life(cell: Cell, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The cycles and values of a per-cycle field, without any after the end of life.

    Check-ups are joined by straight lines, as they are for the life. A label may look ahead.
    """
    cycle, values = cell.record.measured(name)
    if cell.record.check_ups and len(cycle):
        every = np.arange(cycle[0], cycle[-1] + 1)
        cycle, values = every, np.interp(every, cycle, values)
    alive = cycle <= (cell.cycle_life or np.inf)
    return cycle[alive].astype(float), values[alive]


def for_every_sample(names: list[str], values: np.ndarray, count: int) -> dict[str, np.ndarray]:
    return {name: np.full(count, value) for name, value in zip(names, values, strict=True)}
