"""Cells whose future has been spoilt. An honest prediction from their past does not change."""

from dataclasses import replace

import numpy as np

from battbench.cell import PER_CYCLE_FIELDS, TABLES, Cell, Series

_FALSE_REMAINING_CYCLES = 9


def overwritten(cell: Cell, observe: int) -> Cell:
    """A simulated cell with nonsense in all that comes after `observe`, and another life."""
    rng, record = np.random.default_rng(0), cell.record

    def spoilt(table: object, fields: tuple[str, ...], late: np.ndarray) -> dict:
        copies = {name: np.array(getattr(table, name)) for name in fields}
        for values in copies.values():
            values[late] *= rng.uniform(0.5, 1.5, values[late].shape).astype(values.dtype)
        return copies

    changes = spoilt(record, PER_CYCLE_FIELDS, record.cycle > observe)
    for name in TABLES:
        table = getattr(record, name)
        if isinstance(table, Series):
            late = np.arange(len(table.time_s)) >= table.bounds[table.cycle <= observe, 1].max()
            changes[name] = replace(table, **spoilt(table, ("current_a", "voltage_v"), late))
        elif table is not None:
            late = table.cycle > observe
            changes[name] = replace(table, **spoilt(table, ("capacity_ah", "span_v"), late))
    life = observe + _FALSE_REMAINING_CYCLES
    return replace(cell, record=replace(record, **changes), cycle_life=life)


def cut_off(cell: Cell, observe: int) -> Cell:
    """The cell as if its test had stopped at `observe`."""
    return replace(cell, record=cell.record.until(observe), cycle_life=None)
