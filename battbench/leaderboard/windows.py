"""Which rows also train on the cycles around the observed one, and what that gains each model."""

import re
from collections.abc import Mapping
from typing import Any

from battbench.leaderboard.boards import Board, Row
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.standings import Line, Standings
from battbench.leaderboard.tables import by_mean_rmse, mean_rmse
from battbench.runs import catalog

_IGNORING_WINDOWS = {"observe=all", "observe=running"}
_FITTED_BY_AGE = ("flagship",)
"""Its window gives it fits for other ages, and changes no answer at the observed one."""
_SETTING = re.compile(r"(?<!\S)window\.(before|after)=(\d+)")


def has_window(row: Row, provenance: Mapping[str, Any]) -> bool:
    """By its model's config, its overrides and what a search chose. Composing would be slow."""
    if row.experiments or row.model in _FITTED_BY_AGE or _IGNORING_WINDOWS & set(row.overrides):
        return False
    window = catalog.read("model", row.model, row.config_dir).get("window", {})
    window |= dict(_SETTING.findall(" ".join([*row.overrides, *provenance.get("tuning", [])])))
    return any(int(window.get(side, 0)) for side in ("before", "after"))


def window_remark(board: Board, line: Line) -> str:
    """Empty if the row has none, or its name says so."""
    if line.stored:
        is_windowed = has_window(line.stored.row, line.stored.provenance)
    else:
        is_windowed = any(has_window(row, {}) for row in board.rows if row.entry == line.model)
    return "window" if is_windowed and not line.model.endswith("+window") else ""


def with_and_without(parts: Standings) -> list[dict[str, Any]]:
    """Each model's mean RMSE over the parts either way, lowest with a window first."""
    if not any(line.model.endswith("window") for lines in parts.values() for line in lines):
        return []
    means = {entry: mean_rmse(lines) for entry, lines, _ in by_mean_rmse(parts)}
    pairs = []
    for model, given in means.items():
        without, around = (means.get(f"{model}+{own}", given) for own in ("no_window", "window"))
        if without is not around:
            gap = Gap.between(around, without)
            pairs.append({"model": model, "without": without, "around": around, "gap": gap})
    return sorted(pairs, key=lambda pair: pair["around"].value)
