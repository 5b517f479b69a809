from dataclasses import dataclass, replace

import numpy as np
import pytest

import battbench
from battbench.inputs.batch import BatchKey
from battbench.training.samples import collect


@pytest.fixture(scope="module")
def batches(cells):
    """Batches by life, named in the conditions too, as MATR's are."""
    ended = sorted((cell for cell in cells if cell.cycle_life), key=lambda cell: cell.cycle_life)
    names = ["short" if place < len(ended) / 2 else "long" for place in range(len(ended))]
    return [
        replace(c, group=name, record=replace(c.record, conditions={"experiment": name, "x": 1.0}))
        for c, name in zip(ended, names, strict=True)
    ]


def run(model, cells):
    return battbench.run(model, cells, input="batch", observe=20, interval={"method": "none"})


def test_the_control_gives_the_median_of_the_batchs_training_cells(batches):
    table = run("protocol", batches).predictions.query("output == 'cycle_life' and seed == 'all'")
    table = table.assign(group=table["cell"].map({cell.id: cell.group for cell in batches}))
    medians = table.query("part == 'train'").groupby(["fold", "group"])["truth"].median()
    tested = table.query("part == 'test'").join(medians.rename("median"), on=["fold", "group"])
    assert len(tested) == len(batches)
    np.testing.assert_allclose(tested["prediction"], tested["median"], rtol=1e-5)


def test_no_model_may_take_the_batch(batches):
    with pytest.raises(battbench.MismatchError, match="ridge may not know a cell's batch"):
        run("ridge", batches)


def test_neither_a_view_nor_a_subclass_tells_the_batch(batches):
    @dataclass(frozen=True)
    class Own(BatchKey):
        pass

    assert batches[0].view(20).conditions == {"x": 1.0}
    assert np.ptp(collect(Own(), batches, lambda _: np.array([20])).x, axis=0).max() == 0


@pytest.mark.slow
def test_a_check_says_that_the_control_is_told_the_batch():
    report = battbench.check("protocol", input="batch", observe=20)
    assert report.passed
    assert "told each cell's batch" in str(report)
