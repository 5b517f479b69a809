"""A saved network as the starting point of another run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.base.cache import added_field
from battbench.cell import Cell, Record
from battbench.data.identity import KnownCells, Marks
from battbench.errors import UserError, name_some
from battbench.inputs.base import Input
from battbench.inputs.weights import computed
from battbench.training.ensemble import Ensemble
from battbench.training.method import Method
from battbench.training.samples import Sampling

_SETTLED_BY_DATA = ("leg", "rebuilt", "by_voltage", "loss_line", "charge_span_v")


@dataclass(frozen=True)
class Start:
    """A fitted network, and the cells that its run trained on in any fold.

    Attributes:
        rescale: fit new scalers and knots to the new cells, instead of keeping the saved ones.
        marks: what those cells are known by. Models of format 1 and 2 have only their names.
    """

    ensemble: Ensemble
    cells: list[str]
    simulated: bool = False
    rescale: bool = False
    marks: tuple[Marks, ...] = added_field(())

    def check(self, method: Method, cells: Sequence[Cell], sampling: Sampling) -> None:
        """Refuse a method whose network or labels the saved weights were not made for."""
        saved = self.ensemble.method
        if not saved.is_network:
            raise UserError(f"Only a network can be fine-tuned, and that run is of {saved.name}.")
        input = method.seen_input
        cell, cycles = next((c, at) for c in cells if len(at := sampling.observed(c, input)))
        view = cell.view(cycles[0])
        is_free = self.rescale or _read_alike(method.input, saved.input, view)
        free = _SETTLED_BY_DATA if is_free else ()

        def kind(of: Method, input_shape: tuple[int, ...]) -> dict[str, object]:
            network = of.model(input_shape, of.target.size, **of.options) if of.is_network else None
            weights = network.state_dict().items() if network else ()
            return {
                "model": (of.model, [(name, weight.shape) for name, weight in weights]),
                "input": (
                    type(of.input),
                    input_shape,
                    {k: v for k, v in vars(of.input).items() if k not in free},
                ),
                "target": (type(of.target), of.target.size, getattr(of.target, "log", None)),
            }

        ours = kind(method, computed(input, [view]).shape[1:])
        theirs = kind(saved, self.ensemble.input_shape)
        if different := [part for part in ours if ours[part] != theirs[part]]:
            raise UserError(
                f"The run to fine-tune has another {' and '.join(different)} than this one.\n"
                f"Use model={saved.name}, with the input and target in that run's config.yaml. "
                "For cells with another kind of data, add finetune.rescale=true."
            )

    def check_unseen(self, tested: Sequence[Cell]) -> None:
        """Refuse to test a cell that the run trained on, under whatever name."""
        if seen := trained_on(tested, self.cells, self.marks):
            raise UserError(
                "The run to fine-tune was trained on cells that would be tested: "
                f"{name_some(seen)}.\n"
                "Use other cells, rename them if they only share a name, or use split=none."
            )


def trained_on(tested: Sequence[Cell], names: Sequence[str], marks: Sequence[Marks]) -> list[str]:
    """The ids of the `tested` that are among some training cells, by name or by their data."""
    known, named = KnownCells(marks), set(names)
    known_by_shape = KnownCells([_relative(one) for one in marks])
    # With only a name to go by, `hust/1-1` among many labs may be any set's `1-1`.
    unmarked = {_own_name(name) for name in named - {one.name for one in marks}}
    return [
        cell.id
        for cell in tested
        if named & {cell.id, f"{cell.source}/{cell.id}"}
        or _own_name(cell.id) in unmarked
        or known.find(own := Marks.of(cell.id, cell.record))
        or known_by_shape.find(_relative(own))
    ]


def _relative(marks: Marks) -> Marks:
    """As a copy has them that is numbered otherwise, or gives health in place of Ah."""
    name, cycle, capacity_ah = marks
    return Marks(name, cycle - cycle[:1], capacity_ah / capacity_ah[:1])


def _own_name(name: str) -> str:
    return name.rpartition("/")[2]


def _read_alike(ours: Input, theirs: Input, view: Record) -> bool:
    """A setting such as the leg of the curves is no difference to an input that reads none."""
    if not len(view.cycles_with(theirs.needs)):
        return False
    return np.array_equal(computed(ours, [view]), computed(theirs, [view]), equal_nan=True)
