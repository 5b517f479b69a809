"""What a board's page and the HTML leaderboard show, as plain values for their templates."""

import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from battbench.base.tables import guard_text
from battbench.leaderboard.bends import shape_contents
from battbench.leaderboard.boards import CURVE_MAPE, Board
from battbench.leaderboard.condition_scores import group_contents
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.results import read_provenance
from battbench.leaderboard.standings import (
    CONTROLS,
    METRICS,
    Line,
    Standings,
    as_shown,
    better_than,
)
from battbench.leaderboard.tables import (
    METRIC_HEADERS,
    by_mean_rmse,
    caveat,
    extent,
    fields,
    mean_rmse,
    remark,
    why_unranked,
    with_interval,
)
from battbench.leaderboard.windows import window_remark

_TESTED_CONTROLS = (*CONTROLS, "straight_line")
CSV_COLUMNS = (
    *("board", "part", "model", "rank", "verdict", "ratio", "ratio_lower", "ratio_upper"),
    *("ranked_by", "lower", "upper", *METRICS, "bias", "within_15_percent", "coverage", "width"),
    CURVE_MAPE,
)
"""Of the page's download. `lower` and `upper` bound the error that ranks."""
_LONG_NUMBER = re.compile(r"\d+\.\d{3,}(e-?\d+)?")
_SEES_TOO_FEW = "It cannot see all of the cells that are scored."


def board_content(board: Board, parts: Standings, results: Path) -> dict[str, Any]:
    provenances = {row: read_provenance(results, row) for row in board.rows}
    scored = {line.stored.row for lines in parts.values() for line in lines if line.stored}
    unfed = {
        (row.entry, row.data): facts.get("unfed", _SEES_TOO_FEW)
        for row, facts in provenances.items()
        if facts and row not in scored
    }
    not_run = [row for row, facts in provenances.items() if not facts]
    return {
        "name": board.name,
        "question": board.question,
        "description": board.description,
        "words": {word: board.worded(word) for word in ("cell", "lab")},
        "unit": "each record's unit" if board.experiments else "cycles",
        "asked_by": board.asked_by,
        "cannot_rank": _why_board_cannot_rank(board, parts),
        "output": board.output.replace("_", " "),
        "metric": METRIC_HEADERS[board.metric],
        "ranks_curves": board.ranks_curves,
        "variants": _by_reason(board.variants) if parts else [],
        "has_windows": any(window_remark(board, line) for own in parts.values() for line in own),
        "left_out": _by_reason(board.left_out),
        "unfed": _unfed_groups(board, unfed),
        "not_run": [(row.entry, row.data, row.command) for row in not_run],
        "parts": [_part_content(board, name, lines) for name, lines in parts.items()],
    }


def _why_board_cannot_rank(board: Board, parts: Standings) -> str:
    """Empty if any of its test sets can."""
    if not parts or any(lines[0].can_rank for lines in parts.values()):
        return ""
    lacks = (
        f"{name if len(parts) > 1 else 'it'} has {lines[0].too_small}"
        for name, lines in parts.items()
    )
    return f"This board cannot rank models: {board.worded('; '.join(lacks))}."


def _by_reason(reasons: dict[str, str]) -> list[tuple[str, list[str]]]:
    models = defaultdict(list)
    for model, reason in reasons.items():
        models[reason].append(model)
    return list(models.items())


def _unfed_groups(
    board: Board, reasons: dict[tuple[str, str], str]
) -> list[tuple[str, list[str], list[str]]]:
    """Each reason, with the models and the data sets that share it; no sets if it is all."""
    sets = defaultdict(list)
    for (entry, data), reason in reasons.items():
        sets[entry, reason].append(data)
    models = defaultdict(list)
    for (entry, reason), own in sets.items():
        models[reason, tuple(own) if own != board.data_sets else ()].append(entry)
    return [(reason, names, list(own)) for (reason, own), names in sorted(models.items())]


