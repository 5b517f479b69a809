"""Gives a measured cell its nominal capacity and its life, and takes out cut-short discharges."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from battbench.base.notes import Note
from battbench.cell import DOUBTFUL_END, END_OF_LIFE_FRACTION, NOMINAL_INFERRED, Cell, Record
from battbench.data.cleaning import CAPACITY_SPIKE, RATE_CHANGE
from battbench.data.cyclers.cells.formation import formation_cycles
from battbench.data.cyclers.checks.plausibility import check_cycles
from battbench.data.cyclers.cycling.summaries import CHECK_UP_SPACING
from battbench.data.cyclers.options import flag
from battbench.data.life import crossing_between_check_ups, first_cycle_under
from battbench.errors import UserError, name_some

NOMINAL_CYCLES = 5
CUT_SHORT_SHARE = 0.15
"""A low discharge that stops this share of the voltage range above the usual end is cut short."""
_RECENT_CYCLES = 15
_RATE_REACH_CYCLES = 20
_IMPOSSIBLE_RATIO = 10.0
_ODD_RATIO = 1.25
_RECOVERY = 1.1
_SPELL = 0.04
"""A cold spell takes at least this share of the capacity at once, and gives it back."""
_LEAST_FADE = 0.05
_SAME_LIFE = 0.05
_LEVEL_CYCLES = 5
_SUDDEN_FALL, _SUDDEN_FALL_BETWEEN_CHECK_UPS = 0.1, 0.3
_STEEPEST_KNEE = 15.0
"""In a true knee, one fall is seldom more times the one before than this."""

EndOfLife = tuple[float, str]
_USUAL_END: EndOfLife = (END_OF_LIFE_FRACTION, "nominal")


@dataclass(frozen=True)
class Facts:
    """What the user knows of a cell.

    Attributes:
        end_of_life, end_of_life_of: the end that `cycle_life` counts to, where that is stated.
        leave_out: why the cell is not to be used, if it is not.
    """

    nominal_ah: float | None = None
    protocol: str = ""
    group: str = ""
    cycle_life: int | None = None
    end_of_life: float | None = None
    end_of_life_of: str | None = None
    lab: str = ""
    conditions: dict[str, float | str] = field(default_factory=dict)
    nominal_wh: float | None = None
    leave_out: str = ""

    def overridden_by(self, nearer: Self) -> Self:
        """These facts, with those of a table that lies nearer to the cell going first."""
        stated = {name: value for name, value in vars(nearer).items() if value}
        return replace(replace(self, **stated), conditions=self.conditions | nearer.conditions)


def labelled(
    cell: Cell, facts: Facts, end_of_life: float | None = None, end_of_life_of: str | None = None
) -> Cell:
    """The cell with its formation, nominal capacity and life, to the end that is asked for.

    For a record of energy, `facts.nominal_ah` is in Wh. A life that it has already is its death.
    """
    notes = list(cell.notes)
    record = replace(
        cell.record,
        nominal_ah=float(facts.nominal_ah or np.nan) if cell.record.in_ah else 1.0,
        protocol=facts.protocol,
        conditions={**cell.record.conditions, **facts.conditions},
        end_of_life=end_of_life or facts.end_of_life or END_OF_LIFE_FRACTION,
        end_of_life_of=end_of_life_of or facts.end_of_life_of or "nominal",
    )
    life, formation = cell.cycle_life, 0
    if len(record.cycle):
        record = _without_cut_short(record, _discharge_ends_v(record), notes)
        check_cycles(record, bool(facts.nominal_ah), notes)
        formation, reason = formation_cycles(record)
        if formation:
            notes.append(
                Note.info(
                    "formation",
                    f"formation up to cycle {formation} ({reason}): models count from the next one",
                )
            )
        if record.in_ah:
            nominal_ah = _nominal_ah(record, formation, facts.nominal_ah, notes)
            record = replace(record, nominal_ah=float(nominal_ah))
        _note_a_leap(_ordinary(record, formation), formation, notes)
        life = _life(record, formation, notes) or cell.cycle_life
        if facts.nominal_ah and record.in_ah:
            notes += _starts_near_its_end(_ordinary(record, formation), life)
    life, is_given = _chosen_life(record, formation, life, facts, notes)
    inferred: tuple[str, ...] = ()
    if record.in_ah and not facts.nominal_ah:
        rests_on_it = record.end_of_life_of == "nominal" and not is_given
        inferred = ("nominal_ah", "cycle_life") if rests_on_it else ("nominal_ah",)
    return replace(
        cell,
        record=record,
        cycle_life=life,
        group=facts.group,
        lab=facts.lab,
        simulated=facts.group.split(" ")[0] == "simulated",
        notes=tuple(notes),
        inferred=inferred,
        formation_cycles=formation,
    )


def _ordinary(record: Record, formation: int) -> Record:
    return record.after(formation) if formation else record


def _chosen_life(
    record: Record, formation: int, measured: int | None, facts: Facts, notes: list[Note]
) -> tuple[int | None, bool]:
    """The life, and whether it is the cell table's, which holds for one end of life only."""
    if (given := facts.cycle_life) is None:
        return measured, False
    asked = record.end_of_life, record.end_of_life_of
    own = facts.end_of_life or END_OF_LIFE_FRACTION, facts.end_of_life_of or "nominal"
    if own != asked:
        is_stated = bool(facts.end_of_life or facts.end_of_life_of)
        if is_stated or _is_usual_life(record, formation, given, measured):
            notes.append(
                Note.info(
                    "given_life_unused",
                    f"the cell table's life of {given} is to {_spelt(own)}, so it is not used",
                )
            )
            return measured, False
        notes.append(
            Note.warning(
                "given_life_end_assumed",
                f"the cell table's life of {given} is taken to be to {_spelt(asked)}; if it is "
                f"not, say so in a column end_of_life of the {flag('cell_table', 'FILE')}",
            )
        )
    if measured not in (None, given):
        notes.append(
            Note.info(
                "given_life_used", f"the cell table's life of {given} is used, not {measured}"
            )
        )
    return given, True


