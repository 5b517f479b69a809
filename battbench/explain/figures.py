"""Figures of contributions. Blue lengthens the life, and orange shortens it."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from battbench.explain.parts import Part
from battbench.reports.pages import COLOURS, GREY, new_figure

LONGER, SHORTER, EITHER = COLOURS[:3]
SIGNED = LinearSegmentedColormap.from_list("signed", [SHORTER, "white", LONGER])
_SIZES = LinearSegmentedColormap.from_list("sizes", ["white", EITHER])
_MAX_CHANNELS = 4
_MAX_LINE_POINTS = 300


def cell_figures(part: Part) -> Iterator[tuple[str, Figure]]:
    """A cell's input, and what each band of it adds to the life."""
    bands = part.banded()
    if part.kind == "curves":
        for channel in _main_channels(bands):
            figure = _curve(part, bands, channel, "adds (cycles)", signed=True, own=True)
            yield "The input, and the cycles that each band of it adds.", figure
    elif part.kind == "matrix":
        difference = part.values - part.reference
        yield "This cell's input minus the reference's.", _map(part, difference, "", signed=True)
        yield "The cycles that each block adds.", _map(bands, bands.cycles, "cycles", signed=True)
    else:
        figure = _map(bands, bands.cycles, "cycles", signed=True)
        _outline(figure.axes[0], part, part.values)
        yield "The cycles that each block of this cell's picture adds.", figure
        yield "The picture as the model sees it, and the reference's in grey.", _picture(part)


def overall_figures(bands: Part, example: Part) -> Iterator[tuple[str, Figure]]:
    """The mean size of the contributions. `example` is any cell's part, before banding."""
    if example.kind == "curves":
        for channel in _main_channels(bands):
            figure = _curve(bands, bands, channel, "moves (cycles)", signed=False, own=False)
            yield "The reference's input, and how far each band moves a life on average.", figure
        return
    figure = _map(bands, bands.cycles, "cycles", signed=False)
    if example.kind == "picture":
        _outline(figure.axes[0], example, example.reference)
    yield "How far each block moves a life on average.", figure


def coefficient_figures(part: Part) -> Iterator[tuple[str, Figure]]:
    caption = "The cycles added if a whole band rises by one standard deviation."
    bands = part.banded()
    if part.kind == "curves":
        for channel in _main_channels(bands):
            yield caption, _curve(part, bands, channel, "adds (cycles)", signed=True, own=False)
    else:
        yield caption, _map(bands, bands.cycles, "cycles", signed=True)


def _main_channels(bands: Part) -> np.ndarray:
    return np.sort(np.argsort(-np.abs(bands.cycles).sum(axis=1), kind="stable")[:_MAX_CHANNELS])


def _curve(part: Part, bands: Part, channel: int, label: str, signed: bool, own: bool) -> Figure:
    figure = new_figure()
    top, bottom = figure.subplots(2, sharex=True)
    channels, along = part.axes
    thin = slice(None, None, len(along.values) // _MAX_LINE_POINTS + 1)
    at = np.asarray(along.values)[thin]
    top.plot(at, part.reference[channel, thin], color=GREY, label="reference")
    if own:
        top.plot(at, part.values[channel, thin], color="black", lw=1, label="this cell")
        top.legend(fontsize=8)
    top.set_title(str(channels.values[channel]), loc="right")
    top.ticklabel_format(axis="y", useOffset=False)

    edges, cycles = _edges(np.asarray(bands.axes[1].values)), bands.cycles[channel]
    bottom.stairs(np.maximum(cycles, 0), edges, fill=True, color=LONGER if signed else EITHER)
    bottom.stairs(np.minimum(cycles, 0), edges, fill=True, color=SHORTER)
    bottom.axhline(0, color="black", lw=0.6)
    # Channels share a scale, so that a small one looks small.
    low, high = min(bands.cycles.min(), 0), max(bands.cycles.max(), 0)
    bottom.set(xlabel=along.label, ylabel=label, ylim=(1.05 * low, 1.05 * high or -0.05 * low or 1))
    return figure


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def _map(part: Part, values: np.ndarray, label: str, signed: bool) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    rows, columns = part.axes
    limit = np.abs(np.nan_to_num(values)).max() or 1
    mesh = axes.pcolormesh(
        _edges(np.asarray(columns.values)),
        _edges(np.asarray(rows.values)),
        values,
        cmap=SIGNED if signed else _SIZES,
        vmin=-limit if signed else 0,
        vmax=limit,
        rasterized=True,
    )
    figure.subplots_adjust(right=0.92)
    figure.colorbar(mesh).ax.set_title(label)
    axes.set(xlabel=columns.label, ylabel=rows.label)
    return figure


def _show(axes: Axes, part: Part, pixels: np.ndarray) -> None:
    down, across = (_edges(np.asarray(axis.values)) for axis in part.axes[1:])
    extent = across[0], across[-1], down[-1], down[0]
    axes.imshow(pixels, extent=extent, aspect="auto", interpolation="none", zorder=2)
    axes.set(xlabel=part.axes[2].label, ylabel=part.axes[1].label)


def _ink(picture: np.ndarray) -> np.ndarray:
    """(height, width): 0 where a picture is blank, and 1 on its lines."""
    darkest = np.nan_to_num(picture.astype(float)).min(axis=0)
    return (darkest.max() - darkest) / (np.ptp(darkest) or 1)


def _outline(axes: Axes, part: Part, picture: np.ndarray) -> None:
    _show(axes, part, np.dstack([*np.zeros(picture.shape), 0.3 * _ink(picture)]))


def _picture(part: Part) -> Figure:
    figure = new_figure()
    values = np.nan_to_num(part.values.astype(float))
    own = (values - values.min()) / (np.ptp(values) or 1)
    _show(figure.subplots(), part, np.dstack(list(own * (1 - 0.3 * _ink(part.reference)))))
    return figure
