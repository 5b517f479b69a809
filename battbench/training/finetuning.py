"""A saved network as the starting point of another run."""

from collections.abc import Sequence
from dataclasses import dataclass

from battbench.cell import Cell
from battbench.errors import UserError
from battbench.training.ensemble import Ensemble
from battbench.training.method import Method
from battbench.training.samples import Sampling


@dataclass(frozen=True)
class Start:
    """A fitted network, and the cells it has seen.

    Attributes:
        rescale: fit new scalers and knots to the new cells, instead of keeping the saved ones.
    """

    ensemble: Ensemble
    cells: list[str]
    simulated: bool = False
    rescale: bool = False

    def check(self, method: Method, cells: Sequence[Cell], sampling: Sampling) -> None:
        """Refuse a method whose network or labels the saved weights were not made for."""
        saved = self.ensemble.method
        if not saved.is_network:
            raise UserError(f"Only a network can be fine-tuned, and that run is of {saved.name}.")
        input = method.seen_input
        cell, cycles = next((c, at) for c in cells if len(at := sampling.observed(c, input)))
        shape = input.batch([cell.view(cycles[0])]).shape[1:]

        settled_by_data = ("leg", "rebuilt", "by_voltage", "loss_line", "charge_span_v")
        free = settled_by_data if self.rescale else ()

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

        ours, theirs = kind(method, shape), kind(saved, self.ensemble.input_shape)
        if different := [part for part in ours if ours[part] != theirs[part]]:
            raise UserError(
                f"The run to fine-tune has another {' and '.join(different)} than this one.\n"
                f"Use model={saved.name}, with the input and target in that run's config.yaml. "
                "For cells with another kind of data, add finetune.rescale=true."
            )
