"""What the studies share: real cells, runs without intervals, and a figure with its numbers."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import battbench
from battbench.base.tables import write_csv
from battbench.evaluation.splits import Split
from battbench.prediction.result import Result
from battbench.reports.pages import GREY, plot_style, save_figure
from battbench.training.samples import Samples, collect

FOLDER = Path(__file__).parent
AGAINST_TIME = {"input.by_voltage": False}
"""A rebuilt discharge in the papers' own form, which the studies of their networks keep."""


@functools.cache
def cells_of(name: str) -> list[battbench.Cell]:
    return battbench.load(name)


def run(name: str, cells: str | Sequence[battbench.Cell], **overrides: Any) -> Result:
    settings = {"threads": 1, "interval": {"method": "none"}} | overrides
    return battbench.run(name, cells_of(cells) if isinstance(cells, str) else cells, **settings)


def life_mape(metrics: dict[str, Any], part: str = "test") -> float:
    return metrics[part]["cycle_life"]["mape"]


def held_out(result: Result, split: Split) -> Iterator[tuple[Any, Samples]]:
    """Each fold's predictor, with the samples of its test cells."""
    for predictor, fold in zip(result.predictors, split(result.cells), strict=True):
        input = predictor.method.seen_input
        cycles_of = functools.partial(predictor.sampling.observed, input=input)
        yield predictor, collect(input, fold.test["test"], cycles_of)


@contextmanager
def figure(
    name: str, table: pd.DataFrame, panels: int = 1, height_in: float = 3.6
) -> Iterator[Any]:
    """Yield a row of axes, then save them as `name`.png beside `name`.csv."""
    with plot_style():
        drawn = Figure(figsize=(min(1.5 + 4.2 * panels, 12), height_in), layout="constrained")
        yield drawn.subplots(1, panels, squeeze=False)[0]
        save_figure(drawn, FOLDER / f"{name}.png")
    write_csv(FOLDER / f"{name}.csv", table, "%.4g")
    print(table.to_string(index=False, float_format="%.3g"))


def draw_lines(axes: Axes, table: pd.DataFrame, x: str, y: str, by: str) -> None:
    """A line for each value of `by`. Controls are grey."""
    for label, rows in table.groupby(by, sort=False):
        dashes = {"mean": ":", "protocol": "--"}.get(str(label))
        style: dict[str, Any] = (
            {"color": GREY, "ls": dashes} if dashes else {"marker": "o", "ms": 4}
        )
        axes.plot(rows[x], rows[y], label=label, **style)
    axes.set(xlabel=x, ylabel=y, ylim=(0, 1.08 * table[y].max()))
    axes.legend(fontsize=9)
