"""What a run prints when it has finished."""

from collections.abc import Mapping
from typing import Any

from battbench.prediction.result import Result
from battbench.reports.run_report import describe, describe_life
from battbench.reports.terminal import fixed, print_table


def print_summary(result: Result, config: Mapping[str, Any], name: str) -> None:
    print(f"\n{name}: {describe(result, config)}. Errors of cycle life:")
    rows = [
        [
            r.part,
            r.model,
            str(r.n),
            fixed(r.rmse),
            fixed(r.mae),
            fixed(r.mape),
            fixed(100 * r.coverage, 0),
        ]
        for r in result.scores.itertuples()
    ]
    print_table(
        ["part", "model", "n", "RMSE", "MAE", "MAPE %", "% in interval"], rows, text_columns=2
    )
    _print_labs(result)
    others = [
        [part, output, str(s["n"]), *(f"{s[key]:.4g}" for key in ("rmse", "mae")), fixed(s["mape"])]
        for part, outputs in result.metrics.items()
        for output, s in outputs.items()
        if part != "train" and output != "cycle_life"
    ]
    if others:
        print_table(["part", "other output", "n", "RMSE", "MAE", "MAPE %"], others, text_columns=2)
    for note in (describe_life(result), *result.notes):
        print(note)
    if repaired := sum(bool(cell.notes) for cell in result.cells):
        print(
            f"{repaired} cells had spikes, broken curves or other repairs. The report lists them."
        )
    if result.citations:
        print("To cite:", *result.citations, sep="\n  ")


def _print_labs(result: Result) -> None:
    controls = [f"{name}_mape" for name in result.controls]
    rows = [
        [
            row["part"],
            row["lab"],
            fixed(row["n"], 0),
            *(fixed(row[key]) for key in ("rmse", "mae", "mape")),
            fixed(100 * row["coverage"], 0),
            *(fixed(row[key]) for key in controls),
        ]
        for row in result.lab_scores.to_dict("records")
    ]
    if rows:
        headers = ["part", "lab", "n", "RMSE", "MAE", "MAPE %", "% in interval"]
        print_table([*headers, *(f"{name} %" for name in result.controls)], rows, text_columns=2)
