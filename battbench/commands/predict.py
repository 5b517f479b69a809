"""`battbench predict`: the life of the user's own cells."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from battbench.base.files import to_json, write_text
from battbench.base.progress import console, progress_bar
from battbench.base.tables import failure_rows, write_csv
from battbench.cell import Cell
from battbench.commands.forecasting import (
    add_model_flags,
    keep_apart_from_data,
    model_from_flags,
    title_of,
)
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cyclers.folder import Reading
from battbench.data.cyclers.names import printable
from battbench.errors import UserError
from battbench.prediction.answer import Forecast
from battbench.prediction.forecast import predict
from battbench.prediction.predictor import Predictor
from battbench.questions.campaign import campaign_table
from battbench.questions.forecasted import ForecastedTest, cell_of
from battbench.questions.report import report_of
from battbench.reports.forecast_summary import print_forecasts
from battbench.training.threads import threads_for

_SHOWN = 5


def main(arguments: Sequence[str]) -> int:
    chosen = _parser().parse_args(arguments)
    model = model_from_flags(chosen)
    outputs = [path for path in (chosen.csv, chosen.curves, chosen.html) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise UserError("--csv, --curves and --html each need a file of their own.")
    for path in (chosen.path, *chosen.reference):
        keep_apart_from_data(Path(path), outputs)
    reading = read_from_flags(chosen)
    references = [cell for path in chosen.reference for cell in _read_references(path, chosen)]

    forecast = partial(predict, references=references, level=chosen.level)
    answered, refused = [], {}
    with progress_bar("Predicting", len(reading.found)) as advance, threads_for(large=False):
        for cell in (found.cell for found in reading.found):
            try:
                answered.append((cell, forecast(cell, model, chosen.observe)))
            except UserError as error:
                refused[cell.id] = str(error)
            advance(1)
    if not answered:
        reasons = list(dict.fromkeys(refused.values()))
        more = [f"And {len(reasons) - _SHOWN} more."] if len(reasons) > _SHOWN else []
        raise UserError(printable("\n".join(reasons[:_SHOWN] + more)))
    for reason in refused.values():
        console.print(printable(f"Not predicted: {reason}"))

    forecasts = [answer for _, answer in answered]
    if chosen.csv:
        write_csv(chosen.csv, campaign_table(forecasts), "%.6g")
    if chosen.curves:
        _write_curves(chosen.curves, forecasts)
    if chosen.html:
        from battbench.reports.report_page import render_report

        test = _as_a_test(reading, answered, refused, model, chosen)
        own = {cell.record.digest for cell in reading.cells} if references else set()
        others = [cell for cell in references if cell.record.digest not in own]
        report = report_of(test, reading.settings.by, reading.settings.spec)
        write_text(chosen.html, render_report(report, others))
    if chosen.json:
        left = failure_rows(reading.failed | refused)
        print(to_json({"cells": [one.to_dict() for one in forecasts], "failed": left}), end="")
    else:
        print_forecasts(forecasts)
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="battbench predict",
        description="Predict the life of cells from their files.",
        epilog="The shipped models were fitted on public data under its authors' terms. "
        "docs/predict.md lists the sets and their licences.",
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--reference",
        action="append",
        default=[],
        metavar="PATH",
        help="other cells of the same kind, ended or not, read as PATH is; may be repeated",
    )
    add_model_flags(parser, "flagship for a young cell like those that it knows, else general")
    parser.add_argument(
        "--observe", type=int, metavar="N", help="let the model see N cycles; ignore later ones"
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON alone, with the fade curves"
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save a row for each cell")
    parser.add_argument("--curves", type=Path, metavar="FILE", help="save the fade curves as CSV")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    return parser


def _read_references(path: str, chosen: argparse.Namespace) -> list[Cell]:
    """`--cell-table` is about PATH. A table beside the references is found as usual."""
    flags = argparse.Namespace(**vars(chosen) | {"path": path, "cell_table": None})
    try:
        cells = read_from_flags(flags).cells
    except UserError as error:
        raise UserError(f"--reference: {error}") from error
    if not cells:
        raise UserError(printable(f"--reference: no file in {path} holds a discharge."))
    return cells


def _as_a_test(
    reading: Reading,
    answered: Sequence[tuple[Cell, Forecast]],
    refused: dict[str, str],
    model: Sequence[Predictor] | None,
    chosen: argparse.Namespace,
) -> ForecastedTest:
    """With `--observe`, the whole page knows the cells as they stood then."""

    def as_seen(cell: Cell) -> Cell:
        return cell.until(chosen.observe + cell.formation_cycles) if chosen.observe else cell

    sources = [as_seen(cell_of(one)) if chosen.observe else one for one in reading.found]
    cells, forecasts = [as_seen(cell) for cell, _ in answered], [one for _, one in answered]
    failed, title = reading.failed | refused, title_of(chosen.path)
    return ForecastedTest(
        cells, forecasts, failed, chosen.level, title, sources, model, reading.notes
    )


def _write_curves(path: Path, forecasts: Sequence[Forecast]) -> None:
    tables = [pd.DataFrame({"id": f.id, **f.curve}) for f in forecasts if f.curve]
    if not tables:
        raise UserError(
            "There is no fade curve to save: the cells have ended, or the model predicts none. "
            "Use --model general, or train one with target=knots."
        )
    write_csv(path, pd.concat(tables), "%.6g")
