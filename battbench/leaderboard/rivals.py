"""A board's own rows, for a comparison that shows a few of them and ranks among all."""

import json
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from battbench.base.cache import code_digest, digest, home
from battbench.base.files import write_json
from battbench.base.progress import console
from battbench.leaderboard.boards import Board
from battbench.leaderboard.results import predictions_digest, read_row, results_of
from battbench.leaderboard.standings import Standings, standings
from battbench.runs.run_folder import read_json

Ranking = dict[str, dict[str, float]]
"""For each part, each row's ranking error, best first."""
_PUBLISHED = "ranking.json"


def ranking(board: Board, results: Path) -> Ranking:
    """Scoring every row of a large board takes seconds, so the scores come with its results.

    Those of results that have changed since are kept in the cache.
    """
    content = _content_digest(board, results)
    if (published := read_json(results / board.name, _PUBLISHED)).get("digest") == content:
        return published["scores"]
    kept = home() / "rankings" / f"{digest(content, code_digest('leaderboard', 'evaluation'))}.json"
    with suppress(OSError, ValueError):
        return json.loads(kept.read_text(encoding="utf-8"))
    scores = _ranking_of(board, standings(board, results))
    with suppress(OSError):  # A full or read-only cache costs time, not the result.
        write_json(kept, scores)
    return scores


def publish_ranking(board: Board, results: Path, scored: Standings) -> None:
    if scored:
        content = {"digest": _content_digest(board, results), "scores": _ranking_of(board, scored)}
        write_json(results / board.name / _PUBLISHED, content)


def _ranking_of(board: Board, scored: Standings) -> Ranking:
    return {
        part: {line.model: line.scores[board.metric] for line in lines}
        for part, lines in scored.items()
    }


def _content_digest(board: Board, results: Path) -> str:
    finished = [row.name for row in board.rows if (results / f"{row.name}.json").exists()]
    rules = board.output, board.metric, board.samples_of, board.pooled
    return digest(predictions_digest(results, board.name), finished, rules)


def standings_of(
    board: Board, results: Path, entries: Collection[str], scores: Ranking
) -> Standings:
    """The standings of some entries, and of enough others for every part to have its samples."""
    in_every_part = set.intersection(*map(set, scores.values())) if scores else set()
    witnesses = [next(iter(own)) for own in scores.values()]
    witness = board.samples_of or min(in_every_part, default="")
    kept = {*entries, *([witness] if witness in in_every_part else [witness, *witnesses])}
    rows = tuple(row for row in board.rows if row.entry in kept)
    return standings(replace(board, rows=rows), results) if scores else {}


def scored_samples(board: Board, data: str, data_digest: str) -> pd.DataFrame | None:
    """The samples of a data set on which every row is scored; None if none was run on this data."""
    rows = (row for row in board.rows if row.data == data and board.samples_of in ("", row.entry))
    stored = next(filter(None, (read_row(results_of(board), row) for row in rows)), None)
    if stored and stored.provenance["data_digest"] != data_digest:
        console.print(
            f"Warning: the rows of {board.name}/{data} were run on other data than these cells, "
            "so new rows will not compare with them."
        )
        return None
    return stored.lives.dropna(subset="truth") if stored else None
