"""Writes the leaderboard's tables, plot and model cards, or checks them against the results."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from battbench.base.files import write_text
from battbench.leaderboard.boards import Board
from battbench.leaderboard.cards import card_texts
from battbench.leaderboard.findings import HEADLINE_BOARD, Figures, findings
from battbench.leaderboard.papers import paper_tables
from battbench.leaderboard.plot import plot_headline
from battbench.leaderboard.results import predictions_digest, read_provenance
from battbench.leaderboard.standings import CONTROLS, Line, Standings, better_than, standings
from battbench.leaderboard.tables import (
    COST_HEADERS,
    HEADERS,
    SCORE_HEADERS,
    by_mean_rmse,
    caveat,
    extent,
    fields,
    reproduction,
    with_interval,
)
from battbench.reports.pages import render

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
        plot_headline(scored[HEADLINE_BOARD], folder / f"{HEADLINE_BOARD}.png")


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
        folder / "README.md": render("leaderboard.md", findings=findings(scored), **shared),
        folder / "papers.md": render("papers.md", paper_tables=paper_tables(scored), **shared),
        folder / "leaderboard.html": render("leaderboard.html", **shared),
    }
    headers = {"headers": HEADERS, "score_headers": SCORE_HEADERS, "cost_headers": COST_HEADERS}
    for board, content in zip(boards, contents, strict=True):
        digest = predictions_digest(folder / "results", board.name)
        costs = _costs(scored[board.name])
        page = render("board.md", board=content, digest=digest, costs=costs, **headers)
        texts[folder / "boards" / f"{board.name}.md"] = page
    readme = folder.parent / "README.md"
    if readme.is_file() and _HEADLINE.search(text := readme.read_text(encoding="utf-8")):
        parts = scored[HEADLINE_BOARD]
        rows, with_best = by_mean_rmse(parts), Figures(scored).with_best_mean()
        table = render("headline.md", parts=list(parts), rows=rows, with_best=with_best)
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
    winners = {control: better_than(control, lines) for control in CONTROLS}
    return {
        "name": name,
        "extent": extent(lines[0]),
        "caveat": caveat(lines[0]),
        "leader": lines[0].model,
        "rmse": with_interval(lines[0], "rmse"),
        "with_leader": sum(line.with_leader for line in lines[1:]),
        "better_than": {
            control: None if own is None else [line.model for line in own]
            for control, own in winners.items()
        },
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


def _costs(parts: Standings) -> dict[str, list[dict[str, Any]]]:
    """Each data set's rows by name. One training serves all of a data set's parts."""
    by_data: dict[str, dict[str, Line]] = defaultdict(dict)
    for line in (line for lines in parts.values() for line in lines):
        if line.stored:
            by_data[line.stored.row.data][line.model] = line
    return {
        data: [{"fields": fields(lines[model])} for model in sorted(lines)]
        for data, lines in by_data.items()
    }


def _curves(line: Line, *columns: str) -> dict[str, list[list[int]]]:
    """For each cell, the numbers listed in some columns of its curve."""
    rows = [] if line.curves is None else line.curves.to_dict("records")
    return {row["cell"]: [list(map(int, row[name].split())) for name in columns] for row in rows}
