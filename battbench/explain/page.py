"""`explanation.html`: one self-contained page about why a model says what it does."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure

from battbench.explain import figures, window_figures
from battbench.explain.explanation import CellExplanation, Explanation, choose
from battbench.explain.parts import Part
from battbench.explain.windows import TOP_INPUTS, Windows
from battbench.reports.pages import plot_style, render, svg

_MAX_CELL_FIGURES = 60
_MAX_PATTERN_SEEDS = 5
_MAX_ROWS = 30


class Row(NamedTuple):
    """A named contribution. `share` is its size beside the largest, for the length of its bar."""

    name: str
    value: float
    reference: float
    cycles: float
    share: float


def render_explanation(explanation: Explanation, source: str, include: Collection[str]) -> str:
    cells, attributor = explanation.cells, explanation.attributor
    method = attributor.ensemble.method
    with plot_style():
        return render(
            "explanation.html",
            title=f"Why {method.name} says what it does on {source}",
            simulated=explanation.simulated,
            explanation=explanation,
            attributor=attributor,
            notes=method.input.notes,
            kinds={part.kind for part in cells[0].parts},
            cycles=sorted({one.cycle for one in cells}),
            held_out=sum(one.held_out for one in cells),
            remainders=np.percentile([abs(one.remainder) for one in cells], [50, 100]).tolist(),
            overall=[
                _shown(bands, example.kind, figures.overall_figures(bands, example))
                for bands, example in zip(explanation.overall, cells[0].parts, strict=True)
            ],
            coefficients=(part := explanation.coefficients)
            and _shown(part, part.kind, figures.coefficient_figures(part)),
            thesis=explanation.windows and _thesis(explanation.windows),
            **_cell_views(cells, include),
        )


def _drawn(captioned: Iterable[tuple[str, Figure]]) -> list[tuple[str, Markup]]:
    return [(caption, svg(figure)) for caption, figure in captioned]


def _shown(part: Part, kind: str, lazy: Iterator[tuple[str, Figure]]) -> dict[str, Any]:
    """Named values are a table, and the rest are figures. Several channels get both."""
    by_channel = kind == "curves" and len(part.cycles) > 1
    return {
        "label": part.axes[0].label,
        "has_values": kind == "named" and bool(np.isfinite(part.reference).any()),
        "rows": _rows(part) if kind == "named" or by_channel else [],
        "figures": [] if kind == "named" else _drawn(lazy),
    }


def _rows(part: Part) -> list[Row]:
    names = part.axes[0].values
    cycles = part.cycles.reshape(len(names), -1).sum(axis=1)
    values, reference = (a.reshape(len(names), -1)[:, 0] for a in (part.values, part.reference))
    order = np.argsort(-np.abs(cycles), kind="stable")
    rows = [(str(names[i]), values[i], reference[i], cycles[i]) for i in order[:_MAX_ROWS]]
    if len(rest := order[_MAX_ROWS:]):
        rows.append((f"{len(rest)} others", np.nan, np.nan, cycles[rest].sum()))
    largest = max(abs(row[-1]) for row in rows) or 1
    return [
        Row(name, float(value), float(other), float(adds), float(abs(adds) / largest))
        for name, value, other, adds in rows
    ]


def _cell_views(cells: list[CellExplanation], include: Collection[str]) -> dict[str, Any]:
    def views(one: CellExplanation) -> list[dict[str, Any]]:
        return [_shown(part, part.kind, figures.cell_figures(part)) for part in one.parts]

    figures_each = sum(len(view["figures"]) for view in views(cells[0]))
    room = max(_MAX_CELL_FIGURES // figures_each, 1) if figures_each else len(cells)
    chosen = choose({one.cell: one.held_out for one in cells}, room, include)
    shown = [one for one in cells if one.cell in chosen]
    asked = [one.cell.id in include for one in shown]
    first = asked if any(asked) else [one.held_out for one in shown]
    return {"cells": [(one, views(one)) for one in shown], "first": int(np.argmax(first))}


def _thesis(windows: Windows) -> dict[str, Any]:
    return {
        "windows": windows,
        "top_inputs": TOP_INPUTS,
        "figures": _drawn(window_figures.summary_figures(windows)),
        "patterns": _drawn(window_figures.window_patterns(windows)),
        "by_seed": [
            (seed, _drawn(window_figures.filter_patterns(windows, member)))
            for member, seed in enumerate(windows.seeds[:_MAX_PATTERN_SEEDS])
        ],
    }
