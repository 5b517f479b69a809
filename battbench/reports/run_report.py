"""`report.html`: one self-contained page about a run."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from battbench.cell import AXES, Cell
from battbench.evaluation.metrics import NO_LAB
from battbench.prediction.result import LAB_MEAN, Result
from battbench.reports.pages import COLOURS, GREY, new_figure, plot_style, render, svg

_MAX_POINTS = 1500
_CURVE_CELLS = 6


def render_run_report(result: Result, config: Mapping[str, Any]) -> str:
    with plot_style():
        figures = [(caption, svg(figure)) for caption, figure in _figures(result)]
    outputs = [
        (output, part, scores)
        for part, by_output in result.metrics.items()
        for output, scores in by_output.items()
    ]
    by_cell = result.by_cell.sort_values("error_percent", key=abs, ascending=False)
    data = (config.get("data") or {}).get("name", "your cells")
    return render(
        "run.html",
        title=f"{result.name} on {data}",
        subtitle=describe(result, config),
        name=result.name,
        simulated=result.simulated,
        scores=result.scores.to_dict("records"),
        life=describe_life(result),
        labs=_lab_rows(result),
        controls=list(result.controls),
        citations=result.citations,
        notes=result.notes,
        figures=figures,
        learning=bool(result.log.curves),
        others=sorted((row for row in outputs if row[0] != "cycle_life"), key=lambda row: row[0]),
        classes=[row for row in outputs if "confusion" in row[2] and row[1] != "train"],
        cells=by_cell.to_dict("records"),
        repairs=[cell for cell in result.cells if cell.notes],
        config=yaml.safe_dump(dict(config), sort_keys=False),
    )


def describe(result: Result, config: Mapping[str, Any]) -> str:
    """The set-up of a run in one line."""
    method = result.predictors[0].method
    cells = f"{len(result.cells)} {'SIMULATED ' if result.simulated else ''}cells"
    seeds = f"{len(method.seeds)} seed{'s' if len(method.seeds) > 1 else ''}"
    seen = f"observe={config['observe']}"
    seen += f" faded={config['faded']}" if config["observe"] == "faded" else ""
    seen += f", references={config['references']}" if config.get("references") else ""
    return f"{cells}, split={config['split']['name']}, {seen}, {seeds}"


def describe_life(result: Result) -> str:
    """What the lives of a run count, and where they end."""
    ends = _ends(result.cells)
    own = ", as each cell's set has it" if len(result.axes) + len(ends) > 2 else ""
    return f"Lives and errors are in {_either(result.axes)}. Life ends under {_either(ends)}{own}."


def _ends(cells: Sequence[Cell]) -> list[str]:
    return sorted({cell.record.end_of_life_text for cell in cells})


def _either(texts: Sequence[str]) -> str:
    return " or ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _lab_rows(result: Result) -> list[dict]:
    """`Result.lab_scores`, each with what its lab's lives count and where they end."""
    rows = result.lab_scores.to_dict("records")
    for row in rows:
        own = [cell for cell in result.cells if (cell.lab or NO_LAB) == row["lab"]]
        row["is_mean"] = row["lab"] == LAB_MEAN
        row["axis"] = ", ".join(sorted({AXES[cell.record.axis] for cell in own}))
        row["end"] = ", ".join(_ends(own))
    return rows


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    lives = result.lives.dropna(subset="truth")
    parts = [part for part in lives["part"].unique() if part != "train"]
    colours = {"train": GREY} | dict(zip(parts, COLOURS * len(parts), strict=False))
    axis = result.axes[0] if len(result.axes) == 1 else "each cell's own count"
    if not lives.empty:
        yield "Predicted against true life. Bars are 90% intervals.", _parity(lives, colours, axis)
        yield "Errors by cell, in order of error.", _errors(result.by_cell, colours)
    if not result.lab_scores.empty:
        yield "Each test cell's predicted life over its true life, by lab.", _by_lab(result)
    if result.log.curves:
        caption = (
            "Learning curve of each member. It keeps the weights of its best validation epoch."
        )
        yield caption, _learning(pd.DataFrame(result.log.curves))
    in_ah = all(cell.record.in_ah for cell in result.cells)
    labels = {
        "capacity_curve": "capacity (Ah)" if in_ah else "capacity (or health, without Ah)",
        "resistance_curve": "resistance (ohm)",
    }
    for output, rows in result.curves.groupby("output"):
        caption = "Measured (dots) and predicted (lines), from the shortest life to the longest."
        yield caption, _curves(rows, labels[str(output)], axis)


