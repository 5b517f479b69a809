"""All the rules by which an answer is trusted or not. Each gives a note, and the notes a grade."""

from collections.abc import Iterator, Sequence

import numpy as np

from battbench.base.notes import Note
from battbench.cell import DOUBTFUL_END, Cell, Record
from battbench.errors import name_some
from battbench.inputs.fade import Fade
from battbench.inputs.irregularities import STEP, excursions, sudden_step, without_excursions
from battbench.models.distribution import LifeDistribution

GRADES = ("yes", "rough", "early", "no")
HARDLY_FADED, CONTRADICTED = "hardly_faded", "contradicted"
ROUGH_RATIO = 2.5
"""An answer is rough if its 90% interval ends at over this many times its start."""

_ODD_RISE = 1.15
_LATE_START_CYCLE = 30
_STEADY_CHECK_UPS, _LEAP_IN_FADE_RATE, _VALUES_FOR_SCATTER = 5, 3, 10
_ODD_LAST_FALL, _TOO_MUCH_SCATTER = 0.015, 0.02
_FALL_IN_A_CYCLE, _FALL_BETWEEN_CHECK_UPS = 0.08, 0.4
"""Shares of the first capacity."""
_RECENT_CYCLES, _MIN_RECENT_CYCLES = 20, 5
_NEAR_THE_END, _BAND_MARGIN = 0.1, 0.02
"""Shares of nominal capacity: above the end of life, and beyond the band."""
_TRAIN_YOUR_OWN = (
    "Use --model general, or train on cells like it: battbench run model=flagship data=folder "
    "data.path=CELLS hydra.run.dir=RUN, then battbench predict --model RUN."
)


def grade(notes: Sequence[Note], life: LifeDistribution) -> str:
    """One of `GRADES`."""
    if any(note.severity == "critical" for note in notes):
        return "no"
    if any(note.code == HARDLY_FADED for note in notes):
        return "early"
    lower, upper = life.interval()
    return "yes" if upper <= ROUGH_RATIO * lower else "rough"


def of_a_running_cell(cell: Cell, formation: int) -> Iterator[Note]:
    """What speaks against any forecast from the record. Messages add `formation` to its cycles."""
    record = without_excursions(cell.record)
    cycle, word = record.cycles_with("capacity"), record.step
    if len(cycle) < 2:
        return
    if step := sudden_step(record):
        change = f"{'rises' if step.change > 0 else 'falls'} by {abs(step.change):.0%}"
        cause = (
            "If that discharge had not finished, remove it; if it had, wait for the next"
            if step.cycle == cycle[-1]
            else "If the test changed there, the forecast takes that for fade"
        )
        text = (
            f"Its {record.quantity} {change} at once at {word} {step.cycle + formation}. {cause}."
        )
        yield Note.critical("sudden_step", text)
    elif record.check_ups and (excess := _last_fall_beyond_trend(record)) > _ODD_LAST_FALL:
        text = (
            f"Its last check-up is {excess:.1%} under the trend of those before. That may be a "
            "knee or a poor measurement: wait for the next."
        )
        yield Note.critical("last_check_up", text)
    if (scatter := _scatter(cell.record)) > _TOO_MUCH_SCATTER:
        text = (
            f"Its {record.quantity} scatters by {scatter:.0%} from one value to the next, which "
            "hides any fade. Check the columns that were read: battbench inspect."
        )
        yield Note.critical("too_noisy", text)
    begins = f"Its record begins at {word} {cycle[0] + formation}"
    rests_on_first = record.end_of_life_of == "first" or "nominal_ah" in cell.inferred
    if cycle[0] > max(_LATE_START_CYCLE, cycle[-1] - cycle[0]) and rests_on_first:
        text = (
            f"{begins}, so its end of life is a share of an aged capacity. Give --nominal-ah, and "
            "end its life by that."
        )
        yield Note.critical("late_start", text)
    elif cycle[0] > _LATE_START_CYCLE:
        yield Note.info("late_start", f"{begins}, and fade is counted from there.")
    if (peak := Fade.of(record).now().health_at_peak[0]) > _ODD_RISE:
        text = (
            f"Its {record.quantity} rises to {peak:.0%} of the first, so the test changed or the "
            f"first discharges were partial. Leave out the {word}s before that."
        )
        yield Note.critical("capacity_rises", text)


