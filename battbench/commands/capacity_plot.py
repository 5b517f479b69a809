"""Capacity against cycle, in text or in a file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from battbench.base.files import atomic_path
from battbench.cell import Record
from battbench.data.cyclers.folder import CellReading
from battbench.errors import UserError

_WIDTH, _HEIGHT = 64, 12
_KINDS = (".png", ".svg", ".pdf")
_NAMED_CELLS = 12


def text_plot(one: CellReading) -> list[str]:
    """Lines of plain ASCII. Cycles that were left out stay within the range of the others."""
    cycle, capacity_ah = one.measured.cycle, np.nan_to_num(one.measured.discharge_ah)
    kept = ~one.left_out
    limit_ah = one.cell.without_formation().end_of_life_ah
    shown_ah = np.append(capacity_ah[kept], limit_ah)
    low_ah, high_ah = shown_ah.min(), shown_ah.max()

    def rows(values_ah: np.ndarray) -> np.ndarray:
        share = (high_ah - values_ah) / ((high_ah - low_ah) or 1.0)
        return (np.clip(share, 0, 1) * (_HEIGHT - 1)).round().astype(int)

    columns = (cycle - cycle[0]) * (_WIDTH - 1) // (cycle[-1] - cycle[0])
    canvas = np.full((_HEIGHT, _WIDTH), " ")
    canvas[rows(np.array([limit_ah]))] = "-"
    for mark, which in (("x", ~kept), ("*", kept), ("o", ~kept & (one.kinds != "fault"))):
        canvas[rows(capacity_ah[which]), columns[which]] = mark
    labels = {0: f"{high_ah:.4g}", _HEIGHT - 1: f"{low_ah:.4g}"}
    return [
        f"  {measure_name(one.measured)}: * kept, o formation or check-up, x fault, - end of life",
        *(f"{labels.get(at, ''):>11} |{''.join(row)}".rstrip() for at, row in enumerate(canvas)),
        f"{'':>11} +{'-' * _WIDTH}",
        f"{one.measured.step:>11}  {cycle[0]:<{_WIDTH // 2}}{cycle[-1]:>{_WIDTH // 2}}",
    ]


def measure_name(record: Record) -> str:
    if record.in_ah:
        return f"Discharge {record.quantity} ({record.unit})"
    return "Health" if record.quantity == "capacity" else "Energy retention"


def _either(names: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(names))


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _KINDS:
        raise UserError(f"--plot needs a file name that ends in {', '.join(_KINDS)}.")


def save_plot(found: Sequence[CellReading], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    lines = []
    for one in found:
        cell, measured = one.cell, one.measured
        cycle, capacity_ah, kept = measured.cycle, measured.discharge_ah, ~one.left_out
        lines += axes.plot(cycle[kept], capacity_ah[kept], marker=".", markersize=3)
        colour, is_fault = lines[-1].get_color(), one.kinds == "fault"
        for mark, rows in (("x", is_fault), ("o", one.left_out & ~is_fault)):
            axes.plot(cycle[rows], capacity_ah[rows], mark, color=colour, fillstyle="none")
        if len(measured.cycle):
            limit_ah = cell.without_formation().end_of_life_ah
            axes.axhline(limit_ah, color=colour, linestyle="--", linewidth=0.6)
    axes.set(
        xlabel=_either(one.measured.step for one in found).capitalize(),
        ylabel=_either(measure_name(one.measured) for one in found),
    )
    axes.set_title(
        "Rings: formation, check-ups. Crosses: faults. Dashes: end of life", size="medium"
    )
    if len(found) <= _NAMED_CELLS:
        for text in axes.legend(lines, [one.cell.id for one in found]).get_texts():
            text.set_parse_math(False)  # A $ in a file's name is no formula.
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
