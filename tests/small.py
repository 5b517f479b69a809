"""Settings that make any run take a moment."""

import battbench
from battbench.runs import catalog

OBSERVE = 20
SMALL_DATA = ["data.cells=16", "data.seed=1", "data.typical_life=70", f"observe={OBSERVE}"]
SMALL_JOB = [*SMALL_DATA, "logger=none", "trainer.max_epochs=2", "training.steps_per_epoch=2"]
MODELS = catalog.options("model")
_PATCHES = {"model.width": 8, "model.hidden": 8, "input.rows": 10, "input.points": 10}
SMALLER = {
    "batlinet": {"model.channels": 4, "model.references": 3, "input.rows": 17, "input.points": 20},
    "cycle_patch_mlp": _PATCHES,
    "cycle_patch_transformer": _PATCHES,
    "general": {"model.steps": 20},
    "lstm": {"input.rows": 5},
    "random_forest": {"model.trees": 3, "input.points": 20},
    "transformer": {"input.rows": 5},
}


def smaller(model):
    """The settings that shrink a model that would be slow at its own size."""
    is_picture = hasattr(battbench.method(model).input, "digits")
    return {"input.size": 32} if is_picture else dict(SMALLER.get(model, {}))


def small_run(model, cells, **overrides):
    settings = {
        "observe": OBSERVE,
        "seeds": [0, 1],
        "split": "holdout",
        "window": {"before": 2, "after": 2, "step": 2},
        "batch_size": 8,
        "interval.folds": 2,
        "trainer.max_epochs": 2,
        "training.steps_per_epoch": 2,
    }
    return battbench.run(model, cells, **settings | smaller(model) | overrides)
