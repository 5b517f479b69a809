"""Rehearsals of the real question: some cells of one lab part-way through, and others whole."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from battbench.inputs.fade import Fade

REFERENCE_COUNTS = (1, 2, 4, 8)
_BY_AGE_SHARE = 0.2
_LOG_AGE_RANGE = float(np.log(30)), float(np.log(400))
_SHARE_RANGE = 0.05, 0.9


class Episode(NamedTuple):
    """Histories asked about their own limits, and references that are none of their cells.

    Where the limit was not `reached`, `log_ratio` is a lower bound.
    """

    x: np.ndarray
    log_ratio: np.ndarray
    reached: np.ndarray
    references: list[Fade]
    lab: str

    def finished(self) -> Self:
        kept = self.reached
        return self._replace(x=self.x[kept], log_ratio=self.log_ratio[kept], reached=kept[kept])


def draw_episodes(
    fades: Sequence[Fade], per_lab: int, size: int, rng: np.random.Generator
) -> Iterator[Episode]:
    """`per_lab` episodes of up to `size` histories for each lab."""
    for lab in sorted({fade.lab for fade in fades}):
        own = [fade for fade in fades if fade.lab == lab]
        count = min(max(REFERENCE_COUNTS), len(own) - 1)
        for _ in range(per_lab):
            order = [own[place] for place in rng.permutation(len(own))]
            asked = [order[place] for place in rng.integers(count, len(own), size)]
            parts = zip(*(_question(fade, rng) for fade in asked), strict=True)
            x, log_ratio, reached = map(np.concatenate, parts)
            if len(x):
                yield Episode(x, log_ratio, reached, order[:count], lab)


def _question(fade: Fade, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One history of a cell at a random moment, or none if the cell had ended by then."""
    nothing = np.empty(0)
    if rng.random() < _BY_AGE_SHARE:
        rows = fade.moments(nothing, np.exp(rng.uniform(*_LOG_AGE_RANGE, 1)))
    else:
        rows = fade.moments(1 - rng.uniform(*_SHARE_RANGE, 1) * (1 - fade.limit), nothing)
    end, reached = fade.age_at(np.array([fade.limit]))
    age = fade.age[rows][fade.age[rows] < end]
    return fade.histories(age, fade.limit), np.log(end / age - 1), np.repeat(reached, len(age))
