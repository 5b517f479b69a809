"""A cell's answer from a forecaster, such as `general`, which reads all of its record so far."""

from collections.abc import Sequence

import numpy as np

from battbench.cell import Cell, Record
from battbench.errors import UserError
from battbench.inputs.fade import (
    AGE,
    FIRST_CYCLE,
    LIMIT,
    MIN_CYCLES,
    MIN_MEASUREMENTS,
    Fade,
    cycle_when_faded,
)
from battbench.inputs.fade_history import faded_share, health_at_peak, health_now
from battbench.models.general.examples import LOWEST_LIMIT
from battbench.prediction.answer import Earlier, Forecast, standing_remarks
from battbench.prediction.irregularities import (
    doubts_of_end,
    shows_its_end,
    sudden_step,
    without_excursions,
)
from battbench.prediction.predictor import Predictor
from battbench.prediction.reference_cells import Chosen, choose_references
from battbench.training.forecasting import lives_and_bounds, member_outlooks

EARLIER_SHARES = (0.25, 0.5)
_HARDLY_FADED, _FADED_ENOUGH = 0.15, 0.25
_CURVE_LEVELS, _CURVE_POINTS = 12, 101
_HIGHEST_LEVEL = 0.985
_ODD_RISE = 1.15
_LONGEST_KNOWN_CYCLES = 5000
_LATE_START_CYCLE = 30
_LONGEST_WAIT = 3
"""In multiples of the age."""


def predict_from_record(
    cell: Cell, model: Sequence[Predictor], references: Sequence[Cell], formation: int
) -> Forecast:
    """A cell that has ended gets its measured life, beside the last of its earlier forecasts.

    `cell` is without its `formation` cycles. They are added to the cycles that messages name.
    """
    cell = without_excursions(cell, formation)
    record, ended = cell.record, cell.cycle_life
    if not ended:
        _check_can_forecast(cell)
    moments = {
        share: int(at[0])
        for share in EARLIER_SHARES
        if len(at := cycle_when_faded(record, share)) and at[0] < (ended or cell.last_cycle)
    }
    earlier = tuple(
        Earlier(share, cycle, *_lives(cell, cycle, model, references).tolist())
        for share, cycle in moments.items()
    )
    seen = max(moments.values(), default=0) if ended else cell.last_cycle
    said, chosen, doubts, remarks, again = np.full(3, np.nan), Chosen(), [], [], None
    curve: dict[str, np.ndarray] = {}
    if seen:
        view = cell.view(seen)
        x, chosen = _history(cell, view, references)
        said, curve = _life_and_curve(x, view, model, chosen)
    if ended:
        remarks.append(
            f"The record shows the end of life at cycle {ended + formation}."
            if shows_its_end(cell)
            else f"Its life of {ended + formation} was given, and the record does not show it. For "
            "a forecast, take it out of the cell table."
        )
        doubts = doubts_of_end(cell)
    else:
        doubts = [*filter(None, [sudden_step(cell, formation), chosen.doubt]), *_doubts(x, cell)]
        remarks = [*_remarks(cell, model[0], said, formation), *chosen.remarks]
        if faded_share(x)[0] < _HARDLY_FADED:
            again, advice = _when_to_ask_again(record, curve, formation)
            remarks.insert(0, advice)
    life, lower, upper = np.full(3, float(ended)) if ended else said
    survived = ended - 1 if ended else cell.last_cycle
    distrust = (
        [f"Do not trust this {'life' if ended else 'prediction'}. {' '.join(doubts)}"]
        if doubts
        else []
    )
    return Forecast(
        id=cell.id,
        observed_cycles=seen or cell.last_cycle,
        survived_cycles=survived,
        cycle_life=float(life),
        lower=float(lower),
        upper=float(upper),
        remaining_cycles=0.0 if ended else float(life - survived),
        reached_end_of_life=bool(ended),
        predicted_cycle_life=float(said[0]),
        nominal_ah=record.nominal_ah,
        in_distribution=not doubts,
        warnings=[*distrust, *remarks, *(n for n in cell.notes if n[1:] not in "".join(doubts))],
        curve=curve,
        model=model[0].method.name,
        end_of_life_ah=record.end_of_life_ah,
        references=chosen.names,
        ask_again_cycle=again,
        earlier=earlier,
    )


def _check_can_forecast(cell: Cell) -> None:
    cycle = cell.record.cycles_with("capacity")
    if len(cycle) < MIN_MEASUREMENTS or cycle[-1] - cycle[0] < MIN_CYCLES - 1:
        span = int(cycle[-1] - cycle[0]) + 1 if len(cycle) else 0
        raise UserError(
            f"{cell.id} is too short: a forecast needs {MIN_MEASUREMENTS} usable capacities over "
            f"{MIN_CYCLES} cycles, and it has {len(cycle)} over {span}."
        )
    if (first_ah := cell.record.first_ah) <= (end_ah := cell.record.end_of_life_ah):
        raise UserError(
            f"{cell.id} starts at {first_ah:.4g} Ah, which is already under its end of life of "
            f"{end_ah:.4g} Ah. Check --nominal-ah and the units, or give --end-of-life-of first."
        )


