"""Writes the leaderboard's tables, plot and model cards, or checks them against the results."""

import re
from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import write_text
from battbench.leaderboard.boards import ASKERS, Board
from battbench.leaderboard.cards import card_texts
from battbench.leaderboard.contents import CSV_COLUMNS, board_content, costs, tuned_beside_given
from battbench.leaderboard.findings import HEADLINE_BOARD, Figures, Findings
from battbench.leaderboard.gaps import AS_GOOD, MARGIN, NOISY, WORSE, meaning_of_verdicts
from battbench.leaderboard.lab_plots import plot_labs, plot_references
from battbench.leaderboard.papers import paper_tables
from battbench.leaderboard.plot import plot_headline
from battbench.leaderboard.results import predictions_digest, read_provenance
from battbench.leaderboard.rivals import publish_ranking
from battbench.leaderboard.standings import Standings, standings
from battbench.leaderboard.tables import (
    COST_HEADERS,
    HEADERS,
    RANKING_HEADERS,
    SCORE_HEADERS,
    reproduction,
)
from battbench.leaderboard.windows import with_and_without
from battbench.reports.pages import render

_README_BLOCK = re.compile(
    r"(?s)(<!-- (headline|forecast|running): written by battbench leaderboard -->\n)"
    r".*?(<!-- end -->)"
)
_PICTURES = {HEADLINE_BOARD: "early_life.png", "few_cells": "few_cells.png"}
"""Of the boards whose pages have one."""
_VOCABULARY = {
    "headers": HEADERS,
    "score_headers": SCORE_HEADERS,
    "cost_headers": COST_HEADERS,
    "ranking_headers": RANKING_HEADERS,
    "askers": ASKERS,
    "verdicts": (AS_GOOD, NOISY, WORSE),
    "margin": MARGIN,
    "legend": meaning_of_verdicts(),
}


def publish(boards: Sequence[Board], folder: Path) -> list[str]:
    """Returns a line for each finding that the rows contradict, and that the pages so lack."""
    scored = {board.name: standings(board, folder / "results") for board in boards}
    findings = Findings(Figures(scored))
    for path, text in _texts(boards, scored, folder, findings).items():
        if not _holds(path, text):
            write_text(path, text)
            print(f"Wrote {path}")
    for board in boards:
        publish_ranking(board, folder / "results", scored[board.name])
    if scored.get(HEADLINE_BOARD):
        plot_headline(scored[HEADLINE_BOARD], folder / _PICTURES[HEADLINE_BOARD])
    if _has_labs(boards, scored):
        plot_labs(scored, folder / "labs.png")
        few_cells = next(board for board in boards if board.name == "few_cells")
        plot_references(few_cells, scored, folder / _PICTURES["few_cells"])
    return findings.failures


def _has_labs(boards: Sequence[Board], scored: dict[str, Standings]) -> bool:
    """Whether the three boards across labs have rows on all their data, which the pictures take."""
    whole = {
        board.name
        for board in boards
        if len(scored[board.name]) >= len(board.data_sets) * max(len(board.references), 1)
    }
    return {"every_lab", "new_lab", "few_cells"} <= whole


def outdated(boards: Sequence[Board], folder: Path) -> list[str]:
    """A line for each table that differs from the predictions, false finding and changed command.

    The plots are not compared, since their bytes depend on the version of matplotlib.
    """
    results = folder / "results"
    scored = {board.name: standings(board, results) for board in boards}
    findings = Findings(Figures(scored))
    problems = [
        f"{path} differs from the predictions. Rebuild it: battbench leaderboard"
        for path, text in _texts(boards, scored, folder, findings).items()
        if not _holds(path, text)
    ]
    for row in (row for board in boards for row in board.rows):
        recorded = read_provenance(results, row).get("command")
        if recorded and recorded != row.command:
            problems.append(f"{row.name} was run with another command: battbench leaderboard --run")
    return problems + findings.failures


def _holds(path: Path, text: str) -> bool:
    return path.exists() and path.read_text(encoding="utf-8") == text


def _texts(
    boards: Sequence[Board], scored: dict[str, Standings], folder: Path, findings: Findings
) -> dict[Path, str]:
    contents = [board_content(board, scored[board.name], folder / "results") for board in boards]
    shared = {"boards": contents, "reproduction": list(reproduction(scored)), **_VOCABULARY}
    has_labs = _has_labs(boards, scored)
    texts = {
        folder / "README.md": render(
            "leaderboard.md",
            findings=findings.render("findings.md").strip(),
            has_labs=has_labs,
            **shared,
        ),
        folder / "papers.md": render("papers.md", paper_tables=paper_tables(scored), **shared),
        folder / "leaderboard.html": render("leaderboard.html", csv_columns=CSV_COLUMNS, **shared),
    }
    for board, content in zip(boards, contents, strict=True):
        parts = scored[board.name]
        is_drawn = has_labs if board.references else bool(parts)
        texts[folder / "boards" / f"{board.name}.md"] = render(
            "board.md",
            board=content,
            digest=predictions_digest(folder / "results", board.name),
            picture=_PICTURES.get(board.name) if is_drawn else None,
            costs=costs(parts),
            tuned=tuned_beside_given(parts),
            windows=with_and_without(parts),
            **_VOCABULARY,
        )
    readme = folder.parent / "README.md"
    if readme.is_file() and _README_BLOCK.search(text := readme.read_text(encoding="utf-8")):
        texts[readme] = _with_readme_blocks(text, findings)
    cards = folder.parent / "docs" / "methods"
    return texts | card_texts(boards, scored, cards, folder / "results")


def _with_readme_blocks(text: str, findings: Findings) -> str:
    """A block whose boards are not among the results stays as it is."""

    def block(found: re.Match[str]) -> str:
        failed = len(findings.failures)
        content = findings.render(f"{found[2]}.md", **_VOCABULARY)
        is_absent = not content.strip() and len(findings.failures) == failed
        return found[0] if is_absent else found[1] + content + found[3]

    return _README_BLOCK.sub(block, text)