def _part_content(board: Board, name: str, lines: list[Line]) -> dict[str, Any]:
    leader = lines[0]
    # One draw is enough for a plot.
    plotted = leader.samples.get("draw", 0 * leader.samples["cycle"]) == 0
    samples = leader.samples[plotted]
    winners = {control: better_than(control, lines) for control in _TESTED_CONTROLS}
    with_curves = next((line for line in lines if line.curves is not None), leader)
    return {
        "name": name,
        "shown": board.shows(name),
        "extent": board.worded(extent(leader)),
        "caveat": board.worded(caveat(leader)),
        "shapes": _shapes(board, lines) if board.ranks_curves else None,
        "groups": group_contents(board, lines) if board.experiments else [],
        "cannot_rank": board.worded(why_unranked(leader)),
        "leader": leader.model if leader.can_rank else None,
        "score": with_interval(leader, board.metric) if leader.can_rank else None,
        "verdicts": Counter(line.verdict for line in lines),
        "better_than": {
            control: None if own is None else [line.model for line in own]
            for control, own in winners.items()
        },
        "labs": [(lab, rows["cell"].nunique()) for lab, rows in leader.by_lab.items()],
        "cells": samples["cell"].tolist(),
        "cycles": samples["cycle"].tolist(),
        "truth": samples["truth"].round().astype(int).tolist(),
        "measured": _curves(with_curves, "true_cycles", "levels_mah"),
        "rows": [
            {
                "fields": fields(line),
                "record": _record(board, name, line),
                "is_control": line.model in _TESTED_CONTROLS,
                "remark": ", ".join(
                    filter(None, [remark(board, line.model), window_remark(board, line)])
                ),
                "by_lab": [f"{score:.1f}" for score in line.lab_scores().values()],
                "prediction": line.samples["prediction"][plotted].round().astype(int).tolist(),
                "curves": _curves(line, "cycles", "predicted_mah"),
                "command": line.stored.provenance["command"] if line.stored else "",
            }
            for line in as_shown(lines)
        ],
    }


def _shapes(board: Board, lines: list[Line]) -> dict[str, Any]:
    shapes = shape_contents(board, lines)
    controlled = [
        (model, [f"{gap}, {gap.verdict}" if gap else "–" for gap in gaps])
        for model, gaps in shapes["controlled"]
    ]
    return shapes | {"controlled": controlled}


def _record(board: Board, part: str, line: Line) -> list[str | float | None]:
    """A value for each of `CSV_COLUMNS`. No spreadsheet takes its names for formulas."""
    gap = line.to_leader if line.can_rank else Gap()
    lower, upper = line.score.interval()
    values = {
        **{"board": board.name, "part": part, "model": line.model, "ranked_by": line.metric},
        **{"rank": line.rank if line.can_rank else np.nan, "verdict": line.verdict},
        **{"ratio": gap.value, "ratio_lower": gap.lower, "ratio_upper": gap.upper},
        **{"lower": lower, "upper": upper, CURVE_MAPE: line.curve_mape},
        **line.scores,
        **line.interval_scores,
    }

    def plain(value: Any) -> str | float | None:
        if isinstance(value, str):
            return guard_text(value)
        return float(f"{value:.5g}") if np.isfinite(value) else None

    return [plain(values.get(column, np.nan)) for column in CSV_COLUMNS]


def costs(parts: Standings) -> dict[str, list[dict[str, Any]]]:
    """Each data set's rows by name. One training serves all of a data set's parts."""
    by_data: dict[str, dict[str, Line]] = defaultdict(dict)
    for line in (line for lines in parts.values() for line in lines):
        if line.stored:
            by_data[line.stored.row.data][line.model] = line
    return {
        data: [{"fields": fields(lines[model])} for model in sorted(lines)]
        for data, lines in by_data.items()
    }


def tuned_beside_given(parts: Standings) -> list[dict[str, Any]]:
    """For each tuned row, its mean RMSE over the parts beside that of the model's plain row."""
    if not any(line.model.endswith("+tuned") for lines in parts.values() for line in lines):
        return []
    by_entry = {entry: lines for entry, lines, _ in by_mean_rmse(parts)}
    pairs = []
    for model, given in by_entry.items():
        if (tuned := by_entry.get(f"{model}+tuned")) and (stored := tuned[0].stored):
            before, after = mean_rmse(given), mean_rmse(tuned)
            note = stored.provenance["tuning"][0]
            pairs.append(
                {
                    "model": model,
                    "given": before,
                    "tuned": after,
                    "gap": Gap.between(after, before),
                    "trials": stored.provenance["tuning_trials"],
                    "chosen": _chosen(note),
                }
            )
    return pairs


def _chosen(note: str) -> str:
    """The settings of a search's note, to three digits."""
    settings = note.partition(" chose ")[2].rpartition(" (")[0]
    return _LONG_NUMBER.sub(lambda found: f"{float(found[0]):.3g}", settings)


def _curves(line: Line, *columns: str) -> dict[str, list[list[int]]]:
    """For each cell, the numbers listed in some columns of its curve."""
    rows = [] if line.curves is None else line.curves.to_dict("records")
    return {row["cell"]: [list(map(int, row[name].split())) for name in columns] for row in rows}
