"""Writes the leaderboard's tables, plot and model cards, or checks them against the results."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from battbench.base.files import write_text
from battbench.leaderboard.boards import Board
from battbench.leaderboard.cards import card_texts
from battbench.leaderboard.results import read_provenance
from battbench.leaderboard.standings import Line, Standings, standings
from battbench.leaderboard.tables import HEADERS, by_mean_rmse, fields, reproduction
from battbench.reports.pages import COLOURS, GREY, plot_style, render, save_figure

HEADLINE_BOARD = "early_life"
_HEADLINE = re.compile(
    r"(?s)(<!-- headline: written by battbench leaderboard -->\n).*?(<!-- end -->)"
)


def publish(boards: Sequence[Board], folder: Path) -> None:
    scored = {board.name: standings(board, folder / "results") for board in boards}
    for path, text in _texts(boards, scored, folder).items():
        if not _holds(path, text):
            write_text(path, text)
            print(f"Wrote {path}")
    if scored.get(HEADLINE_BOARD):
        _plot(scored[HEADLINE_BOARD], folder / f"{HEADLINE_BOARD}.png")


def outdated(boards: Sequence[Board], folder: Path) -> list[str]:
    """A line for each table that differs from the predictions, and each row whose command changed.

    The plot is not compared, since its bytes depend on the version of matplotlib.
    """
    results = folder / "results"
    scored = {board.name: standings(board, results) for board in boards}
    problems = [
        f"{path} differs from the predictions. Rebuild it: battbench leaderboard"
        for path, text in _texts(boards, scored, folder).items()
        if not _holds(path, text)
    ]
    for row in (row for board in boards for row in board.rows):
        recorded = read_provenance(results, row).get("command")
        if recorded and recorded != row.command:
            problems.append(f"{row.name} was run with another command: battbench leaderboard --run")
    return problems


def _holds(path: Path, text: str) -> bool:
    return path.exists() and path.read_text(encoding="utf-8") == text


def _texts(boards: Sequence[Board], scored: dict[str, Standings], folder: Path) -> dict[Path, str]:
    contents = [_board_content(board, scored[board.name], folder / "results") for board in boards]
    shared = {"boards": contents, "headers": HEADERS, "reproduction": list(reproduction(scored))}
    texts = {
        folder / "README.md": render("leaderboard.md", **shared),
        folder / "leaderboard.html": render("leaderboard.html", **shared),
    }
    readme = folder.parent / "README.md"
    if readme.is_file() and _HEADLINE.search(text := readme.read_text(encoding="utf-8")):
        parts = scored[HEADLINE_BOARD]
        table = render("headline.md", parts=list(parts), rows=by_mean_rmse(parts))
        texts[readme] = _HEADLINE.sub(lambda found: found[1] + table + found[2], text)
    return texts | card_texts(boards, scored, folder.parent / "docs" / "methods")


def _board_content(board: Board, parts: Standings, results: Path) -> dict[str, Any]:
    left_out = defaultdict(list)
    for model, reason in board.left_out.items():
        left_out[reason].append(model)
    not_run = [row for row in board.rows if not read_provenance(results, row)]
    return {
        "name": board.name,
        "question": board.question,
        "description": board.description,
        "output": board.output.replace("_", " "),
        "left_out": list(left_out.items()),
        "not_run": [(row.model, row.data, row.command) for row in not_run],
        "parts": [_part_content(name, lines) for name, lines in parts.items()],
    }


def _part_content(name: str, lines: list[Line]) -> dict[str, Any]:
    samples = lines[0].samples
    return {
        "name": name,
        "cell_count": samples["cell"].nunique(),
        "cells": samples["cell"].tolist(),
        "cycles": samples["cycle"].tolist(),
        "truth": samples["truth"].round().astype(int).tolist(),
        "measured": next(
            (
                _curves(line, "true_cycles", "levels_mah")
                for line in lines
                if line.curves is not None
            ),
            {},
        ),
        "rows": [
            {
                "fields": fields(line),
                "prediction": line.samples["prediction"].round().astype(int).tolist(),
                "curves": _curves(line, "cycles", "predicted_mah"),
                "command": line.stored.provenance["command"] if line.stored else "",
            }
            for line in lines
        ],
    }


def _curves(line: Line, *columns: str) -> dict[str, list[list[int]]]:
    """For each cell, the numbers listed in some columns of its curve."""
    rows = [] if line.curves is None else line.curves.to_dict("records")
    return {row["cell"]: [list(map(int, row[name].split())) for name in columns] for row in rows}


def _plot(parts: Standings, path: Path) -> None:
    from matplotlib.figure import Figure

    rows = by_mean_rmse(parts)
    with plot_style():
        figure = Figure(figsize=(9, 1.2 + 0.24 * len(rows)), layout="constrained")
        panels = figure.subplots(1, len(parts), sharey=True, sharex=True, squeeze=False)[0]
        for column, (part, axes) in enumerate(zip(parts, panels, strict=True)):
            for height, (model, lines, _) in enumerate(rows):
                line = lines[column]
                colour = COLOURS[0] if line.with_leader else GREY
                axes.plot(line.interval("rmse"), [height] * 2, color=colour)
                marker = "s" if model in ("mean", "protocol") else "o"
                axes.plot(line.scores["rmse"], height, marker, color=colour, ms=5)
            axes.set(title=part, xlabel="RMSE (cycles)")
            axes.grid(axis="y", color="#eeeeee")
        panels[0].set(
            yticks=range(len(rows)),
            yticklabels=[row[0] for row in rows],
            ylim=(len(rows) - 0.5, -0.5),
        )
        panels[0].set_xlim(
            0, 1.03 * max(line.interval("rmse")[1] for row in rows for line in row[1])
        )
        figure.suptitle(
            "Life from 100 cycles, with 95% intervals. Blue cannot be told from the leader.",
            size=10,
        )
        save_figure(figure, path)
