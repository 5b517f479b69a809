"""Every input can be called on every view, however it was built."""

import inspect
from dataclasses import dataclass, replace

import numpy as np
import pytest

import battbench
from battbench.base.specs import from_spec
from battbench.inputs.embedded import Embedded
from battbench.inputs.image import Image
from battbench.inputs.raw_cycle import RawCycle
from battbench.runs import catalog
from battbench.runs.settling import settled
from tests.small import OBSERVE

TABLES = ("series", "discharge_curves", "charge_curves", "discharge_changes")


@pytest.fixture(scope="module")
def views(cells):
    """One with everything, one with the capacity alone, and one for each kind of curve."""
    whole = cells[0].view(OBSERVE)
    bare = replace(whole, **dict.fromkeys(TABLES))
    curves = [replace(bare, **{table: getattr(whole, table)}) for table in TABLES[1:3]]
    return [whole, bare, *curves, replace(bare, discharge_changes=whole.discharge_curves)]


@pytest.mark.parametrize("name", catalog.built_in("input"))
def test_an_input_gives_what_a_run_gets_or_says_what_the_view_lacks(name, views):
    input = from_spec("input", catalog.read("input", name, None), battbench.Input)
    for view in views:
        in_a_run = settled(input, [view])
        if in_a_run.can_see(view, view.cycle[-1:])[0]:
            as_written = inspect.unwrap(type(input).__call__)
            np.testing.assert_array_equal(input(view), as_written(in_a_run, view))
            assert tuple(len(axis.values) for axis in input.axes(view)) == input(view).shape
        else:
            for unfed in (input, in_a_run):
                with pytest.raises(battbench.MismatchError, match="this view has 0"):
                    unfed(view)


def test_inputs_built_by_hand_settle_too(views, monkeypatch):
    @dataclass(frozen=True)
    class LegTaken(battbench.CurveInput):
        def __call__(self, view):
            return np.array([self.leg])

    _, _, discharge, charge, _ = views
    assert [LegTaken()(view)[0] for view in (discharge, charge)] == ["discharge", "charge"]
    rebuilt = RawCycle(leg="discharge", rebuilt=True)
    for input in (RawCycle(), RawCycle(leg="discharge")):
        np.testing.assert_array_equal(input(discharge), rebuilt(discharge))
    monkeypatch.setattr(Embedded, "embed", lambda self, images: images.mean(dim=(2, 3)))
    assert np.isfinite(Embedded(Image(size=32), with_indicators=True)(charge)[:3]).all()


def test_an_input_that_a_run_settled_is_not_settled_again(views):
    with pytest.raises(battbench.MismatchError, match="time series"):
        RawCycle(leg="full", rebuilt=False)(views[2])
