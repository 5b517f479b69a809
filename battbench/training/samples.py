"""Samples: cells seen at cycles."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from battbench.base.cache import added_field, cached_array, code_digest, digest
from battbench.base.progress import progress_bar
from battbench.cell import Cell, Record
from battbench.errors import UserError, check_count
from battbench.inputs.base import Input
from battbench.inputs.batch import BatchKey, batch_key
from battbench.inputs.experiments import by_experiment, median_life
from battbench.inputs.fade import cycle_when_faded
from battbench.inputs.weights import computed
from battbench.targets.base import ANCHOR, anchor_of

FADED, CUT = 0.25, 0.4
_DOUBLING_AGES = 10 * 2 ** np.arange(12)


@dataclass(frozen=True)
class Window:
    """Which cycles of a training cell are samples: every `step`-th around the observed one."""

    before: int = 0
    after: int = 0
    step: int = 1

    def __post_init__(self) -> None:
        check_count("window.before", self.before, minimum=0)
        check_count("window.after", self.after, minimum=0)
        check_count("window.step", self.step)


@dataclass(frozen=True)
class Sampling:
    """At which cycles cells are predicted.

    Attributes:
        observe: a cycle; `first`, the first at which the input exists; `all` such cycles;
            `faded`, the first at which the share `faded` of the way to its end of life is lost; or
            `running`, when its experiment has run for the share `cut` of its median life.
        stride, last_cycle: with `all`, only multiples of `stride`, up to `last_cycle`. Of
            check-ups, the first in each stretch of `stride` cycles.
        cut_at: with `running`, that cycle for each cell by name. `settled` fills it in.
    """

    observe: int | str = 100
    stride: int = 1
    last_cycle: int | None = None
    faded: float = added_field(FADED)
    cut: float = added_field(CUT)
    cut_at: Mapping[str, int] | None = added_field(None)

    def __post_init__(self) -> None:
        is_cycle = type(self.observe) is int and self.observe >= 1
        if not is_cycle and self.observe not in ("first", "all", "faded", "running"):
            raise UserError(
                f"observe must be a cycle number, first, all, faded or running, not "
                f" {self.observe!r}."
            )
        for name, share in (("faded", self.faded), ("cut", self.cut)):
            if not isinstance(share, float) or not 0 < share < 1:
                raise UserError(f"{name} is a share between 0 and 1, such as 0.25, not {share!r}.")
        check_count("stride", self.stride)
        if self.last_cycle is not None:
            check_count("last_cycle", self.last_cycle)

    def settled(self, cells: Sequence[Cell]) -> Self:
        """The sampling of these cells, which for a running test depends on them all."""
        if self.observe != "running":
            return self
        cuts = [(own, int(self.cut * median_life(own))) for own in by_experiment(cells)]
        return replace(self, cut_at={cell.id: cycle for own, cycle in cuts for cell in own})

    def observed(self, cell: Cell, input: Input) -> np.ndarray:
        """The cycles at which the cell is predicted; none if it is dead or unmeasured by then."""
        if isinstance(self.observe, int):
            return _usable(cell, input, np.array([self.observe]))
        if self.observe == "faded":
            return _usable(cell, input, cycle_when_faded(cell.record, self.faded))
        measured = cell.record.cycles_with(input.needs)
        if self.observe == "running":
            now = (self.cut_at or {}).get(cell.id, 0)
            is_running = now <= cell.last_cycle
            return _usable(cell, input, measured[(measured <= now) & is_running][-1:])
        if self.observe == "first":
            return _usable(cell, input, measured)[:1]
        # Cycles whose own data was broken count too, so that all inputs have the same samples.
        cycles = _usable(
            cell, input, cell.record.cycle[cell.record.cycle <= measured.max(initial=0)]
        )
        cycles = cycles[cycles <= (self.last_cycle or np.inf)]
        if cell.record.check_ups:
            return cycles[np.diff(cycles // self.stride, prepend=0) > 0]
        return cycles[cycles % self.stride == 0]

    def training(self, cell: Cell, input: Input, window: Window) -> np.ndarray:
        """The cycles at which a training cell is a sample."""
        if self.observe == "running":  # The cut is a share of the life, and would give it away.
            return _usable(cell, input, _DOUBLING_AGES[cell.last_cycle >= _DOUBLING_AGES])
        observed = self.observed(cell, input)
        if self.observe == "all" or (isinstance(self.observe, str) and not len(observed)):
            return observed
        centre = self.observe if isinstance(self.observe, int) else observed[0]
        steps = np.arange(-(window.before // window.step), window.after // window.step + 1)
        cycles = centre + window.step * steps
        measured = cycles[cycles <= cell.record.cycles_with(input.needs).max(initial=0)]
        return np.union1d(_usable(cell, input, measured), observed)


def _usable(cell: Cell, input: Input, cycles: np.ndarray) -> np.ndarray:
    alive = cycles < (cell.cycle_life or np.inf)
    return cycles[alive & input.can_see(cell.record, cycles)]


@dataclass(frozen=True)
class Samples:
    """Inputs and anchors of samples, cell after cell. `rows` gives each cell's stretch."""

    x: np.ndarray
    anchors: np.ndarray
    rows: dict[Cell, np.ndarray]

    @property
    def cycle(self) -> np.ndarray:
        return self.anchors["cycle"]

    @property
    def cell_number(self) -> np.ndarray:
        """For each sample, its cell's place in `rows`."""
        return np.repeat(np.arange(len(self.rows)), [len(rows) for rows in self.rows.values()])

    def of(self, cells: Sequence[Cell]) -> "Samples":
        """The samples of some cells. Cells that have none are passed over."""
        chosen = {cell: self.rows[cell] for cell in cells if cell in self.rows}
        rows = np.concatenate([np.empty(0, int), *chosen.values()])
        return Samples(self.x[rows], self.anchors[rows], _stretches(chosen))

    def views(self) -> Iterator[tuple[Cell, Record, int]]:
        """Each sample's cell, what may be seen of it, and its cycle."""
        for cell, rows in self.rows.items():
            for cycle in self.cycle[rows].astype(int).tolist():
                yield cell, cell.view(cycle), cycle

    def per_cell(self, label: Callable[[Cell, np.ndarray], np.ndarray]) -> np.ndarray:
        """`label(cell, its anchors)` for every cell, end to end."""
        return np.concatenate([label(cell, self.anchors[rows]) for cell, rows in self.rows.items()])


