"""`battbench predict`: the life of the user's own cells."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from battbench.base.files import to_json, write_text
from battbench.base.progress import console
from battbench.base.tables import write_csv
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cyclers.names import printable
from battbench.errors import UserError
from battbench.prediction.forecast import PRETRAINED, Forecast, predict, with_likely_nominal
from battbench.prediction.predictor import load_predictors
from battbench.reports.terminal import fixed, print_table


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench predict", description="Predict the life of cells from their files."
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--model", type=Path, metavar="RUN_FOLDER", help="default: the pretrained flagship"
    )
    parser.add_argument(
        "--observe", type=int, metavar="N", help="let the model see N cycles; ignore later ones"
    )
    parser.add_argument(
        "--trust-code", action="store_true", help="let the model name outside classes"
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON alone, with the fade curves"
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="save a row for each cell")
    parser.add_argument("--curves", type=Path, metavar="FILE", help="save the fade curves as CSV")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    chosen = parser.parse_args(arguments)
    predictors = load_predictors(chosen.model or PRETRAINED, chosen.trust_code)
    _keep_apart_from_data(Path(chosen.path), [chosen.csv, chosen.curves, chosen.html])
    reading = read_from_flags(chosen)

    answered, refused = [], {}
    for found in reading.found:
        cell = with_likely_nominal(found.cell, predictors[0])
        try:
            answered.append((cell, predict(cell, predictors, chosen.observe)))
        except UserError as error:
            refused[cell.id] = str(error)
    if not answered:
        raise UserError(printable("\n".join(list(dict.fromkeys(refused.values()))[:5])))
    for reason in refused.values():
        console.print(printable(f"Not predicted: {reason}"))

    forecasts = [forecast for _, forecast in answered]
    if chosen.csv:
        rows = [vars(f) | {"warnings": " ".join(f.warnings)} for f in forecasts]
        write_csv(chosen.csv, pd.DataFrame(rows).drop(columns="curve"), "%.6g")
    if chosen.curves:
        tables = [pd.DataFrame({"id": f.id, **f.curve}) for f in forecasts if f.curve]
        if not tables:
            raise UserError("This model predicts no fade curves. Train one with target=knots.")
        write_csv(chosen.curves, pd.concat(tables), "%.6g")
    if chosen.html:
        from battbench.reports.forecast_report import render_forecasts

        write_text(chosen.html, render_forecasts(answered, predictors[0], refused | reading.failed))
    if chosen.json:
        failed = [{"file": name, "reason": why} for name, why in (reading.failed | refused).items()]
        print(to_json({"cells": list(map(vars, forecasts)), "failed": failed}), end="")
    else:
        _print(forecasts)
    return 0


def _keep_apart_from_data(path: Path, outputs: list[Path | None]) -> None:
    """A table saved among the cells' files would replace one, or be read as one next time."""
    for output in filter(None, outputs):
        among = output.resolve().is_relative_to(path.resolve())
        if among and (output.suffix.lower() != ".html" or not path.is_dir()):
            raise UserError(f"{output} is among the files being read. Save it somewhere else.")


def _print(forecasts: Sequence[Forecast]) -> None:
    rows = []
    for f in forecasts:
        interval = (
            "measured" if f.reached_end_of_life else f"{fixed(f.lower, 0)} to {fixed(f.upper, 0)}"
        )
        figures = [
            str(f.observed_cycles),
            fixed(f.cycle_life, 0),
            interval,
            fixed(f.remaining_cycles, 0),
        ]
        rows.append([printable(f.id), *figures, "yes" if f.in_distribution else "NO"])
    print_table(["cell", "cycles seen", "life", "90% interval", "remaining", "trust it?"], rows)
    for forecast in forecasts:
        for warning in forecast.warnings:
            print(printable(f"{forecast.id}: {warning}"))
