"""The figures of the IC thesis's section 4.3, for our own networks."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from battbench.explain.figures import LONGER, SHORTER, SIGNED
from battbench.explain.windows import Windows
from battbench.reports.pages import COLOURS, GREY, new_figure

_PALE_BLUE = COLOURS[5]


def summary_figures(windows: Windows) -> Iterator[tuple[str, Figure]]:
    quoted = " Hatched: the windows quoted from the thesis." if windows.quoted else ""
    yield f"The ensemble's top windows, A the most negative.{quoted}", _over_curve(windows)
    yield f"Each seed's own top windows, darker where they overlap.{quoted}", _by_seed(windows)
    yield "The last layer's weights, at the centres of their windows.", _weights(windows)
    yield "The same summed over filters: each seed in grey, and their mean.", _summed(windows)


def window_patterns(windows: Windows) -> Iterator[tuple[str, Figure]]:
    """For each top window, the node with the most negative weight in it."""
    for window, position in zip(windows.top, windows.top_positions, strict=True):
        weights = windows.weights[:, :, position]
        member, filter = np.unravel_index(weights.argmin(), weights.shape)
        caption, figure = _pattern(windows, int(member), int(filter), position)
        yield f"Window {window.name}. {caption}", figure


def filter_patterns(windows: Windows, member: int) -> Iterator[tuple[str, Figure]]:
    """For each of a member's filters, the node with its lowest weight."""
    for filter, weights in enumerate(windows.weights[member]):
        yield _pattern(windows, member, filter, int(weights.argmin()))


def _mark_quoted(axes: Axes, windows: Windows) -> None:
    for window in windows.quoted:
        axes.axvspan(window.low, window.high, fill=False, hatch="///", ec=GREY, lw=0, alpha=0.6)


def _over_curve(windows: Windows) -> Figure:
    figure = new_figure()
    curves, at = windows.ic_curves, windows.axis.values
    panels = figure.subplots(1 if curves is None else 2, sharex=True, squeeze=False)[:, 0]
    if curves is not None:
        panels[0].plot(at, np.abs(curves[0]), color=GREY, label="first cycle")
        panels[0].plot(at, np.abs(curves[1]), color="black", lw=1, label="observed cycle")
        panels[0].set(ylabel="|dQ/dV| (nominal/V)")
        panels[0].legend(fontsize=8, loc="center left")
    panels[-1].plot(at, np.ma.masked_invalid(windows.inputs).mean(axis=0), color="black", lw=1)
    panels[-1].set(xlabel=windows.axis.label, ylabel=windows.channel)
    for axes in panels:
        _mark_quoted(axes, windows)
        for window in windows.top:
            axes.axvspan(window.low, window.high, color=SHORTER, alpha=0.22, lw=0)
    for rank, window in enumerate(windows.top):
        place = (window.low + window.high) / 2, 1.04 - 0.13 * rank
        transform = panels[0].get_xaxis_transform()
        panels[0].text(*place, window.name, transform=transform, ha="center", weight="bold")
    return figure


def _by_seed(windows: Windows) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    _mark_quoted(axes, windows)
    for row, top in enumerate([*windows.top_by_seed, windows.top_positions]):
        low, high = windows.spans[top].T
        axes.barh(np.full(len(top), row), high - low, 0.6, low, color=SHORTER, alpha=0.45)
    names = [*map(str, windows.seeds), "all"]
    axes.set_yticks(range(len(names)), names)
    limits = np.min(windows.axis.values), np.max(windows.axis.values)
    axes.set(xlabel=windows.axis.label, ylabel="seed", xlim=limits, ylim=(len(names) - 0.5, -0.5))
    return figure


def _weights(windows: Windows) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    seeds, filters, positions = windows.weights.shape
    limit = np.abs(windows.weights).max() or 1
    mesh = axes.pcolormesh(
        windows.centres,
        np.arange(seeds * filters),
        windows.weights.reshape(-1, positions),
        shading="nearest",
        cmap=SIGNED,
        vmin=-limit,
        vmax=limit,
        rasterized=True,
    )
    for member in range(1, seeds):
        axes.axhline(member * filters - 0.5, color="black", lw=0.6)
    axes.set_yticks(filters * np.arange(seeds) + (filters - 1) / 2, list(map(str, windows.seeds)))
    axes.set(xlabel=windows.axis.label, ylabel="seed, with a row for each filter")
    axes.invert_yaxis()
    figure.subplots_adjust(right=0.92)
    figure.colorbar(mesh, label="cycles per unit of activation")
    return figure


def _summed(windows: Windows) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    summed, top = windows.weights.sum(axis=1), windows.top_positions
    axes.axhline(0, color="black", lw=0.6)
    axes.plot(windows.centres, summed.T, color=GREY, lw=0.7)
    axes.plot(windows.centres, summed.mean(axis=0), color="black")
    axes.plot(windows.centres[top], summed.mean(axis=0)[top], "o", color=SHORTER)
    axes.set(xlabel=windows.axis.label, ylabel="cycles per unit of activation")
    return figure


def _pattern(windows: Windows, member: int, filter: int, position: int) -> tuple[str, Figure]:
    found = windows.excitation(member, filter, position)
    first, last = windows.points[position]
    margin = windows.field.size // 4
    near = slice(max(first - margin, 0), last + margin + 1, windows.field.size // 40 + 1)
    at = np.asarray(windows.axis.values)[near]

    figure = new_figure(height_in=2.8)
    axes = figure.subplots()
    for inputs, colour in ((found.quiet, _PALE_BLUE), (found.strongest, LONGER)):
        if len(inputs):
            axes.plot(
                at, inputs[:, near].T, color=colour, lw=0.8, ls="-" if colour == LONGER else ":"
            )
    low, high = windows.spans[position]
    for outside in ((at.min(), low), (high, at.max())):
        axes.axvspan(*outside, color=GREY, alpha=0.25, lw=0)
    axes.set(xlabel=windows.axis.label, ylabel=windows.channel)
    axes.margins(x=0)
    axes.locator_params(axis="x", nbins=6)

    node = f"Seed {windows.seeds[member]}, filter {filter + 1}"
    weight = windows.weights[member, filter, position]
    cells = f"{found.cells} cell{'s' if found.cells > 1 else ''}"
    excited = f"the top {len(found.strongest)} inputs come from {cells}"
    outcome = excited if found.cells else "no training input excites it"
    return f"{node}, weight {weight:+.3g} cycles: {outcome}.", figure