def collect(
    input: Input, cells: Sequence[Cell], cycles_of: Callable[[Cell], np.ndarray]
) -> Samples:
    """The samples of `cells` at the cycles that `cycles_of` gives for each."""
    cycles = {cell: at for cell in cells if len(at := cycles_of(cell))}
    if not cycles:
        return Samples(np.empty(0, np.float32), np.empty(0, ANCHOR), {})
    x, anchors = [], []
    with progress_bar("Computing inputs", len(cycles)) as advance:
        for cell, at in cycles.items():
            x.append(_inputs(input, cell, at))
            anchors.append(_cached(None, cell, at, partial(_anchors, cell, at)))
            advance(1)
    return Samples(np.concatenate(x), np.concatenate(anchors), _stretches(cycles))


def _inputs(input: Input, cell: Cell, cycles: np.ndarray) -> np.ndarray:
    if type(input) is BatchKey:  # No subclass: nothing else may learn of a cell's group.
        return np.tile(batch_key(cell.source, cell.group), (len(cycles), 1))
    return _cached(input, cell, cycles, lambda: computed(input, list(map(cell.view, cycles))))


def _anchors(cell: Cell, cycles: np.ndarray) -> np.ndarray:
    return np.array([anchor_of(cell.view(cycle), cycle) for cycle in cycles], ANCHOR)


def _cached(
    input: Input | None, cell: Cell, cycles: np.ndarray, compute: Callable[[], np.ndarray]
) -> np.ndarray:
    # A user's own input may change without its name or fields changing, so it is never cached.
    if input is not None and not input.is_built_in:
        return compute()
    code = code_digest("inputs", "cell.py", "base/charging.py", "data/life.py", "targets/base.py")
    return cached_array("inputs", digest(input, cell.record.digest, cycles, code), compute)


def _stretches(per_cell: dict[Cell, np.ndarray]) -> dict[Cell, np.ndarray]:
    stops = np.cumsum([len(values) for values in per_cell.values()], dtype=int)
    return {
        cell: np.arange(stop - len(values), stop)
        for (cell, values), stop in zip(per_cell.items(), stops, strict=True)
    }
