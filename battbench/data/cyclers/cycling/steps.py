"""Makes one row for each discharge of a table that has rows for its steps, or samples of them."""

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.columns.table import Table

_JUDGED_STEPS = 21
_SAMPLES_IN_A_STEP = 4
"""With this many rows of one direction on end, they are samples of a counter."""


def take_discharges(table: Table, source: str) -> None:
    """`source` is the role of the capacity. A table of one row a cycle is left as it is."""
    values = table.values
    labels = values.get("cycle", np.arange(table.length))
    is_shared = (np.diff(labels) == 0).mean() > 0.1 if table.length > 1 else False
    way = _directions(table, source, is_shared)
    if way is None:
        return
    counts_steps = "cycle" in values and not is_shared and np.median(np.diff(labels)) == 1
    drawn = np.flatnonzero(way < 0)
    # A discharge is all that is drawn between two charges, under one label.
    turn = np.cumsum(way > 0)[drawn]
    is_new = np.diff(turn, prepend=-1) > 0
    if not counts_steps:
        is_new |= np.diff(labels[drawn], prepend=np.nan) != 0
    starts = np.flatnonzero(is_new)
    lasts = drawn[np.append(starts[1:], len(drawn)) - 1]
    runs_on = _counters_run_on(values, source, way)
    totals = {source: np.add.reduceat(_gains(values[source], runs_on)[drawn], starts)}
    if "charge" in values:
        charged = np.cumsum(_gains(values["charge"], runs_on) * (way >= 0))
        totals["charge"] = np.diff(charged[lasts], prepend=0)
    table.keep(lasts)
    table.values |= totals
    table.notes.append(
        Note.info("step_rows", "it has a row for each step: those of discharges were taken")
    )
    if counts_steps or (np.diff(labels[lasts]) == 0).sum() > len(lasts) / 4:
        table.values["cycle"] = np.arange(1.0, table.length + 1)
        fault = "counts steps" if counts_steps else "stands still"
        text = f"{table.name('cycle')} {fault}: the discharges were counted instead"
        table.notes.append(Note.info("step_rows", text))


def _directions(table: Table, source: str, is_shared: bool) -> np.ndarray | None:
    """1, 0 or -1 for each row: by the steps' names, the current or the sign of the capacity."""
    values = table.values
    named = values.get("mode", np.zeros(1))
    if (named < 0).any() and (is_shared or _alternates(named)):
        return named
    if is_shared and "oxidising" in values and (values["oxidising"] == 0).any():
        return np.where(values["oxidising"] > 0, 1, -1)
    flowing = np.sign(np.nan_to_num(values.get("current", np.zeros(1))))
    if is_shared and flowing.min() < 0 < flowing.max() and _has_several_rows_a_cycle(values):
        return flowing
    if _alternates(way := np.sign(values[source])):
        text = "its capacities have both signs: the negative were taken as discharges"
        table.notes.append(Note.info("step_rows", text))
        return way
    return None


def _has_several_rows_a_cycle(values: dict[str, np.ndarray]) -> bool:
    return bool((np.diff(values["cycle"]) == 0).mean() > 0.4)


def _alternates(way: np.ndarray) -> bool:
    turns = np.diff(way[way != 0][:_JUDGED_STEPS]) != 0
    return len(turns) > 2 and bool(turns.mean() > 0.6)


def _counters_run_on(values: dict[str, np.ndarray], source: str, way: np.ndarray) -> bool:
    """Whether a row holds the counter's reading so far, and not the charge of its own step."""
    counter = np.abs(values[source])
    if source == "discharge" and (counter[way >= 0] > 0).any():
        return True
    if "charge" in values and (np.abs(values["charge"][way < 0]) > 0).any():
        return True
    is_drawing = (way[1:] < 0) & (way[:-1] < 0)
    stretches = (np.diff(way < 0, prepend=False) & (way < 0)).sum()
    is_sampled = (way < 0).sum() >= _SAMPLES_IN_A_STEP * stretches
    return bool(is_sampled and (np.diff(counter)[is_drawing] >= 0).mean() > 0.7)


def _gains(counter: np.ndarray, runs_on: bool) -> np.ndarray:
    counter = np.abs(np.nan_to_num(counter))
    if not runs_on:
        return counter
    steps = np.diff(counter, prepend=0)
    return np.where(steps < 0, counter, steps)
