"""`battbench predict`: the life of the user's own cells."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from battbench.base.files import to_json, write_text
from battbench.base.progress import console, progress_bar
from battbench.base.tables import write_csv
from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cyclers.names import printable
from battbench.errors import UserError
from battbench.models.distribution import LEVEL, check_level
from battbench.prediction.answer import Forecast
from battbench.prediction.campaign import campaign_table
from battbench.prediction.forecast import load_model, predict
from battbench.prediction.predictor import Predictor
from battbench.reports.forecast_summary import print_forecasts
from battbench.training.threads import threads_for

_SHOWN = 5


def main(arguments: Sequence[str]) -> int:
    chosen = _parser().parse_args(arguments)
    model = load_model(chosen.model, chosen.trust_code) if chosen.model else None
    if model and not model[0].any_end_of_life:
        _take_end_of_life_from(model[0], chosen)
    outputs = [path for path in (chosen.csv, chosen.curves, chosen.html) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise UserError("--csv, --curves and --html each need a file of their own.")
    for path in (chosen.path, *chosen.reference):
        _keep_apart_from_data(Path(path), outputs)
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
        from battbench.reports.forecast_report import render_forecasts

        def forecast_at(cell: Cell, cycle: int) -> Forecast:
            observe = cycle - cell.formation_cycles
            return predict(cell, model or "general", observe, level=chosen.level)

        failed, run = refused | reading.failed, model[0] if model else None
        write_text(chosen.html, render_forecasts(answered, run, failed, references, forecast_at))
    if chosen.json:
        left = [{"file": name, "reason": why} for name, why in (reading.failed | refused).items()]
        print(to_json({"cells": [one.to_dict() for one in forecasts], "failed": left}), end="")
    else:
        print_forecasts(forecasts)
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="battbench predict", description="Predict the life of cells from their files."
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--reference",
        action="append",
        default=[],
        metavar="PATH",
        help="finished or older cells of the same kind, read as PATH is; may be repeated",
    )
    parser.add_argument(
        "--model",
        metavar="general|flagship|RUN_FOLDER",
        help="default: flagship for a young cell like those that it knows, else general",
    )
    parser.add_argument(
        "--observe", type=int, metavar="N", help="let the model see N cycles; ignore later ones"
    )
    add_level_flag(parser)
    parser.add_argument(
        "--trust-code", action="store_true", help="let the model name outside classes"
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON alone, with the fade curves"
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save a row for each cell")
    parser.add_argument("--curves", type=Path, metavar="FILE", help="save the fade curves as CSV")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    return parser


def add_level_flag(parser: Parser) -> None:
    def level(text: str) -> float:
        check_level(share := float(text))
        return share

    parser.add_argument(
        "--level",
        type=level,
        default=LEVEL,
        metavar="SHARE",
        help=f"the share of lives that an interval should hold (default: {LEVEL})",
    )


def _take_end_of_life_from(predictor: Predictor, chosen: argparse.Namespace) -> None:
    """A model that knows one end of life answers for that one, unless another is asked for."""
    asked = chosen.end_of_life is not None or chosen.end_of_life_of is not None
    if len(predictor.ends_of_life) == 1 and not asked:
        share, of = predictor.ends_of_life[0]
        if (share, of) != (END_OF_LIFE_FRACTION, "nominal"):
            chosen.end_of_life, chosen.end_of_life_of = share, of
            console.print(f"Life ends under {100 * share:g}% of the {of} capacity, as in training.")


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


def _write_curves(path: Path, forecasts: Sequence[Forecast]) -> None:
    tables = [pd.DataFrame({"id": f.id, **f.curve}) for f in forecasts if f.curve]
    if not tables:
        raise UserError(
            "There is no fade curve to save: the cells have ended, or the model predicts none. "
            "Use --model general, or train one with target=knots."
        )
    write_csv(path, pd.concat(tables), "%.6g")


def _keep_apart_from_data(path: Path, outputs: list[Path]) -> None:
    """A table saved among the cells' files would replace one, or be read as one next time."""
    for output in outputs:
        among = output.resolve().is_relative_to(path.resolve())
        if among and (output.suffix.lower() != ".html" or not path.is_dir()):
            raise UserError(f"{output} is among the files being read. Save it somewhere else.")
