"""The controls' arithmetic, and what `general` learns from."""

from dataclasses import replace

import numpy as np
import pytest

from battbench.inputs.fade import Fade
from battbench.models.distribution import SHARES
from battbench.models.extrapolation import PowerLaw, StraightLine
from battbench.models.general.examples import real_examples
from battbench.models.general.network import Steadying, run_network, train_network
from battbench.models.spread import Errors, Spread
from battbench.models.stretched_reference import StretchedReference
from tests.fades import fading, stopped


def life_said(model, cell, cycle, state=None, references=()):
    return model.forecast(state or {}, cell.view(cycle), references).median


@pytest.mark.parametrize(
    ("model", "shape"), [(StraightLine(), "line"), (PowerLaw(), "line"), (PowerLaw(), "root")]
)
def test_an_extrapolation_is_right_for_its_own_law(model, shape):
    cell = fading(shape=shape)
    cell = replace(cell, record=replace(cell.record, check_ups=True))  # The first value is exact.
    assert life_said(model, cell, 300) == pytest.approx(800, rel=0.02)


def test_a_record_that_does_not_fall_gets_a_finite_life():
    cell = fading()
    rising = replace(cell, record=replace(cell.record, discharge_ah=4 - cell.record.discharge_ah))
    for model in (StraightLine(), PowerLaw()):
        assert life_said(model, rising, 101) == pytest.approx(1 + 31 * 100)


def test_a_stretched_reference_is_right_for_a_cell_of_its_shape():
    model, cell = StretchedReference(), fading(shape="knee", life=900)
    state = model.fit([fading(life=500)], seed=0)
    knee = [fading(shape="knee", life=500)]
    assert life_said(model, cell, 400, state, knee) == pytest.approx(900, rel=0.02)
    assert life_said(model, cell, 400, state) > 2000  # The training cell has no knee.


def test_a_censored_cell_gives_bounds_and_is_never_taken_for_dead():
    fade = Fade.whole(stopped(fading(), 400))
    examples = real_examples([fade], 2000, np.random.default_rng(0))
    assert 0 < examples.reached.mean() < 0.5  # It got half-way, and is asked about the rest too.
    assert fade.age_at(np.array([0.8])) == (399, False)


def test_a_test_that_stopped_at_its_limit_has_reached_it():
    cell = fading()
    fade = Fade.whole(replace(cell, record=cell.view(cell.cycle_life - 1)))
    age, reached = fade.age_at(np.array([fade.limit]))
    assert reached[0]
    assert fade.first_cycle + age[0] == pytest.approx(cell.cycle_life, abs=1)


def test_the_network_finds_the_true_median_of_censored_values():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(4000, 2))
    truth = 1 + features[:, 0] + rng.logistic(0, 0.3, 4000)
    stop = 1 + features[:, 0] + rng.normal(0, 0.5, 4000)
    free = Steadying(features, np.ones(4000), cost=np.zeros(4000))
    state = train_network(features, np.minimum(truth, stop), truth < stop, free, steps=300, seed=0)
    said = run_network(state, np.array([[0.0, 0], [1, 0]]))
    np.testing.assert_allclose(said.log_ratio, [1, 2], atol=0.1)  # Taken for dead: 0.3 less.
    np.testing.assert_allclose(said.scale, 0.3, rtol=0.2)


def errors(z, lab, reached=None, ended=0):
    reached = np.ones(len(z), bool) if reached is None else reached
    return [Errors(*own, 0.25, ended, lab) for own in zip(z, reached, strict=True)]


def ends_of_interval(spread, ended=0):
    return spread.scores(np.array([ended]), np.array([0.25]))[0, np.isin(SHARES, [0.05, 0.95])]


def test_a_small_lab_counts_as_much_as_a_large_one_in_the_spread():
    spread = Spread.of(errors(np.linspace(-1, 1, 5000), "a") + errors(np.linspace(2, 4, 200), "b"))
    np.testing.assert_allclose(ends_of_interval(spread), [-0.8, 3.8], atol=0.02)


def test_censored_errors_do_not_narrow_the_spread():
    rng = np.random.default_rng(0)
    z, stop = rng.normal(size=10_000), rng.normal(1, 1.5, 10_000)
    spread = Spread.of(errors(np.minimum(z, stop), "a", z < stop))
    np.testing.assert_allclose(ends_of_interval(spread), [-1.645, 1.645], atol=0.06)
