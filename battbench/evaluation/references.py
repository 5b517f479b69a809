"""Reference cells: the few of a test set that are given whole, and never scored."""

from collections.abc import Sequence

import numpy as np

from battbench.cell import Cell
from battbench.errors import MismatchError
from battbench.evaluation.splits import Fold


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
