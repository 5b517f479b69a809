"""Cells whose capacity follows a formula, so that their true life is known."""

from dataclasses import replace

import numpy as np

from battbench import Cell, Record
from battbench.data.life import measured_life

SHAPES = {
    "line": lambda age: age,
    "root": np.sqrt,
    "knee": lambda age: 0.3 * age + 0.7 * np.expm1(7 * age) / np.expm1(7),
}


def fading(
    name="cell", life=800, shape="line", every=1, noise=0.0, size_ah=2.0, until=1.2, **facts
):
    """A cell that has lost a fifth at cycle `life`, and was tested to `until` times that."""
    cycle = np.arange(1, until * life, every, dtype=int)
    health = 1 - 0.2 * SHAPES[shape]((cycle - 1) / (life - 1))
    health += np.random.default_rng(life).normal(0, noise, len(cycle))
    record = Record(size_ah, cycle, size_ah * health, check_ups=every > 1)
    return Cell(name, record, measured_life(record), **facts)


def stopped(cell, cycle):
    return replace(cell, record=cell.view(cycle), cycle_life=None)


def dated(cell, start="2025-03-03", per_day=4):
    lasted = (cell.record.cycle * 86400 / per_day).astype("m8[s]")
    return changed(cell, date=np.datetime64(start, "s") + lasted)


def changed(cell, **fields):
    return replace(cell, record=replace(cell.record, **fields))


def write_table(path, cell):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = zip(cell.record.cycle, cell.record.discharge_ah, strict=True)
    path.write_text("cycle,discharge_ah\n" + "".join(f"{n},{ah:.5f}\n" for n, ah in rows))
