"""Models count from a cell's first ordinary cycle, and results are in its file's numbering."""

from collections.abc import Sequence

import pandas as pd

from battbench.cell import Cell

_NOT_CYCLE_NUMBERS = r"(_ah|_ohm|_curve)$|^remaining_|^life_fraction$"


def in_file_numbering(table: pd.DataFrame, cells: Sequence[Cell]) -> pd.DataFrame:
    """A table of predictions or curves, with each cell's formation cycles added back."""
    skipped = {cell.id: cell.formation_cycles for cell in cells}
    if table.empty or not any(skipped.values()):
        return table
    shift = table["cell"].map(skipped)
    value_shift = shift.mask(table["output"].str.count(_NOT_CYCLE_NUMBERS) > 0, 0)
    shifts = dict.fromkeys(["cycle", "at_cycle"], shift)
    shifts |= dict.fromkeys(["truth", "prediction", "lower", "upper"], value_shift)
    return table.assign(**{name: table[name] + by for name, by in shifts.items() if name in table})
