"""The Weibull fit, against SciPy and against samples of a known distribution."""

import numpy as np
import pytest
from scipy import stats

from battbench.questions import weibull


@pytest.mark.parametrize("shape, stop", [(1.5, np.inf), (4, 520), (20, 480), (6, 380)])
def test_the_classical_fit_is_scipys(shape, stop):
    drawn = 500 * np.random.default_rng(0).weibull(shape, 40)
    lives, ended = np.minimum(drawn, stop), drawn < stop
    data = stats.CensoredData.right_censored(lives, ~ended)
    expected_shape, _, expected_scale = stats.weibull_min.fit(data, 3, floc=0, scale=500)
    fit = weibull.most_likely(lives[None], ended)
    assert [fit.shape[0], fit.scale[0]] == pytest.approx([expected_shape, expected_scale], rel=3e-3)
    reference = stats.weibull_min(fit.shape[0], scale=fit.scale[0])
    assert fit.life(0.1)[0] == pytest.approx(reference.ppf(0.1))
    assert fit.survival(450)[0] == pytest.approx(reference.sf(450))


@pytest.mark.parametrize("cells, ended", [(2, 2), (3, 3), (30, 30), (12, 3)])
def test_each_bound_of_b10_misses_one_time_in_twenty(cells, ended):
    random, draws, samples = np.random.default_rng(0), 200, 600
    lives = np.sort(500 * random.weibull(5, (samples, cells)))
    lives, has_ended = np.minimum(lives, lives[:, [ended - 1]]), np.arange(cells) < ended
    b10, under = 500 * (-np.log(0.9)) ** (1 / 5), []
    for sample in lives[:, None]:
        fit = weibull.most_likely(sample, has_ended)
        under.append(
            np.mean(weibull.plausible(sample, has_ended, fit, draws, random).life(0.1) < b10)
        )
    assert np.mean(np.array(under) < 0.05) == pytest.approx(0.05, abs=0.025)
    assert np.mean(np.array(under) > 0.95) == pytest.approx(0.05, abs=0.025)


def test_a_running_cell_raises_the_ranks_of_later_ends():
    lives, ended = np.array([30.0, 10, 20, 40]), np.array([True, True, False, True])
    ranks = np.array([1 + 4 / 3, 1, np.nan, 1 + 8 / 3])
    np.testing.assert_allclose(weibull.plotting_positions(lives, ended), (ranks - 0.3) / 4.4)
