"""`battbench predict`: the life of the user's own cells."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cleaning import clean
from battbench.data.cyclers.names import printable
from battbench.data.folder import CellReading
from battbench.data.life import first_cycle_under
from battbench.errors import UserError
from battbench.files import to_json, write_text
from battbench.forecast import PRETRAINED, Forecast, predict
from battbench.predictor import Predictor, load_predictors
from battbench.progress import console
from battbench.reports.terminal import fixed, print_table
from battbench.tables import write_csv

_SAME_PRODUCT = 0.1
"""A first capacity within this share of the training cells' nominal one may be the same cell."""


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench predict", description="Predict the life of cells from their files."
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--model", type=Path, metavar="RUN_FOLDER", help="default: the pretrained flagship"
    )
    parser.add_argument(
        "--observe", type=int, metavar="N", help="as if the test had stopped at cycle N"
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
    reading = read_from_flags(chosen)
    _keep_inputs_safe(Path(chosen.path), [chosen.csv, chosen.curves, chosen.html], reading.found)

    answered, refused = [], {}
    for found in reading.found:
        cell = _with_likely_nominal(found, predictors[0])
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


def _keep_inputs_safe(path: Path, outputs: list[Path | None], found: list[CellReading]) -> None:
    root = path if path.is_dir() else path.parent
    inputs = {(root / name).resolve() for one in found for name in one.origin.files}
    for output in outputs:
        if output and output.resolve() in inputs:
            raise UserError(f"{output} is one of the files being read. Choose another name.")


def _with_likely_nominal(found: CellReading, predictor: Predictor) -> Cell:
    """Without a nominal capacity, take the training cells' if this looks like the same product.

    A model reads capacities as shares of the nominal one. The first capacity in its place would
    make every cell look perfect, and shift the answer in silence.
    """
    low_ah, high_ah = predictor.domain.ranges[0]
    record = found.uncleaned.record
    known = found.nominal_given or not len(record.cycle)
    if known or low_ah != high_ah or abs(record.nominal_ah / low_ah - 1) > _SAME_PRODUCT:
        return found.cell
    note = (
        f"No nominal capacity was given, so that of the model's training cells, {low_ah:g} Ah, is "
        "assumed. The life depends on it: set it with --nominal-ah."
    )
    cell = replace(
        found.uncleaned,
        record=replace(record, nominal_ah=float(low_ah)),
        cycle_life=first_cycle_under(
            record.cycle, record.discharge_ah, END_OF_LIFE_FRACTION * low_ah
        ),
        notes=(note, *(text for text in found.uncleaned.notes if "--nominal-ah" not in text)),
    )
    return clean(cell)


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
