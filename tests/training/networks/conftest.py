import pytest

from battbench.training.networks import checkpoints


@pytest.fixture
def saving_every_epoch(monkeypatch):
    """When a working checkpoint is due depends on the clock otherwise."""
    monkeypatch.setattr(checkpoints, "TRAINING_PER_SAVING", 0)
