"""Traces of many cells: one for each group, thinned, that name the cell under the pointer."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from battbench.reports.plots import GROUP_COLOURS, Trace, group_colours

Line = tuple[Any, Any]
"""The x and the y of a cell's points."""
_FEWEST_POINTS, MOST_POINTS = 12, 400
_LONGEST_LABEL = 44


class CellTraces:
    """Each trace has a `meta`, by which `static/page.js` filters groups and names cells."""

    def __init__(
        self, groups: Iterable[str], group_of: Mapping[str, str], ids: Sequence[str]
    ) -> None:
        self.colours, self.group_of = group_colours(groups), group_of
        self.group_number = {group: number for number, group in enumerate(self.colours)}
        self.cell_number = {name: number for number, name in enumerate(ids)}
        self.has_legend = 1 < len(self.colours) <= len(GROUP_COLOURS)  # Or colours repeat.

    def of_group(self, group: str, legend: bool = False, **meta: Any) -> dict[str, Any]:
        """What makes a trace one of a group's."""
        return {
            "name": shortened(group),
            "legendgroup": str(self.group_number[group]),
            "showlegend": legend and self.has_legend,
            "meta": {"group": self.group_number[group], **meta},
        }

    def lines(
        self, lines: Mapping[str, Line], legend: bool = False, dash: str = "solid", **style: Any
    ) -> list[Trace]:
        """`%{text}` in a `hovertemplate` is the cell's name."""
        width = float(np.interp(len(lines), [10, 200], [1.6, 0.7])) * (
            1 if dash == "solid" else 0.8
        )
        traces: list[Trace] = []
        for group, names in self.by_group(lines).items():
            x, y = joined(lines[name] for name in names)
            runs = [(self.cell_number[name], name, len(lines[name][0]) + 1) for name in names]
            line = {"color": self.colours[group], "width": width, "dash": dash}
            own = self.of_group(group, legend, cells=runs)
            traces.append({"x": x, "y": y, "mode": "lines", "line": line, **own, **style})
        return traces

    def dots(
        self,
        dots: Mapping[str, Sequence[Any]],
        legend: bool = False,
        marker: Mapping[str, Any] | None = None,
        **style: Any,
    ) -> list[Trace]:
        """Each cell has an x, a y, and any more values, which are `%{customdata[0]}` and so on."""
        size = float(np.interp(len(self.cell_number), [30, 300], [8, 4]))
        traces: list[Trace] = []
        for group, names in self.by_group(dots).items():
            rows = [dots[name] for name in names]
            runs = [(self.cell_number[name], name, 1) for name in names]
            traces.append(
                {
                    "x": [row[0] for row in rows],
                    "y": [row[1] for row in rows],
                    "customdata": [row[2:] for row in rows],
                    "mode": "markers",
                    "marker": {"color": self.colours[group], "size": size, **(marker or {})},
                    **self.of_group(group, legend, cells=runs),
                    **style,
                }
            )
        return traces

    def by_group(self, names: Iterable[str]) -> dict[str, list[str]]:
        """Of the cells that have an answer, in the order of the groups."""
        members = defaultdict(list)
        for name in names:
            if name in self.cell_number:
                members[self.group_of[name]].append(name)
        return {group: members[group] for group in self.colours if group in members}


def joined(lines: Iterable[Line]) -> tuple[list[Any], list[Any]]:
    """As one line, with a gap after each."""
    all_x: list[Any] = []
    all_y: list[Any] = []
    for x, y in lines:
        all_x += [*np.asarray(x).tolist(), None]
        all_y += [*np.asarray(y).tolist(), None]
    return all_x, all_y


def points_each(points_in_all: int, lines: int) -> int:
    """So that the size of a page has a bound."""
    return int(np.clip(points_in_all // max(lines, 1), _FEWEST_POINTS, MOST_POINTS))


def thinned(x: Any, y: Any, most: int = MOST_POINTS) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced points, and between each two the one farthest from their chord.

    So both ends stay, and so do a spike and a knee. No point is an average.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    x, y = x[known := np.isfinite(x) & np.isfinite(y)], y[known]
    if len(x) <= most:
        return _rounded(x), _rounded(y)
    place = np.arange(len(x))
    even = np.linspace(0, len(x) - 1, (most + 1) // 2).round().astype(int)
    off_chord = np.abs(y - np.interp(place, even, y[even]))
    by_gap_then_distance = np.lexsort((-off_chord, np.searchsorted(even, place, side="right")))
    kept = np.union1d(even, by_gap_then_distance[even[:-1]])
    return _rounded(x[kept]), _rounded(y[kept])


def medians(x: Any, y: Any, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Of equal stretches. Of many noisy lines, `thinned` would draw a band of their extremes."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    x, y = x[known := np.isfinite(y)], y[known]
    if len(x) > most:
        width = -(-len(x) // most)
        rows = np.linspace(0, len(x) - width, most).round().astype(int)[:, None] + np.arange(width)
        x, y = np.median(x[rows], axis=1), np.median(y[rows], axis=1)
    return _rounded(x), _rounded(y)


def _rounded(values: np.ndarray) -> np.ndarray:
    """To a ten thousandth of their span or finer, since a page is mostly digits."""
    span = np.ptp(values) if len(values) else 0
    return values.round(max(4 - int(np.floor(np.log10(span))), 0)) if span else values


def shortened(label: str) -> str:
    """The middle goes, since long names tend to differ at one end."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[1 - half :]}"


def named_rows(names: Sequence[str]) -> dict[str, Any]:
    """A y axis with the first name at the top, at 0."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [shortened(name) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
    }
