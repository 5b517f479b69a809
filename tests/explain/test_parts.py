import numpy as np
import pytest

from battbench import Axis
from battbench.explain.parts import Part


@pytest.mark.parametrize(("channels", "kind"), [("a", "matrix"), ("abcdef", "curves")])
def test_channels_of_many_cycles_keep_physical_axes_and_their_total(channels, kind):
    axes = Axis("channel", list(channels)), Axis("cycle", np.arange(4)), Axis("V", np.arange(5))
    cycles = np.random.default_rng(0).normal(size=(len(channels), 4, 5))
    values = np.ones_like(cycles)
    values[:, 0] = np.nan
    part = Part.of(axes, values, values, cycles)
    assert (part.kind, part.axes[-1].label) == (kind, "V")
    assert part.cycles.sum() == pytest.approx(cycles.sum())
    assert (part.values[-1] == 1).all()
