"""A run's folder. `run.json` is written last, so a folder that has one is complete."""

import json
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from battbench.base.files import atomic_path, write_json, write_text
from battbench.base.tables import write_csv
from battbench.data import provenance
from battbench.errors import UserError
from battbench.prediction.predictor import MODEL_FILES
from battbench.prediction.result import Result
from battbench.training.threads import threads_for

FORMAT_VERSION = 1
_SOMETIMES_WRITTEN = ("curves.csv", "explanation.html")


def check_writable(folder: Path) -> None:
    """Refuse a folder in which a run would replace files that no run wrote."""
    inside = (path for path in (folder / "model").rglob("*") if path.is_file())
    foreign = [
        path for path in inside if path.name not in MODEL_FILES and not path.name.startswith(".")
    ]
    config = folder / "config.yaml"
    if (
        config.is_file()
        and not (folder / "run.json").exists()
        and b"\npretrain:" not in config.read_bytes()
    ):
        foreign.append(config)
    if foreign:
        raise UserError(
            f"A run in {folder} would replace {foreign[0]}. Choose an empty folder for it."
        )


def write_run(
    folder: Path, result: Result, config: Mapping[str, Any], started: float, job_digest: str = ""
) -> None:
    """Write every file of a run. `started` is its `time.perf_counter()` at the start."""
    from battbench.reports.run_report import render_run_report

    report = render_run_report(result, config)
    for name in ("run.json", "metrics.json", *_SOMETIMES_WRITTEN):
        (folder / name).unlink(missing_ok=True)
    write_text(folder / "config.yaml", yaml.safe_dump(dict(config), sort_keys=False))
    with atomic_path(folder / "model") as scratch:
        for index, predictor in enumerate(result.predictors):
            predictor.save(scratch / f"fold{index}", len(result.predictors))
    write_csv(folder / "predictions.csv", result.predictions)
    if not result.curves.empty:
        write_csv(folder / "curves.csv", result.curves)
    write_text(folder / "report.html", report)
    write_json(folder / "metrics.json", result.metrics)
    with threads_for(large=False):  # Counting builds a network.
        parameters = result.predictors[0].ensemble.count_parameters()
    facts = {
        "format_version": FORMAT_VERSION,
        "model": result.name,
        "simulated": result.simulated,
        "commit": provenance.commit(),
        "versions": provenance.versions(),
        "data_digest": provenance.data_digest(result.cells),
        "job_digest": job_digest,
        "parameters": parameters,
        "fit_seconds": result.log.seconds,
        "samples_seen": result.log.samples_seen,
        "total_seconds": time.perf_counter() - started,
        "cells": len(result.cells),
        "censored_cells": sum(cell.censored for cell in result.cells),
        "notes": result.notes,
        "repairs": {cell.id: cell.notes for cell in result.cells if cell.notes},
        "controls": result.controls,
        "citations": result.citations,
    }
    write_json(folder / "run.json", facts)


def read_json(folder: Path, name: str) -> dict[str, Any]:
    """A JSON file of a run; empty if it is not there or cannot be read."""
    with suppress(OSError, ValueError):
        return json.loads((folder / name).read_text(encoding="utf-8"))
    return {}
