"""Any estimator, explained from its predictions alone."""

import numpy as np

from battbench.explain.attributor import Attributor

_MAX_GROUPS = 64
_ORDERS, _ORDERS_IF_GROUPED = 16, 4
_LARGE_INPUT, _CELLS_IF_LARGE = 2000, 16
_CHUNK_VALUES = 1 << 21


class SampledShapley(Attributor):
    name = "sampled Shapley values"
    description = (
        "The reference's values are replaced by the cell's one at a time, in random orders and "
        "their reverses, and each is credited with the mean change that it makes. An input of "
        f"more than {_MAX_GROUPS} values is replaced in blocks, whose values share alike."
    )

    @property
    def max_cells(self) -> int:
        return _CELLS_IF_LARGE if self.reference.size > _LARGE_INPUT else super().max_cells

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        group = _groups(x.shape)
        count = int(group.max()) + 1
        rng = np.random.default_rng(0)
        orders = _ORDERS if count == x.size else _ORDERS_IF_GROUPED
        turns = np.array([rng.permutation(count) for _ in range(orders)])
        turns = np.vstack([turns, count - 1 - turns])
        # For each order and each moment in it, which groups are the cell's by then.
        replaced = (turns[:, None] < np.arange(count + 1)[:, None]).reshape(-1, count)

        step = max(_CHUNK_VALUES // x.size, 1)
        mixtures = (
            np.where(replaced[i : i + step, group], x, self.reference)
            for i in range(0, len(replaced), step)
        )
        encoded = np.concatenate([self.ensemble.encoded(m).mean(axis=0) for m in mixtures])
        changes = np.diff((np.nan_to_num(encoded) @ slopes).reshape(len(turns), -1))
        credit = np.take_along_axis(changes, turns, axis=1).mean(axis=0)
        return (credit / np.bincount(group.ravel()))[group]


def _groups(shape: tuple[int, ...]) -> np.ndarray:
    """The block of each value: the longest axis is halved until few enough blocks are left."""
    counts = np.array(shape)
    while counts.prod() > _MAX_GROUPS:
        counts[counts.argmax()] = (counts.max() + 1) // 2
    blocks = (np.arange(n) * count // n for n, count in zip(shape, counts, strict=True))
    return np.arange(counts.prod()).reshape(counts)[np.ix_(*blocks)]
