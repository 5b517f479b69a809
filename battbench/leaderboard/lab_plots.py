"""The pictures of the boards across labs: models against labs, and error against references."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.evaluation.metrics import errors
from battbench.leaderboard.boards import Board, with_references
from battbench.leaderboard.standings import Line, Standings
from battbench.reports.pages import COLOURS, GREY, plot_style, save_figure

MOMENTS = {"cycle_100": "at cycle 100", "quarter": "a quarter faded", "half": "half faded"}
_MAPE_LIMITS = (5, 100)
_ALL_LABS = "mean of labs"
_SET_LABELS = {"tongji": "NCA", "tongji_ncm": "NCM", "tongji_blend": "blend"}
"""For a lab with several sets."""


def plot_labs(scored: Mapping[str, Standings], path: Path) -> None:
    """Each model's MAPE on each set, trained in that lab, and trained in the others."""
    from matplotlib.figure import Figure

    pooled, *_ = inside = scored["every_lab"].values()
    first_sets = pooled[0].samples.assign(set=_set_of(pooled[0])).drop_duplicates("set")
    labels = {
        name: f"{lab} ({_SET_LABELS[name]})" if name in _SET_LABELS else lab
        for name, lab in zip(first_sets["set"], first_sets["cluster"], strict=True)
    }
    own_lab = pd.DataFrame(
        {
            name: {line.model: line.scores["mape"] for line in lines}
            for name, lines in zip(scored["every_lab"], inside, strict=True)
        }
    ).rename(columns={next(iter(scored["every_lab"])): _ALL_LABS})
    # Models that fewer sets can feed come last, in order of their typical place.
    order = pd.DataFrame(
        {"sets": -own_lab.count(axis=1), "place": own_lab.rank(pct=True).mean(axis=1)}
    )
    order["place"] = own_lab[_ALL_LABS].fillna(order["place"])
    panels = {
        "Trained in the same lab, at cycle 100 (every_lab)": own_lab.loc[
            order.sort_values(["sets", "place"]).index
        ],
        "Trained in the other labs, a quarter faded (new_lab)": _by_set(
            scored["new_lab"]["quarter"]
        ),
    }
    columns = [_ALL_LABS, *sorted(labels, key=labels.__getitem__)]
    too_small = [name for name, lines in scored["every_lab"].items() if not lines[0].can_rank]
    heights = [len(table) for table in panels.values()]
    with plot_style():
        figure = Figure(figsize=(9, 2.2 + 0.19 * sum(heights)), layout="constrained")
        all_axes = figure.subplots(len(panels), sharex=True, height_ratios=heights)
        for (title, table), axes in zip(panels.items(), all_axes, strict=True):
            _draw_grid(axes, table.reindex(columns=columns), title, too_small)
        for axes, top in zip(all_axes, (True, False), strict=True):
            axes.set_xticks(range(len(columns)), [labels.get(name, name) for name in columns])
            axes.tick_params("x", labeltop=top, labelbottom=False, labelrotation=40, labelsize=9)
            for label in axes.get_xticklabels():
                label.set(horizontalalignment="left", rotation_mode="anchor")
        figure.supxlabel(
            "MAPE of the life, in %. Bold: the lowest, in a set large enough to rank. "
            "Blank: the set cannot feed it.",
            size=9,
        )
        save_figure(figure, path)


def _set_of(line: Line) -> pd.Series:
    return line.samples["cell"].str.partition("/")[0]


def _by_set(lines: list[Line]) -> pd.DataFrame:
    def scores(line: Line) -> dict[str, float]:
        sets = line.samples.groupby(_set_of(line))
        own = {
            str(name): errors(rows["truth"].to_numpy(), rows["prediction"].to_numpy())["mape"]
            for name, rows in sets
        }
        return own | {_ALL_LABS: line.scores["mape"]}

    return pd.DataFrame({line.model: scores(line) for line in lines}).T


def _draw_grid(axes: Any, table: pd.DataFrame, title: str, too_small: list[str]) -> None:
    from matplotlib.colors import LogNorm

    norm = LogNorm(*_MAPE_LIMITS, clip=True)
    axes.imshow(table, cmap="YlOrRd", norm=norm, aspect="auto")
    lowest = table.min().mask(table.columns.isin(too_small)).to_numpy()
    for (row, column), value in np.ndenumerate(table.to_numpy()):
        if np.isfinite(value):
            look = {
                "color": "white" if norm(value) > 0.65 else "black",
                "weight": "bold" if value == lowest[column] else "normal",
            }
            axes.text(column, row, f"{value:.0f}", ha="center", va="center", size=8, **look)
    axes.axvline(0.5, color="white", linewidth=4)
    axes.set_yticks(range(len(table)), table.index, size=9)
    axes.set_title(title, loc="left", weight="bold")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def plot_references(board: Board, scored: Mapping[str, Standings], path: Path) -> None:
    """Each model's MAPE against the number of references. With none, it is `new_lab`'s."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    counts = [0, *board.references]
    with plot_style():
        figure = Figure(figsize=(10, 4.2), layout="constrained")
        panels = figure.subplots(1, len(board.data_sets), sharey=True)
        for data, axes in zip(board.data_sets, panels, strict=True):
            parts = [scored["new_lab"][data]]
            parts += [
                scored[board.name][board.part_name(data, with_references(k))] for k in counts[1:]
            ]
            by_model = [{line.model: line.score for line in lines} for lines in parts]
            models = [row.entry for row in board.rows if row.data == data]
            models = [model for model in models if all(model in part for part in by_model)]
            for index, model in enumerate(sorted(models, key=lambda name: name != "general")):
                values = [part[model].value for part in by_model]
                colour = (*COLOURS, GREY)[index % (len(COLOURS) + 1)]
                style = "o-" if index <= len(COLOURS) else "s--"
                axes.plot(values, style, color=colour, ms=4, label=model)
                if model == "general":
                    low, high = np.transpose([part[model].interval() for part in by_model])
                    axes.fill_between(range(len(counts)), low, high, color=colour, alpha=0.15)
            axes.set_xticks(range(len(counts)), map(str, counts))
            axes.set(title=MOMENTS.get(data, data), xlabel="reference cells of the new lab")
            axes.grid(axis="y", color="#eeeeee")
        panels[0].set(yscale="log", ylabel="MAPE of the life (%), mean over labs")
        panels[0].set_yticks([10, 20, 30, 50, 100, 200])
        panels[0].yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
        figure.suptitle("Error in a new lab. The band is the 95% interval of general.", size=10)
        save_figure(figure, path)