def _is_usual_life(record: Record, formation: int, given: int, measured: int | None) -> bool:
    """Whether the record shows that a life is not to the end that was asked for."""
    if not len(record.cycle):
        return False
    if measured is None:
        return bool(record.cycle[-1] > (1 + _SAME_LIFE) * given)
    usual_end = replace(record, end_of_life=_USUAL_END[0], end_of_life_of=_USUAL_END[1])
    usual = _life(usual_end, formation, [])
    if usual is None:
        return given > max(record.cycle[-1], (1 + _SAME_LIFE) * measured)
    return abs(given - usual) < abs(given - measured)


def _spelt(end: EndOfLife) -> str:
    return f"{100 * end[0]:g}% of the {end[1]} capacity"


def _nominal_ah(record: Record, formation: int, given_ah: float | None, notes: list[Note]) -> float:
    ordinary = _ordinary(record, formation)
    first_ah = ordinary.measured("discharge_ah")[1][: 1 if ordinary.check_ups else NOMINAL_CYCLES]
    if not len(first_ah):
        return given_ah or np.nan
    if len(first_ah) == 2 and first_ah[0] > _RECOVERY * first_ah[1]:
        first_ah = first_ah[1:]
    # The second largest is the mark, since one discharge may be two, or have formed the surface.
    full_ah = np.sort(first_ah)[-2 if len(first_ah) > 2 else -1]
    early_ah = float(np.median(first_ah[first_ah >= END_OF_LIFE_FRACTION * full_ah]))
    needed = ordinary.end_of_life_of == "nominal"
    quantity, unit = record.quantity, record.unit
    rated = flag(f"nominal_{unit.lower()}", "X")
    if given_ah is None:
        source = "check-up" if ordinary.check_ups else f"{len(first_ah)} ordinary discharges"
        cure = f"; the life depends on it, so give the rated one with {rated}"
        notes.append(
            Note(
                NOMINAL_INFERRED,
                "warning" if needed else "info",
                f"nominal {quantity} inferred as {early_ah / record.depth:.4g} {unit} from the "
                f"first {source}" + cure * needed,
            )
        )
        return early_ah / record.depth
    comparison = (
        f"discharges "
        f"are about {early_ah:.4g} {unit}, and the nominal {quantity} {given_ah:g} {unit}"
    )
    column = "discharge=:mAh" if record.series is None else "current=:mA"
    column = "energy=:mWh" if quantity == "energy" else column
    cure = f"Check {rated}, and the units (--columns {column})"
    if min(record.measured("discharge_ah")[1][0], early_ah) > _IMPOSSIBLE_RATIO * given_ah:
        raise UserError(f"Its first {comparison}, so a unit is wrong. {cure}.")
    least_ah = (ordinary.end_of_life if needed else 1 / _IMPOSSIBLE_RATIO) * given_ah
    if not least_ah <= early_ah / record.depth <= _ODD_RATIO * given_ah:
        notes.append(
            Note.warning(
                "nominal_mismatch",
                f"the first {comparison}{', so its life may mean nothing' * needed}. {cure}",
            )
        )
    return given_ah


