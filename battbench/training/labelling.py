"""A cell's labels in their natural units, and in its file's numbering of cycles."""

import numpy as np

from battbench.cell import Cell
from battbench.targets.key_points import CYCLES, NAMES, fit_key_points
from battbench.targets.labels import cached_label


def key_points(cell: Cell) -> dict[str, float]:
    """The life, knees and elbows that `target=key_points` learns; NaN where they are not known."""
    values = cached_label(cell.without_formation(), fit_key_points)
    shifts = [cell.formation_cycles * (name in CYCLES) for name in NAMES]
    return dict(zip(NAMES, (values + np.array(shifts)).tolist(), strict=True))
