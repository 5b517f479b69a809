"""`battbench backtest`: how the forecasts would have fared as the user's test went on."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import to_json, write_text
from battbench.base.tables import failure_rows
from battbench.commands.forecasting import (
    add_model_flags,
    keep_apart_from_data,
    model_from_flags,
    title_of,
)
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.questions.backtest import backtest
from battbench.reports.backtest_summary import print_backtest


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench backtest",
        description="Replay a test: cut every cell at one age, forecast those that were running "
        "with the others as references, and score the forecasts by what happened since.",
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--at", type=cycles, metavar="CYCLE,...", help="where to cut (default: up to eight ages)"
    )
    add_model_flags(parser, default="general")
    parser.add_argument("--json", action="store_true", help="print JSON alone, with each forecast")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    chosen = parser.parse_args(arguments)
    model = model_from_flags(chosen)
    keep_apart_from_data(Path(chosen.path), [chosen.html] if chosen.html else [])

    reading = read_from_flags(chosen)
    result = backtest(reading.found, chosen.at, model=model, level=chosen.level)
    if chosen.html:
        from battbench.reports.backtest_report import render_backtest

        write_text(chosen.html, render_backtest(result, reading.failed, title_of(chosen.path)))
    if chosen.json:
        print(to_json(result.to_dict() | {"failed": failure_rows(reading.failed)}), end="")
    else:
        print_backtest(result)
    return 0


def cycles(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]
