"""The pictures, the table and the credits of docs/sets.md."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from study import FOLDER, cells_of

from battbench import Cell
from battbench.base.files import write_text
from battbench.cell import AXES
from battbench.data.sets.catalogue import ALL_LAB_SETS
from battbench.reports.pages import COLOURS, GREY, plot_style, save_figure
from battbench.runs import catalog

DOCS = FOLDER.parents[1] / "docs"
SETS = (ALL_LAB_SETS[0], "matr_whole_life", "attia_charge", *ALL_LAB_SETS[1:])
HEALTH_RANGE = (0.6, 1.17)
LOGARITHMIC = ("imech",)
"""Its lives span more than two decades."""


def about(name: str) -> dict[str, Any]:
    config = catalog.read("data", name)
    return config.get("data", config)["about"]


def lives_of(cells: Sequence[Cell]) -> np.ndarray:
    return np.array([cell.cycle_life for cell in cells if cell.cycle_life])


def either(texts: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(texts))


def axis_of(cells: Sequence[Cell]) -> str:
    return either(AXES[cell.record.axis] for cell in cells)


def draw_fade(axes: Axes, name: str) -> None:
    cells = cells_of(name)
    last_shown = 0
    for cell in cells:
        cycle, capacity_ah = cell.record.measured("discharge_ah")
        health = capacity_ah / cell.record.base_ah
        colour = COLOURS[1] if cell.censored else COLOURS[0]
        dots = "." if len(cycle) < 50 and cell.record.check_ups else ""
        axes.plot(cycle, health, color=colour, lw=0.4, alpha=0.6, marker=dots, ms=1.5)
        last_shown = max(last_shown, cycle[health > HEALTH_RANGE[0]].max(initial=0))
    for share in {cell.record.end_of_life for cell in cells}:
        axes.axhline(share, color="black", ls=":", lw=1)
    axes.set(title=f"{name}: {len(cells)}", xlim=(0, 1.02 * last_shown), ylim=HEALTH_RANGE)
    bases = either(cell.record.end_of_life_of for cell in cells)
    axes.set(xlabel=axis_of(cells), ylabel=f"share of {bases}")
    if name in LOGARITHMIC:
        axes.set(xlim=(2, last_shown), xscale="log")
        axes.xaxis.set_major_formatter("{x:g}")


def fade_figure() -> Figure:
    figure = Figure(figsize=(11.5, 16), layout="constrained")
    panels = figure.subplots(math.ceil(len(SETS) / 4), 4, sharey=True).ravel()
    for axes, name in zip(panels, SETS, strict=False):
        draw_fade(axes, name)
    for axes in panels[len(SETS) :]:
        axes.remove()
    return figure


def lives_figure() -> Figure:
    figure = Figure(figsize=(9, 8), layout="constrained")
    axes, rng = figure.subplots(), np.random.default_rng(0)
    for row, name in enumerate(SETS):
        lives = lives_of(cells_of(name))
        stopped = [cell.last_cycle for cell in cells_of(name) if cell.censored]
        for values, marker, colour in ((lives, "o", COLOURS[0]), (stopped, ">", COLOURS[1])):
            height = row + rng.uniform(-0.28, 0.28, len(values))
            axes.plot(values, height, marker, color=colour, ms=2.5, alpha=0.7)
    labels = ["life", "censored: still alive here"]
    figure.legend(labels, loc="outside upper right", ncols=2, markerscale=2)
    axes.set(xscale="log", xlabel="life, on each set's own axis", ylim=(len(SETS) - 0.5, -0.5))
    ticks = [1, 10, 30, 100, 300, 1000, 3000, 10000]
    axes.set_xticks(ticks, labels=map(str, ticks))
    axes.set_yticks(range(len(SETS)), SETS)
    axes.grid(axis="x", color=GREY, lw=0.3)
    return figure


def table() -> list[str]:
    lines = [
        "| `data=` | cells | censored | protocols | axis | end of life | shortest | median "
        "| longest |",
        "| --- | ---: | ---: | ---: | --- | --- | ---: | ---: | ---: |",
    ]
    for name in SETS:
        cells = cells_of(name)
        lives = lives_of(cells)
        protocols = len({cell.record.protocol for cell in cells})
        end = either(f"{c.record.end_of_life:.0%} of {c.record.end_of_life_of}" for c in cells)
        spread = " | ".join(f"{life:.0f}" for life in np.percentile(lives, [0, 50, 100]))
        lines.append(
            f"| `{name}` | {len(cells)} | {len(cells) - len(lives)} | {protocols} "
            f"| {axis_of(cells)} | {end} | {spread} |"
        )
    return lines


def credits() -> list[str]:
    lines = ["| `data=` | lab | licence | cite |", "| --- | --- | --- | --- |"]
    for name in SETS:
        own = about(name)
        lines.append(f"| `{name}` | {own['lab']} | {own['licence']} | {'<br>'.join(own['cite'])} |")
    return lines


with plot_style():
    save_figure(fade_figure(), DOCS / "sets_fade.png")
    save_figure(lives_figure(), DOCS / "sets_lives.png")
page = (DOCS / "sets.md").read_text(encoding="utf-8")
for block, lines in {"table": table(), "credits": credits()}.items():
    before, after = re.split(f"(?s)(?<=<!-- {block} -->\n).*(?=<!-- end of {block} -->)", page)
    page = "\n".join([before, *lines, "", after])
write_text(DOCS / "sets.md", page)
