"""Settings that make any run take a moment."""

import battbench
from battbench.runs import catalog

OBSERVE = 20
SMALL_DATA = ["data.cells=16", "data.seed=1", "data.typical_life=70", f"observe={OBSERVE}"]
SMALL_JOB = [*SMALL_DATA, "logger=none", "trainer.max_epochs=2", "training.steps_per_epoch=2"]
MODELS = catalog.options("model")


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
    if hasattr(battbench.method(model).input, "digits"):
        settings["input.size"] = 32
    return battbench.run(model, cells, **settings | overrides)
