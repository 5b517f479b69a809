"""What a sample may know, and which cells a fit may learn from."""

from dataclasses import dataclass

import numpy as np

import battbench
from battbench.inputs.controls import Nothing
from battbench.training.samples import Sampling, collect
from battbench.training.tasks import make_task
from tests.small import OBSERVE


@dataclass(frozen=True)
class LastCycle(battbench.Input):
    def __call__(self, view):
        return view.cycle[-1:].astype(float)


def test_an_input_sees_up_to_its_samples_cycle_and_no_further(cells):
    samples = collect(LastCycle(), cells[:2], lambda _: np.array([5, OBSERVE]))
    assert samples.x.ravel().tolist() == samples.cycle.tolist() == [5, OBSERVE] * 2


def test_a_cell_is_not_predicted_once_its_life_is_known(cells):
    cell = next(cell for cell in cells if not cell.censored)
    life = int(cell.cycle_life)
    assert Sampling("all").observed(cell, Nothing()).max() == life - 1
    assert len(Sampling(life).observed(cell, Nothing())) == 0


def test_a_target_learns_nothing_from_the_other_cells_of_the_pool(cells):
    method = battbench.method("mean", target="fade_curve")
    train = sorted((c for c in cells if not c.censored), key=lambda cell: cell.cycle_life)[:3]

    def fitted_target(pooled):
        pool = collect(method.input, pooled, lambda _: np.array([OBSERVE]))
        return make_task(method, pool, train).ensemble.method.target

    assert fitted_target(cells) == fitted_target(train)
