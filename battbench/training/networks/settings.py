"""From a method's `trainer` section to the arguments of Lightning's Trainer."""

from collections.abc import Mapping
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
)

from battbench.base.specs import check_settings
from battbench.errors import UserError, check_count
from battbench.training import cluster
from battbench.training.method import Method
from battbench.training.networks.overhead import NoProfiler
from battbench.training.objects import built, listed

TRAINER_DEFAULTS = {
    "max_epochs": 40,
    "accelerator": "cpu",
    "devices": 1,
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}


def trainer_settings(method: Method) -> dict[str, Any]:
    """The checked settings, in which callbacks, loggers and plugins may still be specs."""
    settings = TRAINER_DEFAULTS | dict(method.trainer)
    check_settings("trainer", Trainer.__init__, settings)
    precision = str(settings.get("precision", 32))
    if precision not in ("32", "32-true") and "mixed" not in precision:
        raise UserError(
            "trainer.precision must be 32, 16-mixed or bf16-mixed: weights are kept in 32 bits."
        )
    if cluster.shares_job(settings):
        # srun has started the processes already.
        strategy = settings.get("strategy", "auto")
        if isinstance(strategy, str):
            settings["strategy"] = strategy.replace("_spawn", "").replace("auto", "ddp")
    elif settings.get("num_nodes", 1) != 1:
        raise UserError("trainer.num_nodes takes a SLURM job with one task for each device.")
    # Lightning's other strategies start the whole command again, in every process.
    elif cluster.is_distributed(settings) and settings.setdefault("strategy", "ddp_spawn") in (
        "ddp",
        "auto",
    ):
        raise UserError("With several devices, use trainer=ddp, whose strategy is ddp_spawn.")
    check_count("trainer.max_epochs", settings["max_epochs"])
    if not method.training.validation_share:
        settings["limit_val_batches"] = 0
    return settings


def trainer_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """New objects for one Trainer, but for its callbacks and loggers."""
    arguments = {
        key: built(f"trainer.{key}", value)
        for key, value in settings.items()
        if key not in ("callbacks", "logger")
    }
    plugins = listed(arguments.get("plugins"))
    if not any(isinstance(plugin, ClusterEnvironment) for plugin in plugins):
        plugins += _environment(settings)
    return {"profiler": NoProfiler()} | arguments | {"plugins": plugins or None}


def _environment(settings: Mapping[str, Any]) -> list[ClusterEnvironment]:
    """Left alone, Lightning takes any SLURM job for one with a task for each device."""
    if cluster.shares_job(settings):
        return [SLURMEnvironment(auto_requeue=False)]
    return [LightningEnvironment()] if SLURMEnvironment.detect() else []
