"""What a reader of a run's scores should be told about its cells and settings."""

import math
from collections.abc import Sequence

import numpy as np

from battbench.cell import KINDS, Cell
from battbench.data.life import is_beyond_record
from battbench.data.sets.conditions import OF_REPLICATES
from battbench.errors import name_some
from battbench.inputs.fade import cycle_when_faded
from battbench.inputs.raw_cycle import RawCycle
from battbench.training.method import Method
from battbench.training.samples import Sampling

_BIASING_SHARE = 0.1


def caveats(method: Method, cells: Sequence[Cell], sampling: Sampling) -> list[str]:
    notes = method.input.notes + _left_out(method, cells, sampling) + _units(method, cells)
    notes += _unmeasured_curves(method, cells) + _cut_short(method, cells)
    reference, observe = getattr(method.input, "reference_cycle", None), sampling.observe
    if reference and isinstance(observe, int) and observe < 2 * reference:
        notes.append(
            f"Curves are compared with the first, not with cycle {reference}: that takes an "
            f"observe of {2 * reference} or more."
        )
    if observe != "all" and sampling.last_cycle:
        notes.append("last_cycle has no effect without observe=all.")
    return notes


def survivor_bias(train: Sequence[Cell]) -> list[str]:
    """A warning if the cells whose lives are known are mostly the ones that died young."""
    lives = [cell.cycle_life for cell in train if cell.cycle_life]
    outlived = sum(cell.censored and cell.last_cycle >= np.median(lives) for cell in train)
    text = (
        f"{outlived} of {len(train)} training cells were stopped alive after most of the others "
        "had died. Lives and intervals are learnt from those that died, so expect them to be "
        "too short."
    )
    return [text] if outlived > _BIASING_SHARE * len(train) else []


def _units(method: Method, cells: Sequence[Cell]) -> list[str]:
    """Notes on figures that are not in the units that their names suggest."""
    notes = []
    axes = {cell.record.axis for cell in cells}
    if "days" in axes and len(axes) > 1:
        count = sum(cell.record.axis == "days" for cell in cells)
        notes.append(
            f"Days and cycles are pooled: {count} of {len(cells)} cells count their age and life "
            "in days, and a model takes a day for a cycle. To keep them apart, add "
            "+data.where.axis=days or +data.without.axis=days."
        )
    if len(axes) > 1:
        notes.append(
            "The cells count their lives in different ways: compare MAPE, not RMSE or MAE."
        )
    if "rows" in axes:
        notes.append(
            "Recorded cycles are the rows of a copy that dropped some cycles, so those lives are "
            "too short: mostly by up to 5%, and by about a sixth in calce."
        )
    if count := sum(any(note.code == OF_REPLICATES for note in cell.notes) for cell in cells):
        notes.append(
            f"{count} records are each the mean or median of several replicates, so they scatter "
            "less than single cells, and their errors and intervals are smaller."
        )
    if method.target.has_curves and (count := sum(not cell.record.in_ah for cell in cells)):
        notes.append(
            f"{count} cells have health but no Ah: their capacity is a share of the first."
        )
    return notes


def _unmeasured_curves(method: Method, cells: Sequence[Cell]) -> list[str]:
    count = sum(is_beyond_record(cell) for cell in cells)
    text = (
        f"{count} records end long before their cell's life, so the knots, key points and curves "
        "between were never measured. Of their scores, trust only that of cycle life."
    )
    return [text] if count and method.target.has_curves else []


def _cut_short(method: Method, cells: Sequence[Cell]) -> list[str]:
    """A note if a cycle that is sampled at a fixed interval outlasts the input."""
    input = method.input
    if not (isinstance(input, RawCycle) and input.step_s):
        return []
    records = [cell.record for cell in cells if len(cell.record.cycles_with(input.needs))]
    lengths_s = [input.signals(record, 0).time_s[-1] for record in records]
    shown_s = input.step_s * (input.points - 1)
    if not lengths_s or np.median(lengths_s) <= shown_s:
        return []
    return [
        f"The input shows only the first {shown_s / 60:.0f} minutes of a cycle that takes about "
        f"{np.median(lengths_s) / 60:.0f}. To show all of it, set "
        f"input.step_s={math.ceil(max(lengths_s) / (input.points - 1))}."
    ]


def _fades_alive(cell: Cell, share: float) -> bool:
    return bool((cycle_when_faded(cell.record, share) < (cell.cycle_life or np.inf)).any())


def _left_out(method: Method, cells: Sequence[Cell], sampling: Sampling) -> list[str]:
    """Notes on the cells that are not scored, and why."""
    input = method.seen_input
    unseen = [cell for cell in cells if not len(sampling.observed(cell, input))]
    cycle = sampling.observe if isinstance(sampling.observe, int) else 0
    dead = [cell for cell in unseen if cell.cycle_life and cell.cycle_life <= cycle]
    unfaded = [
        cell
        for cell in unseen
        if sampling.observe == "faded" and not _fades_alive(cell, sampling.faded)
    ]
    cut_at = sampling.cut_at or {}
    stopped = [
        cell
        for cell in unseen
        if cut_at and cut_at[cell.id] >= min(cell.cycle_life or cell.last_cycle, cell.last_cycle)
    ]
    explained = {*dead, *unfaded, *stopped}
    reasons = {
        f"were no longer running at cut={sampling.cut} and are not predicted": stopped,
        f"are never measured alive after losing faded={sampling.faded} and are not predicted": (
            unfaded
        ),
        f"had reached their end of life by cycle {cycle} and are not predicted": dead,
        f"lack {KINDS[input.needs]} at observe={sampling.observe} and are not predicted": [
            cell for cell in unseen if cell not in explained
        ],
        "are censored (alive when their test stopped), so they are predicted but their life is "
        "not scored": [cell for cell in cells if cell.censored and cell not in unseen],
    }
    return [
        f"{len(group)} of {len(cells)} cells {reason}: {name_some(cell.id for cell in group)}."
        for reason, group in reasons.items()
        if group
    ]
