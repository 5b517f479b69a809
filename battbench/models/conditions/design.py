"""A designed experiment as models see it: factors, and the replicates at each condition."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from battbench.cell import Cell
from battbench.inputs.fade import Fade

Conditions = Mapping[str, float | str]
"""A value for each factor, by its name."""

RATES = ("charge_c", "discharge_c")


@dataclass(frozen=True)
class Factor:
    """Something that was varied between cells.

    Attributes:
        levels: the values that were tested, in order: all numbers, or all names.
        usual: the level that most conditions have; of several, the middle one.
    """

    name: str
    levels: tuple[float, ...] | tuple[str, ...]
    usual: float | str

    @classmethod
    def of(cls, name: str, values: Sequence[float | str]) -> Self:
        levels, counts = np.unique(values, return_counts=True)
        commonest = levels[counts == counts.max()].tolist()
        return cls(name, tuple(levels.tolist()), commonest[(len(commonest) - 1) // 2])

    @property
    def is_named(self) -> bool:
        return isinstance(self.levels[0], str)

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest level of a numeric factor."""
        return float(self.levels[0]), float(self.levels[-1])


@dataclass(frozen=True, eq=False)
class Ageing:
    """How far one cell has come. Its *depth* is 0 when new, and 1 at its end of life.

    Attributes:
        age, health: (n,) the smoothed record, in the cycles or days of its files, and as a share
            of the first capacity.
        limit: the health at its end of life.
        life: NaN if it has not ended.
    """

    cell: Cell
    age: np.ndarray
    health: np.ndarray
    limit: float
    life: float
    _fade: Fade

    @classmethod
    def of(cls, cell: Cell) -> Self | None:
        """None if the record says nothing of fade: it has one capacity, or began under its end."""
        ordinary = cell.without_formation()
        record = ordinary.record
        if len(record.cycles_with("capacity")) < 2 or not record.first_ah > record.end_of_life_ah:
            return None
        fade = Fade.whole(ordinary)
        age = fade.age + fade.first_cycle + cell.formation_cycles
        return cls(cell, age, fade.health, fade.limit, cell.cycle_life or np.nan, fade)

    @property
    def ended(self) -> bool:
        return not np.isnan(self.life)

    @property
    def survived(self) -> float:
        """Its life, or its age so far."""
        return self.life if self.ended else float(self.age[-1])

    @property
    def depth(self) -> float:
        """The deepest so far, up to 1."""
        deepest = (1 - self._fade.lowest[-1]) / (1 - self.limit)
        return 1.0 if self.ended else float(np.clip(deepest, 0, 1))

    def ages_at(self, depths: np.ndarray) -> np.ndarray:
        """When each depth was first passed; NaN if it has not been."""
        age, reached = self._fade.age_at(1 - depths * (1 - self.limit))
        return np.where(reached, age + self.age[0], np.nan)


@dataclass(frozen=True, eq=False)
class Tested:
    """One condition, and its replicates."""

    at: Conditions
    replicates: tuple[Ageing, ...]

    @cached_property
    def _median(self) -> tuple[float, bool]:
        """Kaplan and Meier's, which is the plain median where every cell has ended."""
        cells = sorted(self.replicates, key=lambda one: (one.survived, not one.ended))
        ages, ended = np.array([(one.survived, one.ended) for one in cells]).T
        alive = np.cumprod(1 - ended / np.arange(len(cells), 0, -1))
        first, second = (alive < 0.5 + 1e-9), (alive < 0.5 - 1e-9)
        if not second.any():
            return float(np.median(ages)), False
        return float(ages[first.argmax()] + ages[second.argmax()]) / 2, True

    @property
    def ended(self) -> int:
        """How many of the replicates have."""
        return sum(one.ended for one in self.replicates)

    @property
    def life(self) -> float:
        """The median life; NaN until over half of the replicates have ended."""
        return self._median[0] if self._median[1] else np.nan

    @property
    def survived(self) -> float:
        """The median life, or else the least that it can be."""
        return self._median[0]

    @cached_property
    def last_health(self) -> tuple[float, float]:
        """An age, and the median health then: at the end of the typical record, or of life."""
        ends = sorted(one.age[-1] for one in self.replicates)
        age = float(np.fmin(ends[(len(ends) - 1) // 2], self.life))
        # A cell that was stopped after its end of life is lower still, and keeps its last value.
        known = [one for one in self.replicates if one.ended or one.age[-1] >= age]
        return age, float(np.median([np.interp(age, one.age, one.health) for one in known]))


@dataclass(frozen=True, eq=False)
class Design:
    """One kind of cell, tested at several conditions.

    Attributes:
        axis: what ages count: one of `cell.AXES`.
        limit: the typical health at the end of life.
        fixed: the conditions that all cells share.
    """

    factors: tuple[Factor, ...]
    tested: tuple[Tested, ...]
    axis: str
    limit: float
    fixed: Conditions

    @classmethod
    def of(cls, cells: Mapping[Ageing, Conditions]) -> Self:
        """From each cell's value of each factor."""
        names, by_values = list(next(iter(cells.values()))), defaultdict(list)
        for ageing, at in cells.items():
            by_values[tuple(at[name] for name in names)].append(ageing)
        tested = tuple(
            Tested(dict(zip(names, values, strict=True)), tuple(by_values[values]))
            for values in sorted(by_values)
        )
        factors = tuple(Factor.of(name, [one.at[name] for one in tested]) for name in names)
        first, *others = (ageing.cell.record for ageing in cells)
        fixed = {
            name: value
            for name, value in first.conditions.items()
            if all(other.conditions.get(name) == value for other in others)
        }
        limit = float(np.median([ageing.limit for ageing in cells]))
        return cls(factors, tested, first.axis, limit, fixed)

    @property
    def conditions(self) -> list[Conditions]:
        return [one.at for one in self.tested]

    @property
    def cells(self) -> list[Cell]:
        return [one.cell for tested in self.tested for one in tested.replicates]

    @cached_property
    def is_storage(self) -> bool:
        """Whether ages are in days, and no cell is known to have been cycled."""
        rates = (cell.record.conditions.get(name, 0) for cell in self.cells for name in RATES)
        return self.axis == "days" and not any(rates)

    @cached_property
    def has_one_charge(self) -> bool:
        """Whether the factors `soc_min` and `soc_max` are one: the state of charge in storage."""
        return all("soc_min" in at and at["soc_min"] == at.get("soc_max") for at in self.conditions)

    def find(self, at: Conditions) -> Tested | None:
        return next((one for one in self.tested if one.at == at), None)

    def least_life(self, at: Conditions) -> float:
        """The age that the median cell there has reached, if it is still running; else 0."""
        tested = self.find(at)
        return tested.survived if tested and np.isnan(tested.life) else 0.0
