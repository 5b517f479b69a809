"""XJTU's NMC532 cells (Wang et al. 2024), in six groups."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from battbench.cell import Cell, Record
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tables import labelled, tables_in

LAB = "XJTU"
NOMINAL_AH = 2.0
END_OF_LIFE = 0.85
CONDITIONS = experiment("XJTU", "NMC", "2 Ah")
_CHARGE_C = {"2C": 2.0, "3C": 3.0}
_INTERPOLATED = ("R3", "RW", "Sim_satellite")
"""Groups whose cycles are partial. The copy fills them in from the check-ups on both sides."""

_CUBIC_POINTS = 4
_CHECK_UP_ROWS = 10
"""The most rows between two check-ups."""
_ROUNDING_MAH = 1e-7


def convert() -> Iterator[Cell]:
    for path, table in tables_in("XJTU data", "xjtu"):
        group = path.stem.partition("_battery")[0]
        cycle, capacity_ah = 1 + np.arange(len(table)), table["capacity"].to_numpy()
        if group in _INTERPOLATED:
            cycle, capacity_ah = check_ups_behind(capacity_ah)
        rates = {"charge_c": _CHARGE_C[group]} if group in _CHARGE_C else {}
        record = Record(
            NOMINAL_AH,
            cycle,
            capacity_ah,
            protocol=f"XJTU {group}",
            axis="rows",
            check_ups=group in _INTERPOLATED,
            end_of_life=END_OF_LIFE,
            conditions={**CONDITIONS, **rates},
        )
        yield labelled(path.stem, record, group)


def check_ups_behind(rows_ah: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows (from 1) and capacities of the check-ups that a cubic spline was drawn through.

    The copy keeps the spline and drops the check-ups. But the cycler reports whole mAh, and four
    rows between two check-ups fix the cubic that joins them: where that cubic, carried on, is a
    whole mAh to ten digits, it has met one. Each is put at a row that followed it.

    The last row stays too. It can only give a life: a cell seen there is dead, or is censored.
    """
    windows_mah = sliding_window_view(1000 * rows_ah, _CUBIC_POINTS)
    first_row = 1 + np.arange(len(windows_mah))
    found: list[tuple[int, float]] = []
    for step in range(1, _CHECK_UP_ROWS):
        before = first_row, -step
        after = first_row + _CUBIC_POINTS - 1 + step, _CUBIC_POINTS - 1 + step
        for rows, position in (before, after):
            reached_mah = windows_mah @ _cubic_weights(position)
            whole = np.abs(reached_mah - reached_mah.round()) < _ROUNDING_MAH
            found += zip(rows[whole], reached_mah[whole].round(), strict=True)

    check_ups: dict[int, float] = {}
    for row, capacity_mah in sorted(found):
        # Many windows find the same check-up, and the earliest row is the nearest to it.
        recent = (check_ups.get(earlier) for earlier in range(row - _CHECK_UP_ROWS + 1, row))
        if capacity_mah not in recent and row < len(rows_ah):
            check_ups[row] = capacity_mah
    check_ups[len(rows_ah)] = 1000 * rows_ah[-1]
    return np.array(list(check_ups)), np.array(list(check_ups.values())) / 1000


def _cubic_weights(position: int) -> np.ndarray:
    """Lagrange's weights, which give a cubic at `position` from its values at 0, 1, 2 and 3."""
    points = range(_CUBIC_POINTS)
    weights = [np.prod([(position - b) / (a - b) for b in points if b != a]) for a in points]
    return np.round(weights)
