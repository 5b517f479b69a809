"""At which cycle a model sees a user's cell."""

import numpy as np

from battbench.cell import KINDS, Cell
from battbench.errors import TooYoungError, UserError
from battbench.inputs.fade import MIN_CYCLES, MIN_MEASUREMENTS, cycle_when_faded
from battbench.inputs.irregularities import without_excursions
from battbench.training.method import Method
from battbench.training.samples import Sampling

EARLIER_SHARES = (0.25, 0.5)


def earlier_cycles(cell: Cell) -> dict[float, int]:
    """The cycles before the present, and before its end, at which it had lost `EARLIER_SHARES`."""
    record, latest = without_excursions(cell.record), cell.cycle_life or cell.last_cycle
    found = {share: cycle_when_faded(record, share) for share in EARLIER_SHARES}
    return {share: int(at[0]) for share, at in found.items() if len(at) and at[0] < latest}


def latest_cycle(cell: Cell) -> int | None:
    """For a forecaster: the last, or for a cell that has ended, the last of `earlier_cycles`."""
    if cell.cycle_life:
        return max(earlier_cycles(cell).values(), default=None)
    record = without_excursions(cell.record)
    cycle, unit = record.cycles_with("capacity"), record.unit
    if len(cycle) < MIN_MEASUREMENTS or cycle[-1] - cycle[0] < MIN_CYCLES - 1:
        span = int(cycle[-1] - cycle[0]) + 1 if len(cycle) else 0
        raise TooYoungError(
            f"{cell.id} is too short: a forecast needs {MIN_MEASUREMENTS} usable capacities over "
            f"{MIN_CYCLES} {record.step}s, and it has {len(cycle)} over {span}."
        )
    if record.first_ah <= record.end_of_life_ah:
        raise UserError(
            f"{cell.id} starts at {record.first_ah:.4g} {unit}, which is already under its end of "
            f"life of {record.end_of_life_ah:.4g} {unit}. Check --nominal-ah and the units, or "
            "give --end-of-life-of first."
        )
    return cell.last_cycle


def trained_cycle(
    cell: Cell, method: Method, sampling: Sampling, trained: np.ndarray, observe: int | None
) -> int:
    """For a model that was `trained` at some cycles: its own, or the nearest that the cell has."""
    input, wanted = method.seen_input, sampling.observe
    first, last = (int(cycle) for cycle in trained[[0, -1]])
    have = cell.record.cycles_with(input.needs)
    needed = input.min_cycles if wanted == "first" else max(first, input.min_cycles)
    if cell.last_cycle >= needed and not len(have):
        raise UserError(f"{cell.id} has no {KINDS[input.needs]}, which {method.name} needs.")
    if wanted == "faded":
        if not len(moment := sampling.observed(cell, input)):
            raise TooYoungError(
                f"This model sees a cell when it has lost {sampling.faded:.0%} of the way to its "
                f"end of life, and {cell.id} has no such measurement. Use --model general."
            )
        return int(moment[0])
    if observe is not None and observe > last:
        raise UserError(
            f"The model was trained up to cycle {last}, so it cannot observe {observe}."
        )
    if len(have) and have[0] > last:
        raise UserError(
            f"{cell.id} begins at cycle {have[0]}, and this model needs cycles up to {last}."
        )
    latest = min(cell.last_cycle, (cell.cycle_life or np.inf) - 1, last)
    cycles = np.arange(needed, latest + 1, dtype=int)
    if not len(usable := cycles[input.can_see(cell.record, cycles)]):
        ended = (
            f", and reached its end of life at cycle {cell.cycle_life}" if cell.cycle_life else ""
        )
        raise TooYoungError(
            f"{cell.id} has {len(have)} usable cycles{ended}. This model needs at least {needed} "
            "cycles of a cell that is still alive."
        )
    if observe is not None or wanted in ("all", "running"):
        return int(usable[-1])
    return int(usable[0] if wanted == "first" else usable[np.abs(usable - int(wanted)).argmin()])
