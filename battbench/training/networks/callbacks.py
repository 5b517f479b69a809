"""A user's callbacks: which of them a stack can take, and a fresh set for each stack."""

import copy
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback
from lightning.pytorch import callbacks as stock

from battbench.errors import UserError
from battbench.training.objects import built, listed

_BLIND_TO_MEMBERS = (
    stock.DeviceStatsMonitor,
    stock.GradientAccumulationScheduler,
    stock.LearningRateMonitor,
    stock.ModelCheckpoint,
    stock.ModelSummary,
    stock.ProgressBar,
    stock.Timer,
)
"""These treat all members alike, whatever any of them has learnt."""
_CHOOSE_THE_WEIGHTS = (stock.ModelPruning, stock.StochasticWeightAveraging, stock.WeightAveraging)
_REFUSED = {
    stock.BatchSizeFinder: "Set batch_size.",
    stock.LearningRateFinder: "Search the rate with tune=optuna.",
    # With it, Lightning would load one stack's checkpoint into every stack.
    stock.OnExceptionCheckpoint: "A run keeps checkpoints anyway: go on from them with ckpt_path.",
}


def fresh_callbacks(given: Any) -> list[Callback]:
    """Callbacks from specs and objects. One with a state is copied, so no stack inherits it."""
    callbacks = []
    for one in listed(given):
        callback = built("A callback", one)
        if not isinstance(callback, Callback):
            raise UserError(
                f"{one!r} is not a callback of lightning.pytorch. Give one as "
                "{_target_: lightning.pytorch.callbacks.EarlyStopping, monitor: validation_loss}."
            )
        for kind, cure in _REFUSED.items():
            if isinstance(callback, kind):
                raise UserError(f"{kind.__name__} is not supported. {cure}")
        has_state = type(callback).state_dict is not Callback.state_dict
        is_stock = type(callback).__module__.startswith("lightning.")
        copied = callback is one and (has_state or is_stock)
        callbacks.append(copy.deepcopy(callback) if copied else callback)
    return callbacks


def unfit_for_a_stack(callbacks: Sequence[Callback]) -> list[Callback]:
    """Those that may act on a loss or on weights, and so would tie members, and folds, together."""
    return [
        callback
        for callback in callbacks
        if not getattr(callback, "works_on_stack", isinstance(callback, _BLIND_TO_MEMBERS))
    ]


def need_plain_layers(callbacks: Sequence[Callback]) -> bool:
    """Whether any may look for torch's own layers, which a stack of one has replaced too."""
    return any(
        type(callback) is not stock.EarlyStopping for callback in unfit_for_a_stack(callbacks)
    )


def choosing_the_weights(callbacks: Sequence[Callback]) -> list[Callback]:
    """Those whose work would be thrown away if a member went back to its best epoch."""
    return [callback for callback in callbacks if isinstance(callback, _CHOOSE_THE_WEIGHTS)]


def place_checkpoints(callbacks: Sequence[Callback], default: Path, subfolder: str) -> None:
    """Give each ModelCheckpoint a folder in which no other stack's files have the same names."""
    for callback in callbacks:
        if isinstance(callback, stock.ModelCheckpoint):
            root = callback.dirpath or default.resolve()
            # As text, since it may be a URL, and a checkpoint holds only plain values.
            separator = "/" if "://" in str(root) else os.sep
            callback.dirpath = f"{root}{separator}{subfolder}" if subfolder else str(root)


def names(callbacks: Sequence[Callback]) -> str:
    return " and ".join(dict.fromkeys(type(callback).__name__ for callback in callbacks))
