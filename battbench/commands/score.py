"""`battbench score`: where another tool's predictions would stand on a board."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from battbench.base.files import to_json
from battbench.base.progress import console
from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.leaderboard.boards import CURVE_MAPE, Board, load_board
from battbench.leaderboard.gaps import meaning_of_verdicts
from battbench.leaderboard.results import KNEES, results_of
from battbench.leaderboard.standings import METRICS, Line, as_shown
from battbench.leaderboard.submission import Verdict, judge
from battbench.leaderboard.tables import caveat, extent, line_facts, why_unranked, with_interval
from battbench.reports.terminal import fixed, print_table

_HEADERS = ("rank", "model", "RMSE", "MAE", "MAPE %", "bias", "within 15%")


def main(arguments: Sequence[str]) -> int:
    parser = Parser(prog="battbench score", description="Rank predictions on a board.")
    parser.add_argument(
        "predictions", type=Path, help="a CSV file with the columns cell and prediction"
    )
    parser.add_argument("--board", required=True, metavar="NAME")
    parser.add_argument("--part", action="append", help="score only this part; may be repeated")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument(
        "--curves", type=Path, metavar="FILE", help="fade curves: cell, at_cycle, prediction in Ah"
    )
    user_configs.add_config_dir_flag(parser)
    chosen = parser.parse_args(arguments)
    board = load_board(chosen.board, chosen.config_dir)
    verdict = judge(chosen.predictions, board, results_of(board), chosen.part, chosen.curves)
    shapes = _shape_scores(verdict, board, chosen.curves)
    for note in verdict.notes:
        console.print(note)
    if chosen.json:
        facts = {part: _facts(verdict.line(part)) for part in verdict.standings}
        print(to_json({part: own | shapes.get(part, {}) for part, own in facts.items()}), end="")
        return 0
    metric = board.metric_name
    for part, lines in verdict.standings.items():
        yours = verdict.line(part)
        print(f"{board.name}, {part}: {board.output} of {extent(yours)}")
        if not yours.can_rank:
            print(board.worded(why_unranked(yours)))
        headers = [*_HEADERS, f"{metric}, 95%", *["ratio to leader", "verdict"] * yours.can_rank]
        print_table(headers, map(_texts, as_shown(lines)), text_columns=2)
        if own := yours.interval_scores:
            print(
                f"Your intervals hold {own['coverage']:.0%}, with a width of {own['width']:.0f} "
                f"and an interval score of {own['interval_score']:.0f}."
            )
        for output, scores in shapes.get(part, {}).items():
            if output in KNEES or not board.ranks_curves:  # Else the table has said it.
                print(_shape_text(output, scores))
        if note := caveat(yours):
            print(note)
    if any(lines[0].can_rank for lines in verdict.standings.values()):
        print(f"Ratios are of {metric}s, paired, with 95% intervals. {meaning_of_verdicts()}")
    return 0


def _facts(line: Line) -> dict[str, Any]:
    return line_facts(line) | {
        "rank": line.rank,
        "with_leader": line.with_leader,
        "ratio": asdict(line.to_leader) if line.can_rank else None,
        "verdict": line.verdict or None,
    }


def _shape_scores(
    verdict: Verdict, board: Board, curves: Path | None
) -> dict[str, dict[str, dict[str, Any]]]:
    """For each part, the scores of any knees and curves. Only they need the cells."""
    yours = {part: verdict.line(part) for part in verdict.standings if part != board.pooled}
    if not curves and not any(knee in line.samples for line in yours.values() for knee in KNEES):
        return {}
    from battbench.leaderboard.shapes import CURVE, curve_scores, knee_scores

    scores = {
        part: knee_scores(board, part, line, verdict.standings[part])
        for part, line in yours.items()
    }
    of_curves = curve_scores(curves, board, verdict.standings, yours) if curves else {}
    for part, own in of_curves.items():
        scores[part][CURVE] = own
    return scores


def _shape_text(output: str, scores: dict[str, Any]) -> str:
    if output in KNEES:
        errors = f"RMSE {scores['rmse']:.0f}, MAE {scores['mae']:.0f}, MAPE {scores['mape']:.1f}%"
        is_placed = "rank" in scores and scores["can_rank"]
        place = f" It is {scores['rank']} of {scores['of']} by MAPE." if is_placed else ""
        return f"Your {output}, on {scores['n']} samples: {errors}.{place}"
    text = f"Your curves, on {scores['cells']} cells: MAPE {scores['mape']:.2f}%."
    rows = ", ".join(f"{name} {mape:.2f}%" for name, mape in scores["rows"].items())
    return f"{text} The board's rows: {rows}." if rows else text


def _texts(line: Line) -> list[str]:
    low, high = line.score.interval()
    bounds = f"{low:.0f} to {high:.0f}" if line.score.has_interval else "-"
    return [
        str(line.rank) if line.can_rank else "-",
        line.model,
        *(fixed(line.scores[name]) for name in (*METRICS, "bias")),
        f"{line.scores['within_15_percent']:.0%}",
        with_interval(line, CURVE_MAPE) if line.metric == CURVE_MAPE else bounds,
        *["1" if line.rank == 1 else str(line.to_leader), line.verdict] * line.can_rank,
    ]
