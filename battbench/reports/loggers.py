"""Logs a finished job to wandb or to CSV files, with the same keys for every model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import pandas as pd

from battbench.base.tables import write_csv
from battbench.errors import check_choice
from battbench.prediction.result import Result

LOGGERS = ("wandb", "csv", "none")
_SCORES = ("n", "rmse", "mae", "mape", "coverage", "width")
_DEFAULT_WANDB_URL = "https://api.wandb.ai"


def log_job(result: Result, config: Mapping[str, Any], folder: Path, name: str, group: str) -> None:
    """Log under `folder`. `group` is the sweep that the job belongs to, or empty."""
    kind = config["logger"]["name"]
    check_choice("logger", kind, LOGGERS)
    if kind == "wandb":
        _log_to_wandb(result, config, folder, name, group)
    elif kind == "csv":
        write_csv(folder / "logs" / "summary.csv", pd.DataFrame([summary(result)]))
        write_csv(folder / "logs" / "cells.csv", result.by_cell)
        write_csv(folder / "logs" / "learning_curve.csv", _learning_curve(result))


def summary(result: Result) -> dict[str, Any]:
    """Final scores as `part/output/score`. Every model has those of `cycle_life`."""
    scores = {
        f"{part}/{output}/{name}": values[name]
        for part, outputs in result.metrics.items()
        for output, values in outputs.items()
        for name in _SCORES
        if name in values
    }
    costs = {"fit_seconds": result.log.seconds, "samples_seen": result.log.samples_seen}
    return scores | costs | {"simulated": result.simulated}


def wandb_mode(chosen: str = "auto") -> str:
    """Online only for a user who is logged in, so that wandb never has to ask."""
    check_choice("logger.mode", chosen, ["auto", "online", "offline", "disabled"])
    if chosen != "auto":
        return chosen
    if os.environ.get("WANDB_MODE"):
        return os.environ["WANDB_MODE"]
    from requests.utils import get_netrc_auth

    url = os.environ.get("WANDB_BASE_URL", _DEFAULT_WANDB_URL)
    has_key = os.environ.get("WANDB_API_KEY") or (urlparse(url).hostname and get_netrc_auth(url))
    return "online" if has_key else "offline"


def _learning_curve(result: Result) -> pd.DataFrame:
    """Losses by epoch, averaged over the members still training; no rows for an estimator."""
    curves = pd.DataFrame(result.log.curves, columns=["epoch", "train_loss", "validation_loss"])
    return curves.groupby("epoch", as_index=False).mean()


def _log_to_wandb(
    result: Result, config: Mapping[str, Any], folder: Path, name: str, group: str
) -> None:
    os.environ["WANDB_ERROR_REPORTING"] = "false"
    # Tables are staged as artifacts, by default in the user's home.
    for variable in ("WANDB_DATA_DIR", "WANDB_CACHE_DIR"):
        os.environ[variable] = str(folder.resolve() / "wandb")
    import wandb

    settings = config["logger"]
    run = wandb.init(
        project=settings["project"],
        entity=settings["entity"],
        mode=wandb_mode(settings["mode"]),  # type: ignore[arg-type]
        dir=folder,
        name=name,
        group=settings["group"] or group or None,
        tags=["simulated"] if result.simulated else [],
        config=dict(config),
        settings=wandb.Settings(
            silent=True, console="off", x_disable_stats=True, x_disable_meta=True
        ),
    )
    try:
        for loss in ("train_loss", "validation_loss"):
            run.define_metric(loss, step_metric="epoch")
        for row in _learning_curve(result).to_dict("records"):
            run.log({str(key): value for key, value in row.items() if pd.notna(value)})
        run.log({"cells": wandb.Table(dataframe=result.by_cell), **summary(result)})
    finally:
        wandb.finish()  # Or the next job of a sweep would log into this run.
