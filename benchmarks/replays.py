"""Real tests, replayed from their start with a `general` that was fitted without their lab."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

import battbench
from battbench import Cell, Predictor
from battbench.data.life import is_beyond_record
from battbench.data.sets.catalogue import SET_ASIDE
from battbench.inputs.experiments import by_experiment, median_life
from battbench.questions.forecasted import ForecastedTest, forecast_test

FIRST_SHARE, STEP = 0.15, 1.15
"""The first look is at this share of the shortest median life, and each is `STEP` times as late."""
MIN_AGE, MIN_LIFE = 10, 30
MIN_POPULATION, MOST_OF_A_POPULATION, SMALL_TESTS, SMALL_SIZES = 20, 48, 3, (4, 8)
MIN_REPLICATES, MOST_REPLICATES, PAIRS_OF_A_LAB, MOST_GROUPS = 3, 10, 15, 6


@dataclass(frozen=True)
class Replay:
    """
    Attributes:
        groups: its cells as they are at the end, with the replicates of each protocol together.
        population: for like cells, all that `groups` was drawn from.
        looks: the test as it stood at each age.
    """

    groups: list[list[Cell]]
    population: list[Cell]
    looks: dict[int, ForecastedTest]

    @property
    def cells(self) -> list[Cell]:
        return [cell for group in self.groups for cell in group]

    @property
    def lab(self) -> str:
        return self.cells[0].lab

    @property
    def set_aside(self) -> bool:
        return self.cells[0].source in SET_ASIDE


def like_tests() -> Iterator[Replay]:
    """Each large set of replicates as one test, and a few small draws from it."""
    random = np.random.default_rng(0)
    for group in itertools.chain.from_iterable(replicates()):
        if len(group) >= MIN_POPULATION:
            for size in (MOST_OF_A_POPULATION, *SMALL_SIZES * SMALL_TESTS):
                yield replayed([some(group, size, random)], group)


def paired_tests() -> Iterator[Replay]:
    """Two protocols of one experiment, as a test of their own."""
    random, pairs = np.random.default_rng(0), defaultdict(list)
    for experiment in replicates():
        pairs[experiment[0][0].lab] += itertools.combinations(experiment, 2)
    for of_lab in pairs.values():
        for pair in some(of_lab, PAIRS_OF_A_LAB, random):
            yield replayed([some(group, MOST_REPLICATES, random) for group in pair])


def tests_of_many_groups() -> Iterator[Replay]:
    random = np.random.default_rng(0)
    for experiment in replicates():
        if len(experiment) > 2:
            groups = some(experiment, MOST_GROUPS, random)
            yield replayed([some(group, MOST_REPLICATES, random) for group in groups])


@functools.cache
def replicates() -> list[list[list[Cell]]]:
    """For each experiment, the cells of each protocol of which most were seen to end."""
    experiments = []
    for experiment in by_experiment(all_labs()):
        by_protocol = defaultdict(list)
        for cell in experiment:
            by_protocol[cell.record.protocol].append(cell)
        groups = [
            group
            for group in by_protocol.values()
            if len(group) >= MIN_REPLICATES
            and np.mean([not cell.censored for cell in group]) > 0.5
            and not any(map(is_beyond_record, group))
            and median_life(group) >= MIN_LIFE
        ]
        experiments += [groups] * bool(groups)
    return experiments


def replayed(groups: list[list[Cell]], population: Sequence[Cell] = ()) -> Replay:
    cells = [cell for group in groups for cell in group]
    model, looks = fitted_without(cells[0].lab), {}
    age = max(FIRST_SHARE * min(map(median_life, groups)), MIN_AGE)
    while not looks or max(looks) < last_end(cells):
        cut = min(round(age), last_end(cells))
        looks[cut] = forecast_test([cell.until(cut) for cell in cells], model=model)
        age *= STEP
    return Replay(groups, list(population), looks)


def last_end(cells: Sequence[Cell]) -> int:
    """The age by which every cell was seen to have ended, or had been stopped."""

    def seen(cell: Cell) -> int:
        later = cell.record.cycle[cell.record.cycle >= (cell.cycle_life or np.inf)]
        return int(later[0]) if len(later) else cell.cycle_life or cell.last_cycle

    return max(map(seen, cells))


@functools.cache
def all_labs() -> list[Cell]:
    return battbench.load("all_labs")


@functools.cache
def fitted_without(lab: str) -> list[Predictor]:
    others = [cell for cell in all_labs() if cell.lab != lab]
    return battbench.run("general", others, split="none", observe="faded").predictors


def some(things: Sequence, most: int, random: np.random.Generator) -> list:
    return [things[place] for place in random.permutation(len(things))[:most]]
