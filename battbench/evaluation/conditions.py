"""Scores of answers for whole conditions, and the three questions that hold conditions back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.evaluation.metrics import errors
from battbench.models.conditions.design import Design, Tested
from battbench.models.distribution import LifeDistribution

_MILDEST_SHARE = 0.2


class Prediction(NamedTuple):
    """For a tested condition: its median life, and its health at its last measurement."""

    tested: Tested
    life: LifeDistribution
    health: float


def outcomes(predictions: Sequence[Prediction], level: float) -> pd.DataFrame:
    """Each prediction beside what the cells did.

    While a median life is not known, its interval is judged only once it has been outlived.
    """
    rows = []
    for tested, life, health in predictions:
        lower, upper = life.interval(level)
        is_judged = np.isfinite(tested.life + upper) or tested.survived > upper
        age, measured_health = tested.last_health
        rows.append(
            {"at": tested.at, "cells": len(tested.replicates)}
            | {"cycle_life": life.median, "lower": lower, "upper": upper}
            | {"measured_life": tested.life, "survived": tested.survived}
            | {"held": bool(lower <= tested.life <= upper) if is_judged else None}
            | {"age": age, "health": health, "measured_health": measured_health}
        )
    return pd.DataFrame(rows)


def outcome_scores(rows: pd.DataFrame) -> dict[str, float]:
    """`mape` of the `known` lives; how many intervals `held` of those `judged`; `health_mae`."""
    known, held = rows.dropna(subset="measured_life"), rows["held"].dropna()
    lives = known["measured_life"].to_numpy(), known["cycle_life"].to_numpy()
    return {
        "conditions": len(rows),
        "known": len(known),
        "mape": float(errors(*lives)["mape"]) if len(known) else np.nan,
        "judged": len(held),
        "held": int(held.sum()),
        "health_mae": health_error(rows),
    }


def health_error(rows: pd.DataFrame) -> float:
    """The mean absolute error of the health at the last measurement, in points of SOH."""
    return float(100 * (rows["health"] - rows["measured_health"]).abs().mean(skipna=False))


def mildest(design: Design) -> list[Tested]:
    """The fifth of the conditions with the lowest fade rate up to their last measurement."""

    def fade_rate(tested: Tested) -> float:
        age, health = tested.last_health
        return (1 - health) / age

    return sorted(design.tested, key=fade_rate)[
        : max(round(_MILDEST_SHARE * len(design.tested)), 1)
    ]


def half_ended_at(cells: Sequence[Cell]) -> int:
    """The age by which half of the cells had ended; if fewer ever did, half of those that did."""
    lives = sorted(cell.cycle_life for cell in cells if cell.cycle_life)
    if not lives:
        return max(cell.last_cycle for cell in cells) // 2
    among = len(cells) if 2 * len(lives) > len(cells) else len(lives)
    return lives[(among - 1) // 2]