def of_an_ended_cell(cell: Cell, formation: int) -> Iterator[Note]:
    """Whether the record bears the life out, and why a measured end may be none."""
    record, life = without_excursions(cell.record), cell.cycle_life or 0
    cycle, capacity_ah = record.measured("discharge_ah")
    alive = int(np.searchsorted(cycle, life))
    if not _shows_its_end(cell, cycle, capacity_ah):
        text = (
            f"Its life of {life + formation} was given, and the record does not show it. For a "
            "forecast, take it out of the cell table."
        )
        yield Note.warning("life_given", text)
        return
    yield Note.info(
        "ended", f"The record shows the end of life at {record.step} {life + formation}."
    )
    if not alive or any(note.code == DOUBTFUL_END for note in cell.notes):
        return
    if record.check_ups:  # A knee may well lie between two of them.
        after_ah, believable = capacity_ah[alive:].max(initial=0), _FALL_BETWEEN_CHECK_UPS
    else:
        after_ah, believable = record.end_of_life_ah, _FALL_IN_A_CYCLE
    if capacity_ah[alive - 1] - after_ah > believable * record.first_ah:
        text = (
            f"It fell to its end at once, from {capacity_ah[alive - 1] / record.first_ah:.0%} of "
            f"its first {record.quantity}. If the last discharges had not finished, remove them."
        )
        yield Note.critical(DOUBTFUL_END, text)


def of_excursions(cell: Cell, formation: int) -> Iterator[Note]:
    if len(strays := excursions(record := cell.record)):
        at = f"{record.step} {name_some(map(str, strays + formation))}"
        text = (
            f"The forecast leaves out {at}, where the {record.quantity} strays and then comes back."
        )
        yield Note.info("excursion", text)


def of_differences(differences: Sequence[str]) -> Iterator[Note]:
    if differences:
        text = f"The cell is unlike those that the model was trained on: {'; '.join(differences)}."
        yield Note.critical("unlike_training_cells", f"{text} {_TRAIN_YOUR_OWN}")


def of_later_cycles(
    cell: Cell, seen: int, life: float, curve: dict[str, np.ndarray], formation: int
) -> Iterator[Note]:
    """How the cycles after those that the model has `seen` contradict it, if they do."""
    record, last = cell.record, cell.last_cycle
    if life <= last:
        text = f"The model said {life + formation:.0f} cycles, which the cell has already outlived."
        yield Note.critical(CONTRADICTED, text)
        return
    cycle, capacity_ah = record.measured("discharge_ah")
    if len(later := np.flatnonzero(cycle > seen)[-_RECENT_CYCLES:]) < _MIN_RECENT_CYCLES:
        return
    slope, now_ah = np.polyfit(cycle[later] - last, capacity_ah[later], 1)
    state = f"At cycle {last + formation} its health is {now_ah / record.nominal_ah:.1%}"
    spare_ah, margin_ah = now_ah - cell.end_of_life_ah, _BAND_MARGIN * record.nominal_ah
    if spare_ah < _NEAR_THE_END * record.nominal_ah and spare_ah <= -slope * (life - last) / 2:
        text = f"{state}, and at its present rate it ends far sooner than predicted."
        yield Note.critical(CONTRADICTED, text)
    elif curve:
        low_ah, high_ah = (
            np.interp(last, curve["cycle"], curve[n]) for n in ("lower_ah", "upper_ah")
        )
        if now_ah < low_ah - margin_ah or now_ah > high_ah + margin_ah:
            yield Note.critical(CONTRADICTED, f"{state}, which is outside the predicted band.")


def _last_fall_beyond_trend(record: Record) -> float:
    """As a share of the first capacity; 0 unless the fade rate has leapt, after a steady run."""
    cycle, capacity_ah = (values[-_STEADY_CHECK_UPS:] for values in record.measured("discharge_ah"))
    if len(cycle) < _STEADY_CHECK_UPS:
        return 0.0
    *earlier, last = -np.diff(capacity_ah) / np.diff(cycle)
    usual = np.abs(earlier).max()
    excess_ah = (last - usual) * (cycle[-1] - cycle[-2])
    return excess_ah / record.first_ah if last > _LEAP_IN_FADE_RATE * usual else 0.0


def _scatter(record: Record) -> float:
    """The usual distance of a value from the middle of its neighbours, against the first."""
    capacity_ah = record.measured("discharge_ah")[1]
    if len(capacity_ah) < _VALUES_FOR_SCATTER:
        return 0.0
    return float(np.median(np.abs(np.diff(capacity_ah, 2))) / 2 / record.first_ah)


def _shows_its_end(cell: Cell, cycle: np.ndarray, capacity_ah: np.ndarray) -> bool:
    record, life = cell.record, cell.cycle_life or 0
    if not len(cycle):
        return False
    if cycle[-1] < life <= cell.last_cycle or any(note.code == "cell_died" for note in cell.notes):
        return True  # The cleaning has taken the last, lowest values for faults, or they were 0.
    then = min(int(np.searchsorted(cycle, life)), len(cycle) - 1)
    is_near_ah = record.end_of_life_ah + STEP * record.first_ah
    return life <= 1.1 * cell.last_cycle and capacity_ah[then] <= is_near_ah
