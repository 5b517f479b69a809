"""Which reference cells serve for a cell, and what to say of the others."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battbench.base.notes import Note
from battbench.cell import DOUBTFUL_END, Cell, Record
from battbench.data.identity import KnownCells, Marks
from battbench.errors import name_some
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade, Fades, whole_fades
from battbench.inputs.irregularities import sudden_step, without_excursions

MAX_REFERENCES = 32
_OTHER_SIZE, _OTHER_FADE_RATE = 1.2, 3.0
_CLEAR_LOSS = 0.02
_LEFT_OUT = "references_left_out"


class Chosen(NamedTuple):
    cells: tuple[Cell, ...] = ()
    notes: tuple[Note, ...] = ()


def choose_references(view: Record, references: Sequence[Cell], name: str = "") -> Chosen:
    """Those that are other cells and have faded further, the nearest in fade rate first.

    Those that are unlike the cell or flawed are used only if there are no others.
    """
    return _pool(tuple(references)).choose(view, name) if references else Chosen()


class ReferencePool:
    """Reference cells, cleaned once. A cell that was given twice counts once, at its longest."""

    def __init__(self, references: Sequence[Cell]) -> None:
        ordinary = [reference.without_formation() for reference in references]
        self._too_short = [cell.id for cell in ordinary if not _is_long_enough(cell)]
        cells = sorted(filter(_is_long_enough, ordinary), key=lambda cell: -cell.last_cycle)
        marks = [Marks.of(cell.id, cell.record) for cell in cells]
        known = KnownCells(marks)
        distinct = [place for place, own in enumerate(marks) if known.find(own)[0] == place]
        self._known = KnownCells([marks[place] for place in distinct])
        self._cells = [_cleaned(cells[place]) for place in distinct]
        self._names = np.array([cell.id for cell in self._cells], object)
        self._measures = np.array([_measure(cell.record) for cell in self._cells], str)
        self._flaws = np.array([_flaw(cell) for cell in self._cells], str)
        self._fades = Fades(whole_fades(self._cells))

    def choose(self, view: Record, name: str = "") -> Chosen:
        own = Fade.of(view)
        places = np.arange(len(self._cells))
        is_itself = np.isin(places, self._known.find(Marks.of(name, view)))
        is_comparable = (self._measures == _measure(view)) & ~is_itself
        usable = is_comparable & (self._fades.lowest < own.lowest[-1])
        left_out = {
            "having too few measurements": self._too_short,
            "being the cell itself": self._names[is_itself],
            "counting their age in another unit": self._names[~is_comparable & ~is_itself],
            "having faded no further than the cell": self._names[is_comparable & ~usable],
        }
        notes = [
            Note.info(_LEFT_OUT, f"References left out as {why}: {name_some(names)}.")
            for why, names in left_out.items()
            if len(names)
        ]
        if not usable.any():
            text = "No reference is left: the forecast is of the cell alone."
            return Chosen(notes=(*notes, Note.info("no_references", text)))

        slowness = self._slowness(own)
        with np.errstate(divide="ignore", invalid="ignore"):
            size = np.nan_to_num(self._fades.first_ah / own.first_ah, nan=0, posinf=0)
        other_size = (size > 0) & _differs(size, _OTHER_SIZE)
        unlike = usable & (other_size | _differs(slowness, _OTHER_FADE_RATE) | (self._flaws != ""))
        if unlike.any():
            first = int(unlike.argmax())
            how = self._difference(own, first, other_size[first], slowness[first])
            text = (
                f"unlike the cell: {name_some(self._names[unlike])} ({self._names[first]} {how})."
            )
            if (usable & ~unlike).any():
                usable &= ~unlike
                notes.append(Note.warning(_LEFT_OUT, f"References left out as {text}"))
            else:
                text = f"Every reference is {text} Give cells of the same kind and test, or none."
                notes.append(Note.critical("references_unlike", text))
        nearest = np.argsort(np.abs(np.log(slowness[usable])), kind="stable")[:MAX_REFERENCES]
        return Chosen(tuple(self._cells[place] for place in places[usable][nearest]), tuple(notes))

    def _slowness(self, own: Fade) -> np.ndarray:
        """How many times as long each reference took to lose as much; 1 if it is too early."""
        health = own.lowest[-1:] + 1e-9
        if health[0] > 1 - _CLEAR_LOSS:
            # A cell that has lost nothing is still slower than one that had lost a lot by its age.
            age, lost = self._fades.age_at(1 - 2 * _CLEAR_LOSS)
            return np.where(lost, np.minimum(np.maximum(age, 1) / own.age[-1], 1), 1)
        return np.maximum(self._fades.age_at(health[0])[0], 1) / max(own.age_at(health)[0][0], 1)

    def _difference(self, own: Fade, place: int, other_size: bool, slowness: float) -> str:
        if other_size:
            unit, first_ah = self._cells[place].record.unit, self._fades.first_ah[place]
            return f"starts at {first_ah:.3g} {unit}, and the cell at {own.first_ah:.3g} {unit}"
        if _differs(slowness, _OTHER_FADE_RATE):
            way = "slowly" if slowness > 1 else "fast"
            return f"fades {max(slowness, 1 / slowness):.1f} times as {way}"
        return self._flaws[place]


_pool = functools.lru_cache(maxsize=2)(ReferencePool)  # The same references serve a whole test.


def _is_long_enough(cell: Cell) -> bool:
    return len(cell.record.cycles_with("capacity")) >= MIN_MEASUREMENTS


def _cleaned(cell: Cell) -> Cell:
    record = without_excursions(cell.record)
    return cell if record is cell.record else replace(cell, record=record)


def _measure(record: Record) -> str:
    """Ages can be compared only between records of one measure."""
    return record.axis if record.axis in ("full_cycles", "days") else "cycles"


def _flaw(reference: Cell) -> str:
    if any(note.code == DOUBTFUL_END for note in reference.notes):
        return "may have had its test changed at its end"
    alive = reference.view(reference.cycle_life - 1) if reference.cycle_life else reference.record
    return "has a sudden step in its capacity" if sudden_step(alive) else ""


def _differs(ratio: np.ndarray | float, times: float) -> np.ndarray:
    return np.logical_or(ratio < 1 / times, ratio > times)
