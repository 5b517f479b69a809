"""From a model's prediction to a cell's answer: the one place where that is put together."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data.dates import date_of
from battbench.inputs.fade import Fade
from battbench.inputs.irregularities import without_excursions
from battbench.models.distribution import LEVEL, LifeDistribution
from battbench.prediction import trust
from battbench.prediction.answer import Earlier, Forecast
from battbench.prediction.moments import earlier_cycles
from battbench.prediction.prediction import Prediction
from battbench.prediction.predictor import Predictor

_CURVE_POINTS = 101
_HARDLY_FADED, _FADED_ENOUGH = 0.15, 0.25
_LONGEST_WAIT = 3
"""In multiples of the age."""
_NOT_ASKED = Prediction(LifeDistribution.exactly(np.nan))


def answer(
    cell: Cell,
    model: Sequence[Predictor],
    seen: int | None,
    references: Sequence[Cell],
    level: float,
    formation: int,
    life_alone: bool = False,
) -> tuple[Forecast, Prediction]:
    """The answer from the cycles up to `seen`. A cell that has ended gets its measured life.

    `cell` is without its `formation` cycles, which are added to every cycle of the answer.
    `life_alone` leaves out the fade curve and the earlier forecasts, which are half of the work.
    """

    @functools.cache  # An ended cell is seen at the last of its earlier moments.
    def predicted(cycle: int, with_references: bool) -> Prediction:
        view, given = cell.view(cycle), references if with_references else ()
        return Prediction.of_folds([fold.forecast(view, given, cell.id, cycle) for fold in model])

    record, ended, first = cell.record, cell.cycle_life, model[0]
    # References have aged since a past moment, and would tell what was not known then.
    prediction = predicted(seen, not ended) if seen else _NOT_ASKED
    moments = earlier_cycles(cell) if first.sees_whole_records and not life_alone else {}
    earlier = [(share, cycle, predicted(cycle, False).life) for share, cycle in moments.items()]
    survived = ended - 1 if ended else cell.last_cycle
    life = LifeDistribution.exactly(ended) if ended else prediction.life.at_least(survived + 1)
    drawn = prediction.life if ended else life
    curve = {} if life_alone else _curve(prediction, drawn, seen or 0, level)

    notes, again = list(trust.of_differences(prediction.differences)), None
    if ended:
        notes += trust.of_an_ended_cell(cell, formation)
    else:
        if seen and seen < survived:
            own = _curve(prediction, prediction.life, seen)
            notes[:0] = trust.of_later_cycles(cell, seen, prediction.life.median, own, formation)
        if first.sees_whole_records and (wait := _when_to_ask_again(record, curve, formation)):
            again, advice = wait
            notes.append(advice)
        notes += trust.of_a_running_cell(cell, formation)
    if seen and not (ended and first.sees_whole_records):
        notes += [*_remarks(cell, first, prediction, seen, level, formation), *prediction.notes]
    notes += cell.notes
    notes += trust.of_excursions(cell, formation) if first.sees_whole_records else ()

    lives = (life.median, *life.interval(level))
    forecast = Forecast(
        cell.id,
        seen or cell.last_cycle,
        survived,
        *lives,
        remaining_cycles=0.0 if ended else life.median - survived,
        reached_end_of_life=bool(ended),
        predicted_cycle_life=prediction.life.median,
        nominal_ah=record.nominal_ah,
        in_distribution=(grade := trust.grade(notes, life)) != "no",
        warnings=warnings_of(notes, bool(ended)),
        curve=curve,
        model=first.method.name,
        group=cell.group,
        axis=record.axis,
        end_of_life_ah=record.end_of_life_ah,
        references=prediction.references,
        ask_again_cycle=again,
        earlier=tuple(Earlier(s, at, own.median, *own.interval(level)) for s, at, own in earlier),
        notes=tuple(notes),
        trust=grade,
        level=level,
        quantity=record.quantity,
        unit=record.unit,
        end_date=date_of(record, lives[0]),
        end_date_lower=date_of(record, lives[1], "recent" if ended else "fastest"),
        end_date_upper=date_of(record, lives[2], "recent" if ended else "slowest"),
        distribution=life,
    )
    return forecast.later_by(formation), prediction


def warnings_of(notes: Sequence[Note], ended: bool) -> list[str]:
    """The notes as plain text, with the critical ones joined in the first."""
    critical = [
        f"{n[0].upper()}{n[1:].removesuffix('.')}." for n in notes if n.severity == "critical"
    ]
    lead = f"Do not trust this {'life' if ended else 'prediction'}. {' '.join(critical)}"
    return [lead] * bool(critical) + [note.text for note in notes if note.severity != "critical"]


def _curve(
    prediction: Prediction, life: LifeDistribution, now: int, level: float = LEVEL
) -> dict[str, np.ndarray]:
    """The median's curve, and a band that ends at the ends of the interval."""
    if prediction.curve is None:
        return {}
    shares = 0.5, (1 - level) / 2, (1 + level) / 2
    ends = np.array([life.quantile(share) for share in shares])
    known = ends[np.isfinite(ends)]
    grid = np.linspace(now, known.max(), _CURVE_POINTS).round()
    cycle = np.unique(np.r_[grid, np.floor(known), np.ceil(known)])
    curves = np.full((len(shares), len(cycle)), np.nan)
    for row in np.flatnonzero(np.isfinite(ends)):
        curves[row] = prediction.curve(
            shares[row], np.minimum((cycle - now) / (ends[row] - now), 1)
        )
    band = {"lower_ah": curves.min(axis=0), "upper_ah": curves.max(axis=0)}
    return {"cycle": cycle.astype(int), "capacity_ah": curves[0], **band}


def _remarks(
    cell: Cell, model: Predictor, prediction: Prediction, seen: int, level: float, formation: int
) -> Iterator[Note]:
    steps = f"{cell.record.step}s"
    if cell.cycle_life:
        life = prediction.life.median + formation
        yield Note.info("hindsight", f"From {seen} {steps} the model would have said {life:.0f}.")
    elif cell.last_cycle > seen:
        yield Note.info(
            "partly_seen", f"The model saw the first {seen} of {cell.last_cycle} {steps}."
        )
    if cell.simulated:
        yield Note.info("simulated", "This cell is simulated.")
    if model.simulated:
        text = "This model was trained on simulated cells, and says nothing of real ones."
        yield Note.warning("simulated_model", text)
    if np.isnan(prediction.life.interval(level)).any():
        text = (
            f"This model has no intervals at {100 * level:g}%: it had too few training cells, or "
            "none were asked for."
        )
        yield Note.warning("no_interval", text)


def _when_to_ask_again(
    record: Record, curve: dict[str, np.ndarray], formation: int
) -> tuple[int, Note] | None:
    """For a cell that has hardly faded."""
    record = without_excursions(record)
    if Fade.of(record).now().faded_share[0] >= _HARDLY_FADED:
        return None
    level_ah = record.first_ah - _FADED_ENOUGH * (record.first_ah - record.end_of_life_ah)
    expected = np.interp(-level_ah, -curve["capacity_ah"], curve["cycle"]) if curve else np.inf
    cycle = int(np.ceil(min(expected, _LONGEST_WAIT * record.cycle[-1])))
    level = f"{level_ah:.4g} {record.unit}" if record.in_ah else f"a health of {level_ah:.1%}"
    text = (
        "It has hardly faded yet, so the interval is wide. Ask again when it has fallen to "
        f"{level}, or at {record.step} {cycle + formation} if that comes first."
    )
    return cycle, Note.warning(trust.HARDLY_FADED, text)
