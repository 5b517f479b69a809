"""The board `whole_cycles` is named for what its networks see."""

import numpy as np
import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.jobs import row_config
from battbench.training.method import Method

pytestmark = pytest.mark.slow


def input_of(model, view):
    (row,) = load_board("whole_cycles").rows_of(model)
    return Method.from_config(row_config(row)).input.adapted(view.kinds)


def test_every_network_sees_the_longest_cycle_to_its_end(real):
    views = [cell.view(100) for cell in real("calb")]
    view = max(views, key=lambda view: np.ptp(view.series.trace(-1).time_s))
    duration_min = np.ptp(view.series.trace(-1).time_s) / 60
    for model in ("deep_cnn", "knot_cnn", "backbone", "hybrid", "capsule_net", "capsule_transfer"):
        input = input_of(model, view)
        assert input.leg == "full"
        assert input.axes(view)[-1].values[-1] >= duration_min - 0.01, model
    for model in ("batlinet", "cycle_patch_mlp", "cycle_patch_transformer"):
        channels = input_of(model, view)(view)
        assert len(channels) == 6
        assert np.isfinite(channels).all()
