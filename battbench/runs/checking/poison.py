"""Cells whose future has been spoilt. An honest prediction from their past does not change."""

from dataclasses import replace

import numpy as np

from battbench.cell import PER_CYCLE_FIELDS, Cell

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
    for leg in ("discharge", "charge"):
        curves = record.curves(leg)
        late = curves.cycle > observe
        changes[f"{leg}_curves"] = replace(
            curves, **spoilt(curves, ("capacity_ah", "span_v"), late)
        )
    if series := record.series:
        late = np.arange(len(series.time_s)) >= series.bounds[series.cycle <= observe, 1].max()
        changes["series"] = replace(series, **spoilt(series, ("current_a", "voltage_v"), late))
    life = observe + _FALSE_REMAINING_CYCLES
    return replace(cell, record=replace(record, **changes), cycle_life=life)


def cut_off(cell: Cell, observe: int) -> Cell:
    """The cell as if its test had stopped at `observe`."""
    return replace(cell, record=cell.record.until(observe), cycle_life=None)
