"""Splits of cells. None reads a life, so a test cell's label cannot choose its training set."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.cell import Cell
from battbench.errors import MismatchError, UserError, check_choice, check_count, name_some

SPLITS = ("severson", "kfold", "protocol", "holdout", "none", "lab")


@dataclass(frozen=True)
class Fold:
    """Training cells, and test cells by the name of their part."""

    train: list[Cell]
    test: dict[str, list[Cell]]


@dataclass(frozen=True)
class Split:
    """How cells are divided.

    Attributes:
        name: `severson` is the published split; `kfold` deals each batch evenly over the folds;
            `protocol` keeps each protocol in one fold; `holdout` is one random test set;
            `none` trains on every cell and tests nothing; `lab` tests each lab in turn.
    """

    name: str = "kfold"
    folds: int = 5
    test_share: float = 0.2
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("split", self.name, SPLITS)
        check_count("split.folds", self.folds, minimum=2)
        check_count("split.seed", self.seed, minimum=0)
        if not isinstance(self.test_share, float) or not 0 < self.test_share < 1:
            raise UserError(f"split.test_share must be between 0 and 1, not {self.test_share!r}.")

    def __call__(self, cells: Sequence[Cell]) -> list[Fold]:
        if self.name == "none":
            return [Fold(list(cells), {})]
        if self.name == "severson":
            return [_published(cells)]
        if self.name == "protocol":
            tests = self._by_protocol(cells)
        elif self.name == "lab":
            tests = _by_lab(cells)
        elif self.name == "kfold":
            self._check_enough(len(cells), "cells")
            dealt = shuffled_by_group(cells, self.seed)
            tests = [dealt[index :: self.folds] for index in range(self.folds)]
        else:
            tests = [self._held_out(cells)]
        return [_against_the_rest(cells, test) for test in tests]

    def _check_enough(self, count: int, what: str) -> None:
        if count < self.folds:
            cure = f"Use split.folds={count}." if count > 1 else "It takes at least two."
            raise MismatchError(
                f"split={self.name} has {self.folds} folds, and there are {count} {what}. {cure}"
            )

    def _held_out(self, cells: Sequence[Cell]) -> list[Cell]:
        if len(cells) < 2:
            raise MismatchError("split=holdout needs at least two cells.")
        count = int(np.clip(round(self.test_share * len(cells)), 1, len(cells) - 1))
        dealt = shuffled_by_group(cells, self.seed)
        return [dealt[int((index + 0.5) * len(cells) / count)] for index in range(count)]

    def _by_protocol(self, cells: Sequence[Cell]) -> list[list[Cell]]:
        if unknown := [cell.id for cell in cells if not cell.record.protocol]:
            raise MismatchError(
                f"split=protocol needs every cell's protocol, and {name_some(unknown)} have none.\n"
                "Name the protocols in the cell table, or use split=kfold."
            )
        twins = defaultdict(list)
        for cell in shuffled_by_group(cells, self.seed):
            twins[cell.record.protocol].append(cell)
        self._check_enough(len(twins), "protocols")
        tests: list[list[Cell]] = [[] for _ in range(self.folds)]
        for members in sorted(twins.values(), key=len, reverse=True):
            min(tests, key=len).extend(members)
        return tests


def default_split(cells: Sequence[Cell]) -> Split:
    """The published split if the cells have both sides of one, else five folds."""
    parts = {cell.part for cell in cells}
    return Split("severson" if "train" in parts and len(parts) > 1 and all(parts) else "kfold")


def shuffled_by_group(cells: Sequence[Cell], seed: int) -> list[Cell]:
    """Cells in random order within each group, whatever order they came in."""
    by_name = sorted(cells, key=lambda cell: cell.id)
    order = np.random.default_rng(seed).permutation(len(by_name))
    return sorted((by_name[index] for index in order), key=lambda cell: cell.group)


def _by_lab(cells: Sequence[Cell]) -> list[list[Cell]]:
    cure = "Use data=labs, or split=kfold."
    if unknown := [cell.id for cell in cells if not cell.lab]:
        raise MismatchError(
            f"split=lab needs every cell's lab, and {name_some(unknown)} have none.\n{cure}"
        )
    labs = sorted({cell.lab for cell in cells})
    if len(labs) < 2:
        raise MismatchError(
            f"split=lab needs cells of two labs or more, and these are all from {name_some(labs)}."
            f"\n{cure}"
        )
    return [[cell for cell in cells if cell.lab == lab] for lab in labs]


def _against_the_rest(cells: Sequence[Cell], test: list[Cell]) -> Fold:
    held = set(test)
    return Fold([c for c in cells if c not in held], {"test": [c for c in cells if c in held]})


def _published(cells: Sequence[Cell]) -> Fold:
    if default_split(cells).name != "severson":
        raise MismatchError(
            "split=severson needs the published training and test cells, as in the whole of "
            "data=severson or data=matr.\nUse split=kfold, split=protocol or split=holdout."
        )
    parts = defaultdict(list)
    for cell in cells:
        parts[cell.part].append(cell)
    return Fold(parts.pop("train"), dict(parts))
