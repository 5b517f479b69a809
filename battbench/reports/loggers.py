"""A job's loggers: losses as it trains, then scores with the same keys for every model."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import pandas as pd

from battbench.base.progress import console
from battbench.base.specs import locate
from battbench.base.tables import write_csv
from battbench.errors import UserError, check_choice
from battbench.prediction.result import Result
from battbench.reports.wandb_run import WandbRun, wandb_mode
from battbench.training.objects import built, is_spec, listed

__all__ = ["LOGGERS", "JobLog", "log_job", "summary", "wandb_mode"]

LOGGERS = ("wandb", "csv", "none")
_SCORES = ("n", "rmse", "mae", "mape", "coverage", "width")
_WANDB, _CSV = "lightning.pytorch.loggers.WandbLogger", "lightning.pytorch.loggers.CSVLogger"
_WANDB_PATHS = (_WANDB, "lightning.pytorch.loggers.wandb.WandbLogger")


class JobLog:
    """The loggers of `logger` and of `trainer.logger`, with their files under `folder`.

    None is opened before it has something to log, so a mistake in a config leaves no empty run.
    Lightning takes seconds to import, so an estimator reaches wandb and CSV files without it.

    Args:
        group: the sweep that the job belongs to, or empty.
        run_id: its id at wandb, which a resumed job shares with its earlier part.
    """

    def __init__(
        self,
        config: Mapping[str, Any],
        folder: Path,
        name: str,
        group: str = "",
        run_id: str | None = None,
        simulated: bool = False,
    ) -> None:
        self.config, self.folder = config, folder
        extra = config.get("trainer", {}).get("logger")
        self.is_live = extra is not False
        own = _spec_of_group(config.get("logger") or {})
        self.writes_csv = own.get("_target_") == _CSV
        added = [{"_target_": _CSV}] if extra is True else listed(extra)
        specs = [_checked(spec) for spec in [*listed(own), *added]]
        self.specs = [spec for spec in specs if spec["_target_"] not in _WANDB_PATHS]
        self.wandb = None
        if for_wandb := [spec for spec in specs if spec["_target_"] in _WANDB_PATHS]:
            options = {k: v for spec in for_wandb for k, v in spec.items() if k != "_target_"}
            defaults = {"project": "battbench", "name": name, "group": group, "id": run_id}
            facts = {"tags": ["simulated"] if simulated else [], "config": dict(config)}
            self.wandb = WandbRun(options, defaults | facts, folder)
        self.others: list[Any] | None = None
        self.live: list[Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if self.wandb:
            self.wandb.close(failed=kind is not None)

    def lightning_loggers(self) -> list[Any]:
        """The same loggers for every stack."""
        if not self.is_live:
            return []
        if self.live is None:
            from battbench.training.networks.wandb_logger import GuardedWandbLogger

            self.live = list(self._others())
            if self.wandb and (run := self.wandb.opened()):
                options = self.wandb.logger_options
                self.live.append(
                    GuardedWandbLogger(experiment=run, save_dir=self.folder, **options)
                )
        return self.live

    def finish(self, result: Result) -> None:
        """Log the scores, and the curves if they were not logged live. It never raises."""
        if self.writes_csv:
            with _warning_on_failure():
                write_csv(self.folder / "logs" / "summary.csv", pd.DataFrame([summary(result)]))
                write_csv(self.folder / "logs" / "cells.csv", result.by_cell)
                write_csv(self.folder / "logs" / "learning_curve.csv", _learning_curve(result))
        if self.live or len(self.specs) > self.writes_csv:
            with _warning_on_failure():
                for logger in self._others():
                    logger.log_metrics({key: float(v) for key, v in summary(result).items()})
                    logger.finalize("success")
        if self.wandb and (run := self.wandb.opened()):
            with self.wandb.guarded():
                import wandb

                for row in [] if self.live else _learning_curve(result).to_dict("records"):
                    run.log({str(key): value for key, value in row.items() if pd.notna(value)})
                if result.simulated and "simulated" not in run.tags:  # By its starting weights.
                    run.tags = (*run.tags, "simulated")
                run.log({"cells": wandb.Table(dataframe=result.by_cell), **summary(result)})

    def _others(self) -> list[Any]:
        if self.others is None:
            self.others = [self._built(spec) for spec in self.specs]
        return self.others

    def _built(self, spec: Mapping[str, Any]) -> Any:
        from lightning.pytorch.loggers import Logger

        kind = locate(spec["_target_"])
        if not issubclass(kind, Logger):
            raise UserError(f"{spec['_target_']} is not a logger of lightning.pytorch.")
        takes_folder = "save_dir" in inspect.signature(kind).parameters
        place = {"save_dir": str(self.folder / "logs")} if takes_folder else {}
        logger = built("A logger", place | dict(spec))
        with _warning_on_failure():
            logger.log_hyperparams(dict(self.config))
        return logger


def log_job(result: Result, config: Mapping[str, Any], folder: Path, name: str, group: str) -> None:
    """Log a finished job under `folder`. `group` is the sweep that it belongs to, or empty."""
    with JobLog(config, folder, name, group, simulated=result.simulated) as log:
        log.finish(result)


def summary(result: Result) -> dict[str, Any]:
    """Final scores as `part/output/score`. Every model has those of `cycle_life`."""
    scores = {
        f"{part}/{output}/{name}": values[name]
        for part, outputs in result.metrics.items()
        for output, values in outputs.items()
        for name in _SCORES
        if name in values
    }
    scores |= {
        f"{part}/cycle_life/lab_mean/{name}": value
        for part, outputs in result.metrics.items()
        for name, value in outputs.get("cycle_life", {}).get("lab_mean", {}).items()
    }
    costs = {"fit_seconds": result.log.seconds, "samples_seen": result.log.samples_seen}
    return scores | costs | {"simulated": result.simulated}


def _spec_of_group(section: Mapping[str, Any]) -> dict[str, Any]:
    """A `name` of `LOGGERS` chooses the logger. Any other is the logger's own argument."""
    if is_spec(section) and section.get("name") not in LOGGERS:
        return dict(section)
    name = section.get("name", "none")
    check_choice("logger", name, LOGGERS)
    if name == "none":
        return {}
    target = _WANDB if name == "wandb" else _CSV
    if section.get("_target_", target) not in (_WANDB, _CSV):  # Overridden with another class.
        return {key: value for key, value in section.items() if key != "name"}
    # Switched by its name, a section still has the keys of the other logger.
    kept = section if section.get("_target_", _WANDB) == target else {}
    spec = {key: value for key, value in kept.items() if key != "name"} | {"_target_": target}
    return spec | ({"name": ""} if name == "csv" else {})


def _checked(spec: Any) -> Mapping[str, Any]:
    if not is_spec(spec):
        raise UserError(
            f"trainer.logger takes true, false or a logger such as {{_target_: {_CSV}}}, "
            f"not {spec!r}."
        )
    if spec["_target_"] not in (*_WANDB_PATHS, _CSV):
        locate(spec["_target_"])
    return spec


def _learning_curve(result: Result) -> pd.DataFrame:
    """Losses by epoch, averaged over the members still training; no rows for an estimator."""
    curves = pd.DataFrame(result.log.curves, columns=["epoch", "train_loss", "validation_loss"])
    return curves.groupby("epoch", as_index=False).mean()


@contextmanager
def _warning_on_failure() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        console.print(f"Warning: logging failed ({error}). The run's folder will be complete.")