def _parity(lives: pd.DataFrame, colours: dict[str, str], axis: str) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    shown = lives.iloc[:: len(lives) // _MAX_POINTS + 1]
    for part, rows in shown.groupby("part", sort=False):
        colour = colours[str(part)]
        if part != "train" and len(shown) == shown["cell"].nunique():
            axes.vlines(rows["truth"], rows["lower"], rows["upper"], colour, alpha=0.25, lw=1)
        axes.plot(rows["truth"], rows["prediction"], "o", ms=3.5, color=colour, label=part)
    # A wild prediction must not squeeze all the others into a corner.
    longest = lives["truth"].max()
    limit = 1.08 * np.clip(lives["prediction"].max(), longest, 2 * longest)
    beyond = (shown["prediction"] > limit).sum()
    axes.plot([0, limit], [0, limit], color="black", lw=0.8)
    axes.set(xlim=(0, limit), ylim=(0, limit), title=f"{beyond} above the plot" if beyond else "")
    axes.set(xlabel=f"true life ({axis})", ylabel=f"predicted life ({axis})")
    axes.legend(loc="lower right")
    return figure


def _errors(by_cell: pd.DataFrame, colours: dict[str, str]) -> Figure:
    ordered = by_cell.dropna(subset="truth").sort_values("error_percent", ignore_index=True)
    figure = new_figure()
    axes = figure.subplots()
    width = np.clip(250 / len(ordered), 0.5, 12)
    for part, rows in ordered.groupby("part", sort=False):
        axes.vlines(rows.index, 0, rows["error_percent"], colours[str(part)], lw=width, label=part)
    axes.axhline(0, color="black", lw=0.8)
    ends = f"from {ordered['cell'].iloc[0][:24]} to {ordered['cell'].iloc[-1][:24]}"
    axes.set(xlabel=f"cells, {ends}", ylabel="error in life (%)", xticks=[])
    axes.legend(loc="upper left")
    return figure


def _by_lab(result: Result) -> Figure:
    tested = result.by_cell.query("part != 'train'").dropna(subset="truth")
    labs = tested["cell"].map({cell.id: cell.lab or NO_LAB for cell in result.cells})
    place, names = pd.factorize(labs, sort=True)
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(place))
    figure = new_figure()
    figure.subplots_adjust(left=0.27)
    axes = figure.subplots()
    axes.plot(tested["prediction"] / tested["truth"], place + jitter, "o", ms=2.5, alpha=0.6)
    axes.axvline(1, color="black", lw=0.8)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:.2g}")
    axes.set_yticks(range(len(names)), [name[:20] for name in names])
    axes.set(xlabel="predicted / true life", ylim=(len(names) - 0.5, -0.5))
    return figure


def _learning(curves: pd.DataFrame) -> Figure:
    figure = new_figure()
    axes = figure.subplots()
    for name, colour in (("train", GREY), ("validation", COLOURS[0])):
        losses = curves.pivot(index="epoch", columns=["fold", "seed"], values=f"{name}_loss")
        losses = losses.dropna(how="all")
        if not losses.empty:
            marker = "o" if len(losses) == 1 else ""
            axes.plot(losses, color=colour, lw=1, alpha=0.7, marker=marker)[0].set_label(name)
    ceiling = curves[["train_loss", "validation_loss"]].quantile(0.97).max()
    axes.set(xlabel="epoch", ylabel="loss", ylim=(0, 1.3 * ceiling or 1))
    axes.legend(loc="upper right")
    return figure


def _curves(curves: pd.DataFrame, label: str, axis: str) -> Figure:
    tested = curves[curves["part"] != "train"]
    curves = curves if tested.empty else tested
    by_life = curves.groupby("cell")["at_cycle"].max().sort_values().index
    chosen = by_life[np.unique(np.linspace(0, len(by_life) - 1, _CURVE_CELLS).round().astype(int))]
    figure = new_figure()
    axes = figure.subplots()
    for cell, colour in zip(chosen, COLOURS, strict=False):
        rows = curves[curves["cell"] == cell]
        rows = rows[(rows["cycle"] == rows["cycle"].min()) & (rows["fold"] == rows["fold"].min())]
        axes.plot(rows["at_cycle"], rows["truth"], "o", ms=2.5, color=colour)
        axes.plot(rows["at_cycle"], rows["prediction"], color=colour, label=f" {cell[:24]}")
    axes.set(xlabel=axis, ylabel=label)
    axes.legend(loc="best", fontsize=8)
    return figure