def _note_a_leap(ordinary: Record, formation: int, notes: list[Note]) -> None:
    """Tables that were pasted together may be in Ah and in mAh."""
    cycle, capacity_ah = ordinary.measured("discharge_ah")
    is_high = capacity_ah > _IMPOSSIBLE_RATIO * ordinary.earliest("discharge_ah", NOMINAL_CYCLES)
    if (lasts := is_high[:-2] & is_high[1:-1] & is_high[2:]).any():
        notes.append(
            Note.warning(
                "capacity_leap",
                f"from cycle {cycle[lasts.argmax()] + formation} the capacity is over "
                f"{_IMPOSSIBLE_RATIO:g} times the first, so a unit or the test changes there",
            )
        )


def _discharge_ends_v(record: Record) -> np.ndarray:
    """(cycles, 2) the voltage at the start and end of each discharge; NaN without a curve."""
    ends_v = np.full((len(record.cycle), 2), np.nan)
    if (curves := record.discharge_curves) is not None:
        ends_v[np.searchsorted(record.cycle, curves.cycle)] = curves.span_v
    return ends_v


def _without_cut_short(record: Record, ends_v: np.ndarray, notes: list[Note]) -> Record:
    """Judged by earlier cycles alone, as in `cleaning`."""
    capacity_ah = record.discharge_ah
    short = np.zeros(len(capacity_ah), dtype=bool)
    known = np.flatnonzero(np.isfinite(ends_v[:, 1]))
    # Only a discharge that ends above an earlier one can be short, which spares most the median.
    raised = ends_v[known, 1] > np.minimum.accumulate(ends_v[known, 1]) + 0.02
    for place in np.flatnonzero(raised):
        row, recent = known[place], known[max(place - _RECENT_CYCLES, 0) : place]
        start_v, end_v = np.median(ends_v[recent], axis=0)
        stopped_early = ends_v[row, 1] > end_v + CUT_SHORT_SHARE * (start_v - end_v)
        if stopped_early:
            short[row] = capacity_ah[row] < (1 - CAPACITY_SPIKE) * np.median(capacity_ah[recent])
    if not short.any():
        return record
    cycles = record.cycle[short]
    notes.append(
        Note.info(
            "cut_short", f"cut-short discharge left out at cycle {name_some(map(str, cycles))}"
        )
    )
    tables = {
        name: table.select(~np.isin(table.cycle, cycles))
        for name in ("discharge_curves", "series")
        if (table := getattr(record, name)) is not None
    }
    return replace(record, discharge_ah=np.where(short, np.nan, capacity_ah), **tables)


def _life(whole: Record, formation: int, notes: list[Note]) -> int | None:
    """This is a label, so unlike the cleaning it may judge a cycle by later ones."""
    record = _ordinary(whole, formation)
    cycle, limit_ah = record.cycle + formation, record.end_of_life_ah
    capacity_ah = _at_the_usual_rate(record)
    if record.check_ups or (len(cycle) > 1 and np.median(np.diff(cycle[-4:])) > CHECK_UP_SPACING):
        capacity_ah = _without_dips(cycle, capacity_ah, record.step, notes)
        life = crossing_between_check_ups(cycle, capacity_ah, limit_ah)
        notes += _sudden_end(cycle, capacity_ah, life, _SUDDEN_FALL_BETWEEN_CHECK_UPS, record.step)
        return life
    capacity_ah = _without_spells(cycle, capacity_ah, limit_ah, record.step, notes)
    life = first_cycle_under(cycle, capacity_ah, limit_ah)
    if life is None:
        return None
    notes += _sudden_end(cycle, capacity_ah, life, _SUDDEN_FALL, record.step)
    row, ends_v = int(np.searchsorted(cycle, life)), _discharge_ends_v(record)
    if (capacity_ah[row:] > _RECOVERY * limit_ah).sum() >= _RECENT_CYCLES:
        notes.append(
            _doubtful_end(
                f"the capacity recovers well above the limit after {record.step} {life}, so that "
                "may be a change of test or of cell"
            )
        )
    start_v, end_v = ends_v[np.nanargmax(capacity_ah[: row + 1])]
    if ends_v[row, 1] > end_v + CUT_SHORT_SHARE * (start_v - end_v):
        notes.append(
            _doubtful_end(
                f"at cycle {life} discharges stop at {ends_v[row, 1]:.2f} V, and earlier at "
                f"{end_v:.2f} V, so that may be a change of test"
            )
        )
    return life


