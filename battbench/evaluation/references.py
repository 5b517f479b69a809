"""The references of test cells: a few that are given whole, or the others of a running test."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from battbench.cell import Cell
from battbench.errors import MismatchError
from battbench.evaluation.splits import Fold
from battbench.inputs.experiments import by_experiment


class Asked(NamedTuple):
    """Cells of one part to predict, and the references that they all get."""

    part: str
    cells: list[Cell]
    references: list[Cell]

    @property
    def unscored(self) -> list[Cell]:
        """The references that a model may train on: of a running test, those that have ended."""
        names = {cell.id for cell in self.cells}
        return [cell for cell in self.references if cell.id not in names or not cell.censored]


def questions_of(
    folds: Sequence[Fold], count: int | str, seed: Sequence[int], cut_at: Mapping[str, int] | None
) -> list[list[Asked]]:
    """What each fold's model is asked. With a `count` of `all`, references end at `cut_at`."""
    if isinstance(count, int):
        scored, given = draw_references(folds, count, seed)
        return [
            [Asked(part, cells, own[part]) for part, cells in fold.test.items()]
            for fold, own in zip(scored, given, strict=True)
        ]
    assert cut_at is not None
    return [
        [
            Asked(part, own, [cell.until(cut_at[cell.id]) for cell in own])
            for part, cells in fold.test.items()
            for own in by_experiment(cells)
        ]
        for fold in folds
    ]


def draw_references(
    folds: Sequence[Fold], count: int, seed: Sequence[int]
) -> tuple[list[Fold], list[dict[str, list[Cell]]]]:
    """The folds without their references, and for each fold the references of each test part.

    The draw reads names alone, so a reference may be censored. A larger count adds to a smaller.
    """
    if count and not any(fold.test for fold in folds):
        raise MismatchError("references are drawn from a test set, and split=none has none.")
    kept, drawn = [], []
    for index, fold in enumerate(folds):
        given = {}
        for part, cells in fold.test.items():
            if count >= len(cells):
                raise MismatchError(
                    f"references={count} would leave nothing to score in a test set of "
                    f"{len(cells)} cells. Use references={len(cells) - 1} or fewer."
                )
            by_name = sorted(cells, key=lambda cell: cell.id)
            order = np.random.default_rng([*seed, index]).permutation(len(cells))
            given[part] = [by_name[place] for place in order[:count]]
        scored = {part: [c for c in fold.test[part] if c not in given[part]] for part in given}
        kept.append(Fold(fold.train, scored))
        drawn.append(given)
    return kept, drawn
