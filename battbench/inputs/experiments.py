"""Experiments: cells of one kind that were tested side by side, and such a test while it ran."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from battbench.base.survival import censored_quantiles
from battbench.cell import Cell


def by_experiment(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Cells of one lab and set are one experiment, unless the condition `experiment` parts them."""
    found = defaultdict(list)
    for cell in cells:
        name = str(cell.record.conditions.get("experiment", ""))
        found[cell.lab, cell.source, cell.record.axis, name].append(cell)
    return [found[key] for key in sorted(found)]


def median_life(cells: Sequence[Cell]) -> float:
    """Running cells count as having outlived their records. If most do, it is the longest."""
    lives = np.array([cell.cycle_life or cell.last_cycle for cell in cells], float)
    ended = np.array([not cell.censored for cell in cells])
    return float(censored_quantiles(lives, ended, np.array([0.5]))[0])
