"""How the test may turn out: many possible sets of lives, drawn from the cells' forecasts.

A statistic of a group is taken of each outcome. The forecasts' medians will not do in their place:
they scatter far less than lives do, and would put B10 far too high.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from battbench.cell import Cell
from battbench.models.distribution import SHARES, LifeDistribution
from battbench.prediction.answer import Forecast
from battbench.questions.grouping import Group

OUTCOMES = 2000
EVEN_SHARES = (np.arange(OUTCOMES) + 0.5) / OUTCOMES
"""A share for each outcome. Shuffled, they leave less to chance than random ones do."""
ERROR_SHARES = {"test": 0.4, "group": 0.3, "cell": 0.3}
"""The shares of a forecast's variance that its whole test has, that its group has, and its own."""
_CONCENTRATION = 3.0
"""Tests differ in those shares, so each outcome draws them from a Dirichlet distribution."""
_UNTRUSTED_WIDENING, _UNANSWERED_DEVIATION = 2.0, 1.0
_SCORES, _EVEN_SCORES = ndtri(SHARES), ndtri(EVEN_SHARES)
_TAIL_STEPS = 4


@dataclass(frozen=True, eq=False)
class GroupLives:
    """
    Attributes:
        cells: those of the group that say something of its life.
        known: each cell's measured life, or the age that it has reached if it has not `ended`.
        expected: each cell's measured life, or the median of its forecast.
        possible: (outcomes, cells) lives. A row is the same outcome in every group.
    """

    group: Group
    cells: list[Cell]
    known: np.ndarray
    ended: np.ndarray
    expected: np.ndarray
    possible: np.ndarray


def possible_lives(
    groups: Sequence[Group], forecasts: Mapping[str, Forecast], random: np.random.Generator
) -> list[GroupLives]:
    """The forecasts are joined by a Gaussian copula, so each cell keeps its own distribution."""
    shares = random.dirichlet(_CONCENTRATION * np.array([*ERROR_SHARES.values()]), OUTCOMES)
    of_test, of_group, of_cell = np.sqrt(shares.T)[..., None]
    test_error = of_test * even_normal(random)[:, None]
    found = []
    for group in groups:
        cells = _telling(group.cells, forecasts)
        known = np.array([cell.cycle_life or cell.last_cycle for cell in cells], float)
        ended = np.array([not cell.censored for cell in cells], bool)
        shared = test_error + of_group * even_normal(random)[:, None]
        errors = shared + of_cell * random.standard_normal((OUTCOMES, len(cells)))
        expected, possible = known.copy(), np.tile(known, (OUTCOMES, 1))
        for place in np.flatnonzero(~ended):
            cell = cells[place]
            life = _life(cell, forecasts.get(cell.id), known.max())
            expected[place] = life.median
            possible[:, place] = np.maximum(_at_scores(life, errors[:, place]), cell.last_cycle + 1)
        found.append(GroupLives(group, cells, known, ended, expected, possible))
    return found


def even_normal(random: np.random.Generator) -> np.ndarray:
    return random.permutation(_EVEN_SCORES)


def has_interval(forecast: Forecast | None) -> bool:
    return forecast is not None and bool(np.isfinite(forecast.distribution.lives).all())


def _telling(cells: Sequence[Cell], forecasts: Mapping[str, Forecast]) -> list[Cell]:
    """A cell with no forecast tells nothing, unless it has outlived one that ended."""
    first_end = min((cell.cycle_life for cell in cells if cell.cycle_life), default=np.inf)
    return [
        cell
        for cell in cells
        if cell.id in forecasts or not cell.censored or cell.last_cycle >= first_end
    ]


def _life(cell: Cell, forecast: Forecast | None, oldest: float) -> LifeDistribution:
    """Wider where the forecast is not to be trusted, and very wide where there is none."""
    if forecast is None or not has_interval(forecast):
        median = forecast.cycle_life if forecast else oldest + 1
        return LifeDistribution.log_normal(median, _UNANSWERED_DEVIATION)
    life = forecast.distribution
    if forecast.trust != "no":
        return life
    return LifeDistribution(life.median * (life.lives / life.median) ** _UNTRUSTED_WIDENING)


def _at_scores(life: LifeDistribution, scores: np.ndarray) -> np.ndarray:
    """The quantiles at normal scores. Past the last that is kept, the tail goes on as it ends."""
    logs = np.log(life.lives)
    low, high = (
        (logs[inner] - logs[end]) / (_SCORES[inner] - _SCORES[end])
        for end, inner in ((0, _TAIL_STEPS), (-1, -1 - _TAIL_STEPS))
    )
    beyond = scores - np.clip(scores, _SCORES[0], _SCORES[-1])
    return np.exp(np.interp(scores, _SCORES, logs) + beyond * np.where(beyond < 0, low, high))
