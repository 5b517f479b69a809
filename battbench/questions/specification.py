"""Will it pass? A group's median life, its B10, and the share that will reach a specification."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.prediction.answer import Forecast
from battbench.questions import weibull
from battbench.questions.life_fits import Fit, figure
from battbench.questions.outcomes import GroupLives

_B10 = 0.1
_LINE_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99)
_LOCAL_CYCLES = 5
FITS = {"forecasts": "", "classical": "classical_"}
"""Each fit, and how its columns begin."""


def group_row(
    lives: GroupLives,
    fits: Mapping[str, Fit],
    forecasts: Mapping[str, Forecast],
    spec: float,
    level: float,
) -> dict[str, Any]:
    """`spec` is NaN if there is none for this group."""
    expected = pd.Series(lives.expected, dtype=float)
    row: dict[str, Any] = {
        "name": lives.group.name,
        "cells": len(lives.group.cells),
        "ended": int(lives.ended.sum()),
        "shortest": expected.min(),
        "longest": expected.max(),
    }
    for kind, prefix in FITS.items():
        fit, best = fits[kind], fits[kind].best
        row |= fit.life(f"{prefix}median_life", 0.5, level) | fit.life(f"{prefix}b10", _B10, level)
        row |= fit.survival(f"{prefix}share_meeting_spec", spec, level)
        name = prefix or "weibull_"
        row |= {f"{name}shape": np.median(best.shape), f"{name}scale": np.median(best.scale)}
    if len(lives.cells) == 1:
        row["median_life"] = lives.expected[0]
    retention = _median_retention(lives, forecasts, spec)
    row |= figure("retention_at_spec", retention, [retention], level)
    return row | {"passes": _passes(row, spec, lives), "measure": lives.group.measure}


def weibull_lines(name: str, fits: Mapping[str, Fit], level: float) -> list[dict[str, Any]]:
    return [
        {"group": name, "fit": kind, "share_ended": share} | fit.life("life", share, level)
        for kind, fit in fits.items()
        if fit.is_known
        for share in _LINE_SHARES
    ]


def weibull_points(lives: GroupLives) -> list[dict[str, Any]]:
    shares = weibull.plotting_positions(lives.known, lives.ended)
    return [
        {"group": lives.group.name, "cell": cell.id, "life": life, "share_ended": share}
        for cell, life, share in zip(lives.cells, lives.known, shares, strict=True)
        if not cell.censored
    ]


def _passes(row: Mapping[str, Any], spec: float, lives: GroupLives) -> str | None:
    """A group passes if nine cells in ten reach the specification: if its B10 does."""
    if np.isnan(spec):
        return None
    if row["b10_lower"] >= spec:
        return "yes"
    if row["b10_upper"] < spec:
        return "no"
    is_final = len(lives.group.cells) == 1 or lives.ended.sum() == len(lives.group.cells)
    return "too few cells" if is_final else "too early"


def _median_retention(
    lives: GroupLives, forecasts: Mapping[str, Forecast], spec: float
) -> np.ndarray:
    """In each outcome, that of the middle one of the tested cells; -inf if that is not known."""
    if np.isnan(spec) or not lives.cells:
        return np.full(1, np.nan)
    own = zip(lives.cells, lives.possible.T, strict=True)
    shares = np.array([_retention(c, forecasts.get(c.id), life, spec) for c, life in own])
    records = (cell.without_formation().record for cell in lives.cells)
    at_end = np.array([[record.end_of_life_ah / record.first_ah] for record in records])
    # Of a cell that has ended unseen, all that is known is that it lies under its end of life.
    least, most = np.median([shares, np.where(np.isneginf(shares), at_end, shares)], axis=1)
    return np.where(least < most, -np.inf, least)


def _retention(cell: Cell, forecast: Forecast | None, life: np.ndarray, spec: float) -> np.ndarray:
    """As a share of the first capacity: measured, or on the forecast curve stretched to `life`."""
    record = cell.without_formation().record
    cycle, capacity_ah = record.measured("discharge_ah")
    cycle = cycle + cell.formation_cycles
    if len(cycle) and spec <= cycle[-1]:
        measured_ah = np.interp(spec, cycle, capacity_ah)
        if not record.check_ups:
            around = np.interp(
                spec + np.arange(_LOCAL_CYCLES) - _LOCAL_CYCLES // 2, cycle, capacity_ah
            )
            measured_ah = np.median(around)
        return np.full(len(life), measured_ah / record.first_ah)
    if not cell.censored:
        return np.full(len(life), -np.inf)
    if forecast is None or not forecast.curve:
        return np.full(len(life), np.nan)
    now, curve = forecast.curve["cycle"][0], forecast.curve
    on_median_curve = now + (spec - now) / (life - now) * (forecast.cycle_life - now)
    forecast_ah = np.interp(on_median_curve, curve["cycle"], curve["capacity_ah"])
    return np.where(life < spec, -np.inf, forecast_ah / record.first_ah)
