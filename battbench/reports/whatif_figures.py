"""The plots of the page of `whatif`."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench.cell import AXES
from battbench.models.conditions.design import Factor
from battbench.models.conditions.stresses import ZERO_C_K
from battbench.questions import whatif_insights as insights
from battbench.questions.whatif import WhatIf
from battbench.questions.whatif_factors import UNITS, conditions_text
from battbench.reports.plots import GROUP_COLOURS, INK, QUIET, axis, hover, plot, translucent

_MODEL, _ASKED = GROUP_COLOURS[:2]
_LIFE = "%{y:,.0f}"
_SEQUENTIAL = [[0, "#f3f8fc"], [0.5, "#8fc1e3"], [1, "#2a7fb8"]]


def factor_title(factor: Factor) -> str:
    return f"{factor.name} ({UNITS[factor.name]})" if factor.name in UNITS else factor.name


def _factor_axis(factor: Factor) -> dict[str, Any]:
    return axis(factor_title(factor), type="category" if factor.is_named else "linear")


def _life_axis(result: WhatIf, lives: pd.Series, title: str = "life") -> dict[str, Any]:
    ticks = "D2" if lives.max() > 6 * lives.min() else "D1"
    return axis(f"{title}, {AXES[result.axis]}", type="log", dtick=ticks, tickformat=",.0f")


def _band(x: Any, y: Any, colour: str) -> dict[str, Any]:
    style = {"fill": "toself", "fillcolor": translucent(colour, 0.14), "mode": "none"}
    return {"x": x, "y": y, "hoverinfo": "skip", "showlegend": False, **style}


def _bars(middle: pd.Series, lower: pd.Series, upper: pd.Series, colour: str) -> dict[str, Any]:
    spans = {"array": upper - middle, "arrayminus": middle - lower}
    return spans | {"color": translucent(colour, 0.5), "thickness": 1.2, "width": 0}


def curves_plot(result: WhatIf) -> Markup:
    traces: list[dict[str, Any]] = []
    for number, (answer, colour) in enumerate(
        zip(result.answers, itertools.cycle(GROUP_COLOURS)), start=1
    ):
        curve, soh = answer.curve, 100 * answer.curve["health"]
        band = _band(np.r_[curve["lower"], curve["upper"][::-1]], np.r_[soh, soh[::-1]], colour)
        line = {"x": curve["age"], "y": soh, "mode": "lines", "line": {"color": colour}}
        line |= {"name": f"{number}: {conditions_text(answer.at)}", "showlegend": True}
        line |= {"hovertemplate": hover("%{y:.1f}% at %{x:,.0f}")}
        traces += [trace | {"legendgroup": str(number)} for trace in (band, line)]
    longest = max(min(one.upper, 2.5 * one.cycle_life) for one in result.answers)
    limit = 100 * result.fit.design.limit
    end = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": limit, "y1": limit}
    layout = {
        "xaxis": axis(AXES[result.axis], range=[0, 1.02 * longest]),
        "yaxis": axis("SOH, % of the first capacity"),
        "shapes": [end | {"line": {"color": QUIET, "width": 1, "dash": "dot"}}],
    }
    return plot(traces, layout, "The fade curve at each condition that was asked about")


def effect_plot(result: WhatIf, factor: Factor) -> Markup:
    asked = [answer.at for answer in result.answers]
    line, cells = insights.effect(result.fit.model, factor, result.about, asked, result.level)
    line = line.dropna()
    model = {"x": line["value"], "y": line["life"], "name": "model", "showlegend": False}
    model |= {"hovertemplate": hover("%{x}", f"median life {_LIFE}")}
    if factor.is_named:
        bars = _bars(line["life"], line["lower"], line["upper"], _MODEL)
        style = {"mode": "markers", "marker": {"color": _MODEL, "size": 11}, "error_y": bars}
        traces = [model | style]
    else:
        x, y = np.r_[line["value"], line["value"][::-1]], np.r_[line["lower"], line["upper"][::-1]]
        traces = [_band(x, y, _MODEL), model | {"mode": "lines", "line": {"color": _MODEL}}]
    for (as_measured, ended), own in cells.groupby(["as_measured", "ended"]):
        marker = {"color": INK if as_measured else translucent(QUIET, 0.45), "size": 6}
        marker["symbol"] = "circle" if ended else "triangle-up"
        name = f"{'ended' if ended else 'running'}{'' if as_measured else ', moved'}"
        measured = f"{'ended at' if ended else 'still running at'} %{{customdata:,.0f}}"
        traces.append(
            {"x": own["value"], "y": own["life"], "text": own["id"], "customdata": own["survived"]}
            | {"mode": "markers", "marker": marker, "name": name}
            | {"hovertemplate": hover("%{text}", measured)}
        )
    if result.answers:
        first = result.answers[0]
        traces.append(
            {"x": [first.at[factor.name]], "y": [first.cycle_life], "name": "asked"}
            | {"mode": "markers", "marker": {"color": _ASKED, "size": 11, "symbol": "diamond"}}
            | {"hovertemplate": hover(f"median life {_LIFE}")}
        )
    layout = {
        "xaxis": _factor_axis(factor),
        "yaxis": _life_axis(result, pd.concat([line["upper"], cells["life"]])),
    }
    return plot(traces, layout, f"The life by {factor.name}")


def map_factors(result: WhatIf) -> tuple[Factor, Factor] | None:
    """The two along which the life changes most."""
    model, about = result.fit.model, result.about

    def reach(factor: Factor) -> float:
        at = [insights.moved(model.design, about, {factor.name: one}) for one in factor.levels]
        lives = insights.lives_at(model, at, result.level)["life"]
        return float(np.nan_to_num(lives.max() / lives.min()))

    first, *others = sorted(insights.shown_factors(model.design), key=reach, reverse=True)
    return (first, others[0]) if others else None


def map_plot(result: WhatIf, factors: tuple[Factor, Factor]) -> Markup:
    asked, (across, up) = [answer.at for answer in result.answers], factors
    table = insights.life_map(result.fit.model, factors, result.about, asked, result.level)
    x, y = table["x"].unique(), table["y"].unique()
    lives = table[["life", "lower", "upper"]].to_numpy().reshape(len(y), len(x), 3)
    ticks = np.array([digit * 10**power for power in range(9) for digit in (1, 2, 5)])
    if np.sum((ticks > table["life"].min()) & (ticks < table["life"].max())) < 3:
        ticks = np.geomspace(table["life"].min(), table["life"].max(), 6)[1:-1]
        ticks = np.array([float(f"{tick:.2g}") for tick in ticks])
    bar = {"tickvals": np.log10(ticks), "ticktext": [f"{tick:,.0f}" for tick in ticks]}
    bar |= {"title": {"text": AXES[result.axis], "side": "right"}, "thickness": 12}
    life = "median life %{customdata[0]:,.0f} (%{customdata[1]:,.0f} to %{customdata[2]:,.0f})"
    traces: list[dict[str, Any]] = [
        {"type": "heatmap", "x": x, "y": y, "z": np.log10(lives[..., 0]), "customdata": lives}
        | {"colorscale": _SEQUENTIAL, "colorbar": bar, "hoverongaps": False}
        | {"zsmooth": False if across.is_named or up.is_named else "best"}
        | {"hovertemplate": hover("%{x}, %{y}", life)}
    ]
    for name, conditions, marker in (
        ("tested", result.fit.design.conditions, {"color": INK, "size": 6}),
        ("asked", asked, {"color": _ASKED, "size": 11, "symbol": "diamond"}),
    ):
        traces.append(
            {"x": [at[across.name] for at in conditions], "y": [at[up.name] for at in conditions]}
            | {"mode": "markers", "marker": marker, "name": name, "hoverinfo": "skip"}
        )
    layout = {"xaxis": _factor_axis(across), "yaxis": _factor_axis(up), "showlegend": True}
    return plot(traces, layout, f"The life by {across.name} and {up.name}", 420)


def arrhenius_plot(result: WhatIf, law: insights.Arrhenius) -> Markup:
    points = law.points.assign(x=1000 / (law.points["temperature_c"] + ZERO_C_K))
    traces = []
    for is_hot, own in points.groupby("hot_side"):
        marker = {"color": INK, "size": 8, "symbol": "circle" if is_hot else "circle-open"}
        traces.append(
            {"x": own["x"], "y": own["life"], "mode": "markers+text", "marker": marker}
            | {"text": [f"{celsius:g} °C" for celsius in own["temperature_c"]]}
            | {"textposition": "top center", "cliponaxis": False}
            | {"name": "hot side" if is_hot else "colder", "hovertemplate": hover("%{text}", _LIFE)}
        )
    if law.line is not None:
        line = {"x": points["x"][points["hot_side"]], "y": law.line, "mode": "lines"}
        traces.insert(
            0, line | {"line": {"color": _MODEL}, "name": "Arrhenius", "hoverinfo": "skip"}
        )
    layout = {"xaxis": axis("1000 / T (1/K)"), "yaxis": _life_axis(result, points["life"])}
    return plot(traces, layout, "The life by the inverse of the temperature", 420)


def left_out_plot(result: WhatIf, rows: pd.DataFrame) -> Markup:
    ends = [0.8 * rows["survived"].min(), 1.25 * rows["survived"].max()]
    traces: list[dict[str, Any]] = [
        {"x": ends, "y": ends, "mode": "lines", "line": {"color": QUIET, "width": 1, "dash": "dot"}}
        | {"showlegend": False, "hoverinfo": "skip"}
    ]
    kinds = rows["held"].map({True: "held", False: "missed"}).fillna("not yet known")
    for kind, own in rows.groupby(kinds):
        colour = {"held": _MODEL, "missed": _ASKED}.get(str(kind), QUIET)
        symbols = np.where(own["measured_life"].isna(), "triangle-right-open", "circle")
        traces.append(
            {"x": own["survived"], "y": own["cycle_life"], "text": own["at"].map(conditions_text)}
            | {"mode": "markers", "marker": {"color": colour, "size": 7, "symbol": symbols}}
            | {"error_y": _bars(own["cycle_life"], own["lower"], own["upper"], colour)}
            | {"hovertemplate": hover("%{text}", "measured %{x:,.0f}", f"predicted {_LIFE}")}
            | {"name": kind}
        )
    layout = {
        "xaxis": _life_axis(result, rows["survived"], "measured"),
        "yaxis": _life_axis(result, pd.concat([rows["lower"], rows["upper"]]), "predicted"),
    }
    return plot(traces, layout, "Each condition's life, predicted from the others'", 420)
