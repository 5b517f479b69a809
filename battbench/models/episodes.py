"""Rehearsals of users' two questions, put to cells whose later cycles are known.

One is of a cell beside a few finished ones. The other is of a test that is still running, in which
all cells are of one age. Both clean the cell and choose its references as a forecast does.
"""

import functools
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from battbench.cell import Cell
from battbench.inputs.experiments import by_experiment, median_life
from battbench.inputs.fade import MIN_CYCLES, MIN_MEASUREMENTS, Fade, whole_fades
from battbench.inputs.history import History
from battbench.inputs.irregularities import without_excursions
from battbench.inputs.references import ReferencePool

REFERENCE_COUNTS = (1, 2, 4, 8)
_MAX_ROUNDS, _CELLS_PER_ROUND = 24, 4
_BY_AGE_SHARE = 0.2
_LOG_AGE_RANGE = float(np.log(30)), float(np.log(400))
_FADED_RANGE = 0.05, 0.9
_SHARE_OF_MEDIAN_LIFE_RANGE = 0.15, 1.0
_TEST_SIZES = (6, 12, 24)


class Episode(NamedTuple):
    """One cell at one moment. If its limit was not `reached`, `log_ratio` is a lower bound."""

    history: History
    references: tuple[Fade, ...]
    log_ratio: float
    reached: bool
    lab: str


def rehearse(cells: Sequence[Cell]) -> list[Episode]:
    """About as many episodes for each lab. No cell is among its own references."""
    usable = [cell for cell in cells if whole_fades([cell])]
    labs = sorted({cell.lab for cell in usable})
    return [one for lab in labs for one in _of_lab(tuple(c for c in usable if c.lab == lab))]


@functools.lru_cache(maxsize=64)  # A lab trains in many folds.
def _of_lab(cells: tuple[Cell, ...]) -> list[Episode]:
    rng = np.random.default_rng(zlib.crc32(cells[0].lab.encode()))
    experiments, episodes = by_experiment(cells), list[Episode]()
    for turn in range(min(_MAX_ROUNDS, 2 * len(cells))):
        own = experiments[rng.integers(len(experiments))]
        count = REFERENCE_COUNTS[turn % len(REFERENCE_COUNTS)]
        episodes += _beside_finished_cells(_shuffled(cells, rng), count, rng)
        episodes += _in_a_running_test(_shuffled(own, rng)[: rng.choice(_TEST_SIZES)], rng)
    return episodes


def _beside_finished_cells(
    cells: Sequence[Cell], count: int, rng: np.random.Generator
) -> Iterator[Episode]:
    count = min(count, len(cells) - 1)
    pool = ReferencePool(cells[:count])
    for cell in cells[count:][:_CELLS_PER_ROUND]:
        (fade,), nothing = whole_fades([cell]), np.empty(0)
        if rng.random() < _BY_AGE_SHARE:
            rows = fade.moments(nothing, np.exp(rng.uniform(*_LOG_AGE_RANGE, 1)))
        else:
            rows = fade.moments(1 - rng.uniform(*_FADED_RANGE, 1) * (1 - fade.limit), nothing)
        for age in fade.age[rows]:
            yield from _episodes(cell, int(fade.first_cycle + age), pool)


def _in_a_running_test(cells: Sequence[Cell], rng: np.random.Generator) -> Iterator[Episode]:
    now = int(rng.uniform(*_SHARE_OF_MEDIAN_LIFE_RANGE) * median_life(cells))
    then = {cell: cell.until(now) for cell in cells}
    pool = ReferencePool(list(then.values()))
    running = [cell for cell in cells if then[cell].censored and cell.last_cycle > now]
    for cell in running[:_CELLS_PER_ROUND]:
        yield from _episodes(cell, now, pool)


def _episodes(cell: Cell, cycle: int, pool: ReferencePool) -> Iterator[Episode]:
    """The cell at `cycle`, alone and with references; nothing if it is too young, or has ended."""
    view = without_excursions(cell.view(cycle))
    if len(view.cycles_with("capacity")) < MIN_MEASUREMENTS:
        return
    history = Fade.of(view).now()
    age, end = history.age[0], (cell.cycle_life or cell.last_cycle) - history.first_cycle[0]
    if MIN_CYCLES - 1 <= age < end and history.limit[0] < 1:
        alone = Episode(history, (), np.log(end / age - 1), not cell.censored, cell.lab)
        yield alone
        if references := pool.choose(view, cell.id).cells:
            yield alone._replace(references=tuple(whole_fades(references)))


def _shuffled(cells: Sequence[Cell], rng: np.random.Generator) -> list[Cell]:
    return [cells[place] for place in rng.permutation(len(cells))]
