"""Each model's card, `docs/methods/<model>.md`: its facts and scores, around what its author wrote.

The facts come from the model's config, and the scores from the boards' results.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from battbench.cell import KINDS
from battbench.leaderboard.boards import Board
from battbench.leaderboard.results import read_provenance
from battbench.leaderboard.standings import Line, Standings
from battbench.leaderboard.tables import HEADERS, fields
from battbench.reports.pages import render
from battbench.runs import catalog
from battbench.runs.descriptions import describe_model, needs_in_brief

INDEX = "README.md"
_SHOWN = ("verdict", "ratio to leader", "RMSE", "MAPE %", "in 90% interval", "width")


def card_texts(
    boards: Sequence[Board],
    scored: Mapping[str, Standings],
    folder: Path,
    results: Path | None = None,
) -> dict[Path, str]:
    """The cards and their index as they should be; none if `folder` does not hold ours."""
    index = folder / INDEX
    if not index.is_file() or not _block("models").search(text := index.read_text("utf-8")):
        return {}
    built_in = map(describe_model, catalog.built_in("model"))
    models = [model | {"needs_in_brief": needs_in_brief(model)} for model in built_in]
    results = folder.parents[1] / "benchmarks" / "results" if results is None else results
    texts = {index: _with_block(text, "models", render("card_index.md", models=models))}
    for model in models:
        name, path = model["name"], folder / f"{model['name']}.md"
        text = path.read_text("utf-8") if path.is_file() else f"# `{name}`\n"
        about = catalog.about(catalog.section("model", name))
        needs = [KINDS[kind] for kind in model["needs"]]
        # A title such as "`pls`: partial least squares" is a summary already.
        summary = None if ":" in text.partition("\n")[0] else model["summary"]
        facts = render("card_facts.md", model=model, about=about, needs=needs, summary=summary)
        scores = render("card_scores.md", **_scores(name, boards, scored, results))
        texts[path] = _with_block(
            _with_block(_with_markers(text), "facts", facts), "scores", scores
        )
    return texts


def _scores(
    model: str, boards: Sequence[Board], scored: Mapping[str, Standings], results: Path
) -> dict[str, Any]:
    rows, not_run, left_out = [], [], {}
    for board in boards:
        found = [
            (part, line, lines)
            for part, lines in scored[board.name].items()
            for line in lines
            if line.model.partition("+")[0] == model
        ]
        # A row that is in none of the parts which stand for the board shows those that it is in.
        standing = {line.model for part, line, _ in found if board.shows(part)}
        rows += [
            _score_row(board, part, line, lines)
            for part, line, lines in found
            if board.shows(part) or line.model not in standing
        ]
        own = {row: read_provenance(results, row) for row in board.rows if row.model == model}
        not_run += [row for row, facts in own.items() if not facts]
        reasons = [facts["unfed"] for facts in own.values() if "unfed" in facts]
        if model in board.left_out:
            left_out[board.name] = board.left_out[model]
        elif reasons and not found:
            left_out[board.name] = (reasons[0][0].lower() + reasons[0][1:]).rstrip(".")
    return {"rows": rows, "not_run": not_run, "left_out": left_out}


def _score_row(board: Board, part: str, line: Line, lines: list[Line]) -> dict[str, Any]:
    texts = dict(zip(HEADERS, (field.text for field in fields(line)), strict=True))
    rank = f"{line.rank} of {len(lines)}" if line.can_rank else "cannot rank"
    control = next((f"{one.scores['rmse']:.0f}" for one in lines if one.model == "mean"), "–")
    cells = line.stored.row.data if part == "test" and line.stored else part
    _, plus, version = line.model.partition("+")
    return {
        "board": board,
        "cells": f"{cells} ({plus}{version})" if version else cells,
        "texts": [rank, *(texts[header] for header in _SHOWN), control],
    }


def _opening(name: str) -> str:
    return f"<!-- {name}: written by battbench leaderboard -->\n"


def _block(name: str) -> re.Pattern[str]:
    return re.compile(f"(?s)({re.escape(_opening(name))}).*?(<!-- end -->)")


def _with_block(text: str, name: str, content: str) -> str:
    return _block(name).sub(lambda found: f"{found[1]}\n{content.strip()}\n\n{found[2]}", text)


def _with_markers(text: str) -> str:
    """A page that lacks them gets its facts under the title, and its scores at the end."""
    if not _block("facts").search(text):
        title, _, rest = text.partition("\n")
        text = f"{title}\n\n{_opening('facts')}<!-- end -->\n{rest}"
    if not _block("scores").search(text):
        text = f"{text.rstrip()}\n\n{_opening('scores')}<!-- end -->\n"
    return text
