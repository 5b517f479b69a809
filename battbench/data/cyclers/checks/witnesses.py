"""Settles the units of time, current and charge by what else a file says of them.

A file may give its time twice, as elapsed time and as dates, and its charge twice, as a current
and as a counter. Only the first rows are compared.
"""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks import signs
from battbench.data.cyclers.columns.formats import FORMATS
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import COUNTERS, TIME_S, UNITS, UNIX_FROM_S, UNIX_TO_S, shown
from battbench.errors import UserError

if TYPE_CHECKING:  # A cell from the cache is checked too, and need not wait for pandas.
    from battbench.data.cyclers.columns.table import Table

STEP_S = (100.0, 300 * 3600.0)
"""How long a whole charge or discharge can last: from 36C to C/300."""
_SPREADSHEET_DAYS = (36_526, 55_000)  # 2000 to 2050.
_LONGEST_STEP_DAYS = 0.009
_CANDIDATES = {
    "time": ("s", "ms", "min", "h", "d", "us", "ns"),
    "current": ("a", "ma", "ua"),
    "counter": ("ah", "mah", "uah", "as"),
}
_SIZES = {"time": TIME_S, "current": UNITS["current"], "counter": UNITS["capacity"]}
_LOOSE, _TIGHT = 1.4, 1.15
_FAR_OFF = 20.0
_EARLY_ROWS = 20_000
_COMPARED = 24
_FEWEST_COMPARED = 3
_TRIED_STEPS = 2
_AGREEING = 0.7
_YEAR_S = 365.25 * 86400
_LONGEST_YEARS = 3
_SLOWEST_LOG_S = 500.0


def settle_units(table: Table, clock: str, units: dict[str, str], options: Options) -> None:
    """Fill in or correct `units`, with a note; or refuse a file that contradicts itself."""
    given = {role for role, _, unit in options.columns if unit}
    moved = _charge_ratio(table, clock)
    is_timed = clock == "date" or clock in given
    if clock != "date":
        is_timed |= _by_another_clock(table, clock, units, moved, clock in given)
    if moved is not None:
        _by_the_counter(table, clock, units, moved, is_timed)
    elif not is_timed and "current" in table.values:
        _by_the_duration(table, clock, units)
    guesses = next((own.guesses for own in FORMATS if own.name == table.header.format), {})
    if clock == "time":
        guesses = _as_a_date(table.values[clock]) | guesses
    if clock != "date" and not units[clock] and clock in guesses:
        units[clock] = guesses[clock]
        table.notes.append(assumed(_name(table, clock), clock, units[clock]))


def assumed(name: str, role: str, unit: str) -> Note:
    return Note.warning(
        "unit_assumed",
        f"{name!r} has no unit: taken as {unit}; if that is wrong, give it as in "
        f"{flag('columns', f'{role}=:{unit}')}",
    )


def correct(table: Table, units: dict[str, str], role: str, unit: str, witness: str) -> None:
    """Set a role's unit, and say why if that is news."""
    old, new = units[role] and shown(role, units[role]), shown(role, unit)
    if not old:
        table.notes.append(
            Note.info(
                "unit_from_data",
                f"{_name(table, role)!r} has no unit: going by {witness}, it is in {new}",
            )
        )
    elif old != new:
        table.notes.append(
            Note.warning(
                "unit_corrected",
                f"{_name(table, role)!r} should be in {old}, but going by {witness} it is in "
                f"{new}, and was read so; to overrule that, give "
                f"{flag('columns', f'{role}=:{old}')}",
            )
        )
    units[role] = unit


def _as_a_date(times: np.ndarray) -> dict[str, str]:
    """The unit of a time whose numbers are those of dates, in Unix or in a spreadsheet."""
    first = times[0]
    for unit in ("ms", "us", "ns"):
        if UNIX_FROM_S < first * TIME_S[unit] < UNIX_TO_S:
            return {"time": unit}
    steps = np.diff(times[:_COMPARED])
    is_day = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1] and len(steps)
    return {"time": "d"} if is_day and np.median(steps) < _LONGEST_STEP_DAYS else {}


def _by_the_duration(table: Table, clock: str, units: dict[str, str]) -> None:
    """With no counter and no dates, only a test that would last years gives milliseconds away."""
    times, current = table.values[clock], table.values["current"]
    if TIME_S[units[clock] or "s"] != 1 or (not units[clock] and _as_a_date(times)):
        return
    steps_s = np.maximum(np.diff(times), 0)
    years = steps_s.sum() / _YEAR_S
    starts, stops = signs.runs(current * signs.loaded_rows(current))
    loaded = current[starts] != 0
    if years < 1 or not loaded.any() or np.median(steps_s) < _SLOWEST_LOG_S:
        return
    lasted_s = (times[stops - 1] - times[starts])[loaded][:_COMPARED]
    if np.quantile(lasted_s, 0.75) > STEP_S[1]:
        correct(table, units, clock, "ms", f"a test that would last {years:.3g} years")
    elif years > _LONGEST_YEARS:
        text = (
            f"by {_name(table, clock)!r} the test lasts {years:.3g} years, so its unit is likely "
            f"wrong, and the capacity with it; give it as in {flag('columns', f'{clock}=:ms')}"
        )
        table.notes.append(Note.critical("implausible_duration", text))