def _starts_near_its_end(ordinary: Record, life: int | None) -> list[Note]:
    """A cold or hard-driven cell gives much less than its rating even when new."""
    room = 1 - ordinary.end_of_life_ah / ordinary.first_ah
    if not 0 < room < min(_LEAST_FADE, (1 - ordinary.end_of_life) / 3):
        return []
    text = (
        f"it starts at {ordinary.first_ah / ordinary.base_ah:.0%} of the nominal "
        f"{ordinary.quantity}, so its life ends after a fade of {room:.1%}; to count from its own "
        f"when new, give {flag('end_of_life_of', 'first')}"
    )
    return [
        Note.critical(DOUBTFUL_END, text) if life else Note.warning("starts_near_its_end", text)
    ]


def _doubtful_end(cause: str) -> Note:
    return Note.critical(DOUBTFUL_END, f"{cause} and not the end of life")


def _without_spells(
    cycle: np.ndarray, capacity_ah: np.ndarray, limit_ah: float, step: str, notes: list[Note]
) -> np.ndarray:
    """A sudden fall under the limit that returns to its old level was a cold spell or the like."""
    capacity_ah, spells = capacity_ah.copy(), []
    while (life := first_cycle_under(cycle, capacity_ah, limit_ah)) is not None:
        known = np.flatnonzero(np.isfinite(capacity_ah))
        before, after = known[cycle[known] < life][-_LEVEL_CYCLES:], known[cycle[known] >= life]
        old_ah, low_ah = np.median(capacity_ah[before]), np.median(capacity_ah[after[:3]])
        is_back = capacity_ah[after] >= max(
            (1 - _SUDDEN_FALL) * old_ah, (1 + _SPELL) * low_ah, limit_ah
        )
        back = int(is_back.argmax())
        lasts = back and is_back[back : back + _LEVEL_CYCLES].sum() == _LEVEL_CYCLES
        if (
            not lasts
            or np.median(capacity_ah[after[:back][:_LEVEL_CYCLES]]) > (1 - _SPELL) * old_ah
        ):
            break
        capacity_ah[after[:back]] = np.nan
        spells.append(f"{life} to {cycle[after[back - 1]]}")
    if spells:
        notes.append(
            Note.info(
                "dip",
                f"the capacity recovers after a dip at {step}s {name_some(spells)}, which ends no "
                "life",
            )
        )
    return capacity_ah


def _sudden_end(
    cycle: np.ndarray, capacity_ah: np.ndarray, life: int | None, least_fall: float, step: str
) -> list[Note]:
    """A note, if the capacity passes its limit in one great step."""
    known = np.isfinite(capacity_ah)
    cycle, capacity_ah = cycle[known], capacity_ah[known]
    row = int(np.searchsorted(cycle, life or 0))
    if not 0 < row < len(cycle):
        return []
    fall = 1 - capacity_ah[row] / capacity_ah[row - 1]
    earlier_fall = 1 - capacity_ah[row - 1] / capacity_ah[max(row - 2, 0)]
    if fall < max(least_fall, _STEEPEST_KNEE * earlier_fall):
        return []
    return [
        _doubtful_end(
            f"the capacity falls by {fall:.0%} at once at {step} {cycle[row]}, so that may be a "
            "partial discharge or a change of test,"
        )
    ]


def _at_the_usual_rate(record: Record) -> np.ndarray:
    """The capacities, with NaN for the discharges at another rate than those around them."""
    rate_a = record.discharge_a
    if rate_a is None or record.check_ups or not np.isfinite(rate_a).any():
        return record.discharge_ah
    filled_a = np.where(np.isfinite(rate_a), rate_a, np.nanmedian(rate_a))
    padded = np.pad(filled_a, _RATE_REACH_CYCLES, mode="symmetric")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _RATE_REACH_CYCLES + 1)
    usual_a = np.median(windows, axis=1)
    return np.where(np.abs(rate_a - usual_a) > RATE_CHANGE * usual_a, np.nan, record.discharge_ah)


def _without_dips(
    cycle: np.ndarray, capacity_ah: np.ndarray, step: str, notes: list[Note]
) -> np.ndarray:
    """A check-up far under those on both sides of it went wrong, and is no end of life."""
    dip = np.zeros(len(cycle), dtype=bool)
    dip[1:-1] = _RECOVERY * capacity_ah[1:-1] < np.minimum(capacity_ah[:-2], capacity_ah[2:])
    if dip.any():
        at = name_some(map(str, cycle[dip]))
        notes.append(
            Note.info(
                "dip", f"the capacity recovers after a dip at {step} {at}, which ends no life"
            )
        )
    return np.where(dip, np.nan, capacity_ah)
