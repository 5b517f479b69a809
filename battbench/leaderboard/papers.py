"""A table for each of the five papers: its figures and set-up, beside ours on each board."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from battbench.leaderboard.bends import bend_standings
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.standings import METRICS, Line, Standings
from battbench.leaderboard.tables import NOT_RUN, extent, quoted_entries, score_text

_NONE = "–"
_CURVES = "fade_curve"
_SET_UP = ("cells", "input", "split", "model")


@dataclass(frozen=True)
class PaperTable:
    """Each of `rows` is a label, the paper's entry, and ours on each of `columns`.

    `bends` is a second table, with its headers first; empty if the paper has no knees.
    """

    source: str
    columns: list[tuple[str, str]]
    rows: list[list[str]]
    bends: list[list[str]]


def paper_tables(boards: Mapping[str, Standings]) -> list[PaperTable]:
    """A table for each entry of `quoted.yaml` that describes its `paper`."""
    return [_table(entry, boards) for entry in quoted_entries() if "paper" in entry]


def _table(entry: Mapping[str, Any], boards: Mapping[str, Standings]) -> PaperTable:
    columns = entry["columns"]
    places = [(column["board"], column["part"]) for column in columns]
    parts = [boards.get(board, {}).get(part, []) for board, part in places]
    rows = []
    for figure in entry["figures"]:
        model, metric = figure["ours"][2:]
        ours = [
            _ours(lines, model, metric, column.get("tuned", False))
            if column["board"] in figure.get("only", [column["board"]])
            else _NONE
            for column, lines in zip(columns, parts, strict=True)
        ]
        rows.append([figure["what"], f"*{figure['quoted']}*", *ours])
    metric = entry.get("control", "rmse")
    control = [score_text(lines, "mean", metric) for lines in parts]
    rows.append([f"{metric.upper()} of the control `mean`", _NONE, *control])
    rows.append(["scored on", _NONE, *(extent(lines[0]) if lines else NOT_RUN for lines in parts)])
    for aspect in _SET_UP:
        rows.append([f"**{aspect}**", entry["paper"][aspect], *_said_once(columns, aspect)])
    return PaperTable(entry["source"], places, rows, _bend_rows(entry.get("bends"), boards))


def _bend_rows(bends: Mapping[str, Any] | None, boards: Mapping[str, Standings]) -> list[list[str]]:
    if not bends:
        return []
    scored = bend_standings(load_board(_CURVES), boards.get(_CURVES, {}).get("test", []))
    rows = [["RMSE / MAE / MAPE", "the paper (quoted)", *(f"`{name}`" for name in bends["ours"])]]
    for bend, quoted in bends["quoted"].items():
        lines = scored.get(bend, [])
        scores = (
            " / ".join(score_text(lines, model, metric) for metric in METRICS)
            for model in bends["ours"]
        )
        label = bend.replace("_", " ") + (f" (ours: {extent(lines[0])})" if lines else "")
        rows.append([label, f"*{quoted}*", *(NOT_RUN if NOT_RUN in s else s for s in scores)])
    return rows


def _said_once(columns: Sequence[Mapping[str, Any]], aspect: str) -> list[str]:
    texts = [column[aspect] for column in columns]
    return [
        "As on the left." if place and text == texts[place - 1] else text
        for place, text in enumerate(texts)
    ]


def _ours(lines: Sequence[Line], model: str, metric: str, has_tuned: bool) -> str:
    text = score_text(lines, model, metric)
    return f"{text}; tuned: {score_text(lines, f'{model}+tuned', metric)}" if has_tuned else text