def _name(table: Table, role: str) -> str:
    return table.header.columns[role].name


def _by_another_clock(
    table: Table, clock: str, units: dict[str, str], moved: float | None, is_given: bool
) -> bool:
    """Whether the dates or the steps' time have settled the unit of `clock`."""
    each_s, witness = _seconds_by_dates(table, clock), "the dates"
    if each_s is None and clock == "time" and units.get("step_time"):
        each_s, witness = _seconds_by_steps(table, units), repr(_name(table, "step_time"))
    if each_s is None or is_given:
        return False
    stated = units[clock]
    if stated and _is_near(each_s, TIME_S[stated], _LOOSE):
        return True
    if stated and moved is not None and _fits(moved, _stated(table, clock, units), _LOOSE):
        return True  # Two against one: it is the dates that are wrong.
    fits = [unit for unit in _CANDIDATES["time"] if _is_near(each_s, TIME_S[unit], _LOOSE)]
    if fits:
        correct(table, units, clock, fits[0], witness)
    else:
        table.notes.append(
            Note.warning(
                "clocks_disagree",
                f"by {witness}, 1 in {_name(table, clock)!r} lasts {each_s:.3g} s, so one of them "
                f"is wrong; to go by the dates, give {flag('columns', f'{clock}=none')}",
            )
        )
    return bool(fits)


def _seconds_by_dates(table: Table, clock: str) -> float | None:
    stamps_s = next(iter(table.stamps_s.values()), np.empty(0))
    known = stamps_s > UNIX_FROM_S
    stamps_s, times = stamps_s[known], table.values[clock][table.stamp_rows[known]]
    if not (stamps_s % TIME_S["d"]).any():
        return None
    # Intervals must be long beside the dates' last digit, which may be the minute.
    least_s = 10.0 if (stamps_s % 60).any() else 600.0
    rows = [0]
    for row in range(1, min(len(stamps_s), _EARLY_ROWS)):
        if abs(stamps_s[row] - stamps_s[rows[-1]]) >= least_s and len(rows) <= _COMPARED:
            rows.append(row)
    steps_s, steps = np.diff(stamps_s[rows]), np.diff(times[rows])
    if clock == "step_time":  # An interval that spans a restart says nothing.
        restarts = np.cumsum(np.diff(table.values[clock], prepend=0) < 0)
        steps = np.where(np.diff(restarts[table.stamp_rows[known][rows]]), 0, steps)
    usable = steps_s * steps > 0
    return _agreed(steps_s[usable] / steps[usable])


def _seconds_by_steps(table: Table, units: dict[str, str]) -> float | None:
    steps, within = (np.diff(table.values[role][:_EARLY_ROWS]) for role in ("time", "step_time"))
    usable = np.flatnonzero((steps > 0) & (within > 0))[:_COMPARED]
    return _agreed(TIME_S[units["step_time"]] * within[usable] / steps[usable])


def _agreed(ratios: np.ndarray) -> float | None:
    """Their median, if most of them bear it out: a pause or a restart upsets only a few."""
    if len(ratios) < _FEWEST_COMPARED:
        return None
    middle = float(np.median(ratios))
    return middle if np.mean(np.abs(ratios / middle - 1) < 0.3) >= _AGREEING else None


def _counters(table: Table) -> list[str]:
    return [role for role in COUNTERS if role in table.values]


def _early(table: Table) -> slice:
    start = int((table.values["current"] != 0).argmax())
    return slice(start, start + _EARLY_ROWS)


def _charge_ratio(table: Table, clock: str) -> float | None:
    """The counter's gain over current times time, all as the file has them."""
    values, counters = table.values, _counters(table)
    if "current" not in values or not counters:
        return None
    early = _early(table)
    size = np.abs(values["current"][early].astype(float))
    flow = np.maximum(size[1:] * np.diff(values["time" if clock == "date" else clock][early]), 0)
    gains = [
        np.abs(values[role][early][1:] if role == "increment" else np.diff(values[role][early]))
        for role in counters
    ]
    gain = np.nan_to_num(gains).max(axis=0, initial=0)
    # From tick to tick, since a counter of few digits stands still on most rows.
    way = np.sign(values["current"][early]) * signs.loaded_rows(size)
    ticks = np.flatnonzero((flow > 0) & (gain > 0) & (way[1:] != 0))
    step = np.cumsum(np.diff(way) != 0)[ticks]
    steps = [own for own in np.split(ticks, np.flatnonzero(np.diff(step)) + 1) if len(own) > 3]
    gained, flowed = np.cumsum(gain), np.cumsum(flow)
    for own in steps[:_TRIED_STEPS]:
        marks = own[np.unique(np.linspace(0, len(own) - 1, _COMPARED).astype(int))]
        if (ratio := _agreed(np.diff(gained[marks]) / np.diff(flowed[marks]))) is not None:
            return ratio
    return None


