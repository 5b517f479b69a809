"""Short runs of networks, and a way to break them off."""

import pandas as pd
from lightning.pytorch import Callback

from tests.small import small_run


def brief(model, cells, epochs=3, **overrides):
    """One fold and no intervals. `model` is a built-in's name."""
    settings = {"interval": {"method": "none"}, "trainer.max_epochs": epochs}
    return small_run(model, cells, **settings | overrides)


def spec(name, **settings):
    return {"_target_": f"lightning.pytorch.callbacks.{name}", **settings}


def assert_same_run(ours, theirs):
    pd.testing.assert_frame_equal(ours.predictions, theirs.predictions, check_exact=True)
    pd.testing.assert_frame_equal(pd.DataFrame(ours.log.curves), pd.DataFrame(theirs.log.curves))
    assert ours.log.samples_seen == theirs.log.samples_seen


class Crash(Exception):
    pass


class Steps(Callback):
    """Counts the steps of all stacks, and crashes in the one after `limit`."""

    works_on_stack = True

    def __init__(self, limit=None):
        self.limit, self.taken = limit, 0

    def on_train_batch_start(self, *_):
        if self.taken == self.limit:
            raise Crash
        self.taken += 1