def _history(cell: Cell, view: Record, references: Sequence[Cell]) -> tuple[np.ndarray, Chosen]:
    fade = Fade.of(view)
    chosen = choose_references(cell, fade, references) if references else Chosen()
    return fade.histories(fade.age[-1:], fade.limit), chosen


def _lives(
    cell: Cell, cycle: int, model: Sequence[Predictor], references: Sequence[Cell]
) -> np.ndarray:
    x, chosen = _history(cell, cell.view(cycle), references)
    return np.maximum(_ask(x, model, chosen)[:, 0], cycle + 1)


def _ask(x: np.ndarray, model: Sequence[Predictor], chosen: Chosen) -> np.ndarray:
    """(3, histories): the life and its interval, as the geometric mean over a run's folds."""
    lives = [
        lives_and_bounds(
            member_outlooks(fold.ensemble, x, chosen.fades),
            fold.calibration.spread,
            x,
            len(chosen.fades),
        )
        for fold in model
    ]
    return np.exp(np.log(lives).mean(axis=0))


def _life_and_curve(
    x: np.ndarray, view: Record, model: Sequence[Predictor], chosen: Chosen
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The curve is the forecast for each level of health on the way, so it ends at the life."""
    now, limit = int(view.cycle[-1]), x[0, LIMIT]
    health = max(health_now(x)[0], limit)
    on_the_way = np.linspace(health, limit, _CURVE_LEVELS + 1)[1:-1]
    levels = np.r_[on_the_way[on_the_way <= _HIGHEST_LEVEL], limit]
    asked = np.repeat(x, len(levels), axis=0)
    asked[:, LIMIT] = levels
    passed_at = np.maximum(_ask(asked, model, chosen), now + 1)
    passed_at = np.minimum.accumulate(passed_at[:, ::-1], axis=1)[:, ::-1]
    said = passed_at[:, -1]

    known = said[np.isfinite(said)]
    grid = np.linspace(now, known.max(), _CURVE_POINTS).round()
    cycle = np.unique(np.r_[grid, np.floor(known), np.ceil(known)])
    capacity_ah = np.r_[view.first_ah * np.r_[health, levels[:-1]], view.end_of_life_ah]
    middle, low, high = (
        np.interp(cycle, np.r_[now, at], capacity_ah) if np.isfinite(at).all() else cycle * np.nan
        for at in passed_at
    )
    curve = {"cycle": cycle.astype(int), "capacity_ah": middle, "lower_ah": low, "upper_ah": high}
    return said, curve


def _doubts(x: np.ndarray, cell: Cell) -> list[str]:
    doubts = []
    rests_on_first = cell.record.end_of_life_of == "first" or "nominal_ah" in cell.inferred
    if x[0, LIMIT] < LOWEST_LIMIT:
        doubts.append(
            f"Its end of life is at {x[0, LIMIT]:.0%} of its first capacity, and the model has "
            f"seen none under {LOWEST_LIMIT:.0%}. Check --nominal-ah and --end-of-life."
        )
    if x[0, FIRST_CYCLE] > max(_LATE_START_CYCLE, x[0, AGE]) and rests_on_first:
        doubts.append(
            f"Its record begins at cycle {x[0, FIRST_CYCLE]:.0f}, so its end of life is a share of "
            "an aged capacity. Give --nominal-ah, and end its life by that."
        )
    if (peak := health_at_peak(x)[0]) > _ODD_RISE:
        doubts.append(
            f"Its capacity rises to {peak:.0%} of the first, so the test changed or the first "
            "discharges were partial. Leave out the cycles before that."
        )
    return doubts


def _remarks(cell: Cell, predictor: Predictor, said: np.ndarray, formation: int) -> list[str]:
    remarks = []
    if (first := int(cell.record.cycles_with("capacity")[0])) > _LATE_START_CYCLE:
        remarks.append(
            f"The record begins at cycle {first + formation}, and fade is counted from there."
        )
    if said[0] > _LONGEST_KNOWN_CYCLES:
        remarks.append(
            f"No real cell that the model knows was followed past {_LONGEST_KNOWN_CYCLES} cycles, "
            "and it tends to give longer-lived ones too short a life. References mend that."
        )
    return remarks + standing_remarks(cell, predictor, said)


def _when_to_ask_again(
    record: Record, curve: dict[str, np.ndarray], formation: int
) -> tuple[int, str]:
    level_ah = record.first_ah - _FADED_ENOUGH * (record.first_ah - record.end_of_life_ah)
    expected = np.interp(-level_ah, -curve["capacity_ah"], curve["cycle"])
    cycle = int(np.ceil(min(expected, _LONGEST_WAIT * record.cycle[-1])))
    level = f"{level_ah:.4g} Ah" if record.in_ah else f"a health of {level_ah:.1%}"
    return cycle, (
        "It has hardly faded yet, so the interval is wide. Ask again when it has fallen to "
        f"{level}, or at cycle {cycle + formation} if that comes first."
    )
