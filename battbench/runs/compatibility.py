"""Refuses, before any training, a method that cannot work on some cells."""

from collections.abc import Sequence
from dataclasses import replace

from battbench.cell import KINDS, Cell
from battbench.errors import MismatchError, UserError, name_some
from battbench.inputs.base import Input
from battbench.inputs.batch import BatchKey
from battbench.inputs.weights import computed
from battbench.models.protocol import ProtocolMedian
from battbench.runs.settling import settled
from battbench.targets.curve_target import CurveTarget, shared_end_of_life
from battbench.targets.life import CycleLife
from battbench.training.ensemble import check_output
from battbench.training.intervals import Interval, dropout_layers
from battbench.training.method import Method
from battbench.training.samples import Sampling
from battbench.training.threads import threads_for


def adapted_to(
    method: Method,
    cells: Sequence[Cell],
    sampling: Sampling,
    interval: Interval,
    build_front: bool = True,
) -> Method:
    """The method with its input's `auto` settings settled for these cells, or a MismatchError.

    Without `build_front`, a model with a pretrained front is checked without downloading it.
    """
    method = replace(method, input=settled(method.input, [cell.record for cell in cells]))
    input = method.seen_input
    name = type(method.input).__name__
    if not isinstance(method.input, required := getattr(method.model, "required_input", Input)):
        raise MismatchError(
            f"{method.name} takes only its own input, {required.__name__}, not {name}."
        )
    if isinstance(input, BatchKey) and method.model is not ProtocolMedian:
        raise MismatchError(
            f"{method.name} may not know a cell's batch. input=batch is for the control "
            "model=protocol alone."
        )
    if method.is_forecaster and method.target != CycleLife():
        raise MismatchError(f"{method.name} takes only target=cycle_life, as a logarithm.")
    if not any(len(cell.record.cycles_with(input.needs)) for cell in cells):
        kinds = {kind for cell in cells for kind in cell.record.kinds}
        have = ", ".join(text for kind, text in KINDS.items() if kind in kinds)
        raise MismatchError(
            f"The input of {method.name} ({name}) needs {KINDS[input.needs]}, which these cells "
            f"lack. They have: {have}."
        )
    _check_most_labs_have(method, cells)
    if isinstance(method.target, CurveTarget):
        shared_end_of_life(method.target, cells)
    seen = next(((c, at[0]) for c in cells if len(at := sampling.observed(c, input))), None)
    if seen is None and sampling.observe == "faded":
        raise MismatchError(
            f"No living cell has {KINDS[input.needs]} when it has lost faded={sampling.faded} of "
            "the way to its end of life.\nLower faded, or observe a cycle."
        )
    if seen is None:
        spans = [
            (max(at[0], cell.record.first_seen(input.needs)), at[-1])
            for cell in cells
            if len(at := cell.record.cycles_with(input.needs))
        ]
        raise MismatchError(
            f"No cell can be seen alive at observe={sampling.observe}. The input of {method.name} "
            f"({name}) needs {input.min_cycles} or more cycles of {KINDS[input.needs]}, and these "
            f"cells have them from cycle {min(s[0] for s in spans)} to {max(s[-1] for s in spans)}."
            "\nChoose an observe in that range."
        )
    if input is not method.input and not build_front:
        return method
    shape = computed(input, [seen[0].view(seen[1])]).shape[1:]
    try:
        with threads_for(large=False):
            _try_model(method, shape, interval)
    except MismatchError as error:
        raise MismatchError(f"{method.name} does not fit input {name}: {error}.") from error
    except (TypeError, ValueError, RuntimeError) as error:
        raise UserError(
            f"{method.name} cannot be built from {dict(method.options)}: {error}"
        ) from error
    return method


def _try_model(method: Method, shape: tuple[int, ...], interval: Interval) -> None:
    """Build the model, and put two blank samples through a network."""
    arguments = (shape, method.target.size) if method.is_network else ()
    model = method.model(*arguments, **method.options)
    if "dropout" in interval.method:
        rate = dropout_layers(model)[0].p
        if interval.method == "trained_dropout" and not rate:
            raise UserError("interval.method=trained_dropout needs a model.dropout above 0.")
    if method.is_network:
        import torch

        with torch.no_grad():
            check_output(
                method, model.eval()(torch.zeros(2, *shape)).shape, (2, method.target.size)
            )


def _check_most_labs_have(method: Method, cells: Sequence[Cell]) -> None:
    """A score on the few cells that have the input would pass for a score on all the labs."""
    needs = method.seen_input.needs
    have = [cell for cell in cells if len(cell.record.cycles_with(needs))]
    if len({cell.lab for cell in cells}) > 1 and len(have) < len(cells) / 2:
        sets = name_some(dict.fromkeys(cell.source or cell.lab for cell in have))
        raise MismatchError(
            f"The input of {method.name} ({type(method.input).__name__}) needs {KINDS[needs]}, "
            f"which only {len(have)} of these {len(cells)} cells have: those of {sets}."
        )