def _stated(table: Table, clock: str, units: dict[str, str]) -> dict[str, str]:
    time = "s" if clock == "date" else units[clock]
    return {"time": time, "current": units["current"], "counter": units[_counters(table)[0]]}


def _mismatch(moved: float, chosen: dict[str, str]) -> float:
    """The charge by the counter over that by the current, in these units or the usual ones."""
    time_s, current_a, counter_ah = (
        _SIZES[kind][chosen[kind] or _CANDIDATES[kind][0]] for kind in _CANDIDATES
    )
    return 3600 * moved * counter_ah / (current_a * time_s)


def _fits(moved: float, chosen: dict[str, str], tolerance: float) -> bool:
    return _is_near(_mismatch(moved, chosen), 1.0, tolerance)


def _is_near(value: float, other: float, tolerance: float) -> bool:
    return 1 / tolerance < value / other < tolerance


def _by_the_counter(
    table: Table, clock: str, units: dict[str, str], moved: float, is_timed: bool
) -> None:
    counters, stated = _counters(table), _stated(table, clock, units)
    if len({units[role] for role in counters}) > 1:
        return
    roles = {"time": [clock], "current": ["current"], "counter": counters}
    unknown = [kind for kind, unit in stated.items() if not unit]
    unknown += ["time"] * (clock in table.doubted and not is_timed)
    fits = _fitting(moved, stated, unknown, _LOOSE)
    if not fits and not is_timed and stated["time"] and not unknown:
        unknown = ["time"]
        fits = _fitting(moved, stated, unknown, _TIGHT)
        fits = [own for own in fits if _is_likelier(table, clock, own, stated)]
    fits.sort(key=_oddness)
    if not fits or (len(fits) > 1 and _oddness(fits[0]) == _oddness(fits[1])):
        _contradiction(table, clock, units, _mismatch(moved, stated), stated)
        return
    for kind, role in [(one, role) for one in unknown for role in roles[one]]:
        unit = fits[0][kind]
        if all(own[kind] == unit for own in fits):
            correct(
                table, units, role, unit, "the current" if kind == "counter" else "the capacity"
            )
        elif not units[role]:
            units[role] = unit
            table.notes.append(assumed(_name(table, role), role, shown(role, unit)))


def _fitting(
    moved: float, stated: dict[str, str], unknown: list[str], tolerance: float
) -> list[dict[str, str]]:
    choices = (_CANDIDATES[kind] if kind in unknown else [stated[kind]] for kind in _CANDIDATES)
    every = (dict(zip(_CANDIDATES, own, strict=True)) for own in product(*choices))
    return [own for own in every if _fits(moved, own, tolerance)]


def _oddness(chosen: dict[str, str]) -> int:
    """How many of the units are other than s, A and Ah."""
    return sum(_SIZES[kind][unit] != 1.0 for kind, unit in chosen.items())


def _is_likelier(table: Table, clock: str, fit: dict[str, str], stated: dict[str, str]) -> bool:
    """Whether it is the stated time that is wrong, and not the current or the counter."""
    old_s, new_s = TIME_S[stated["time"]], TIME_S[fit["time"]]
    if _is_near(max(old_s, new_s) / min(old_s, new_s), 60, _TIGHT):
        return True  # No unit of current or charge is 60 times another.
    early = _early(table)
    starts, stops = signs.runs(table.values["current"][early])
    times = table.values[clock][early]
    loaded = table.values["current"][early][starts] != 0
    longest = (times[stops - 1] - times[starts])[loaded][:_COMPARED].max(initial=0)
    was_possible, is_possible = (STEP_S[0] < longest * each < STEP_S[1] for each in (old_s, new_s))
    return bool(is_possible and not was_possible)


def _contradiction(
    table: Table, clock: str, units: dict[str, str], ratio: float, stated: dict[str, str]
) -> None:
    counters = _counters(table)
    names = " and ".join(repr(_name(table, role)) for role in counters)
    if not stated["counter"] and stated["time"] and stated["current"]:
        table.notes.append(
            Note.info(
                "counter_passed_over",
                f"{names} has no unit, and none fits the current: passed over",
            )
        )
        for role in counters:
            del units[role], table.values[role]
    elif not _is_near(ratio, 1.0, _FAR_OFF):
        raise UserError(
            f"By {names} it moves {ratio:.3g} times the charge that {_name(table, 'current')!r} "
            f"and {_name(table, clock)!r} give, so a unit is wrong. Give the units as in "
            f"{flag('columns', 'time=:s,current=:mA')}, or pass over the counter with "
            f"{','.join(f'{role}=none' for role in counters)}."
        )
