"""The stages that make a table of cycles, steps or check-ups into `cycle` and `discharge`."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks.numbering import own_capacities
from battbench.data.cyclers.columns import values as parsing
from battbench.data.cyclers.columns.formats import FULL_CYCLES
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.columns.values import DAY_S
from battbench.data.cyclers.cycling.conversion import convert
from battbench.data.cyclers.cycling.steps import take_discharges
from battbench.data.cyclers.cycling.summaries import Kind
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import SPECIFIC_CAPACITY, TIME_S, UNITS, simplify
from battbench.errors import UserError, name_some

_FIRST_CYCLES = 3
_JUDGED_ROWS = 21
_NEW_HEALTH = (0.3, 1.5)
_KEPT_ROLES = {"cycle", "age", "date", "charge", "resistance", "discharge_current", "rate"}
_SHORTEST_CYCLE_S = 300.0
_DAILY = 0.9
_OLDEST_DAYS = 30 * 365
_CURVE_SWING_V = 0.5
_SAME_LEVEL = 0.02


@dataclass
class Summary:
    """A table on its way through the stages.

    Attributes:
        source: the role of the column from which the fade is read.
        units: for each role that is used, the unit that it is read in.
    """

    table: Table
    options: Options
    source: str
    units: dict[str, str]
    kind: Kind = field(default_factory=Kind)


def standardised(table: Table, options: Options) -> Summary:
    """It changes the table in place, to the values that `Part` describes."""
    units = {role: column.unit for role, column in table.header.columns.items()}
    summary = Summary(table, options, table.header.capacity_role, units)
    for stage in (
        _drop_incomplete_rows,
        _read_clocks,
        _turn_round,
        _take_discharges,
        _choose_axis,
        _drop_placeholders,
        _convert_units,
        _undo_adding_up,
        _take_check_ups,
        _check_one_row_each,
    ):
        stage(summary)
    return summary


def complete_rows(table: Table) -> np.ndarray:
    roles = {"cycle", table.header.capacity_role} & table.values.keys()
    return np.logical_and.reduce([np.isfinite(table.values[role]) for role in roles])


def _drop_incomplete_rows(summary: Summary) -> None:
    """A cycler's statistics were read as a time series, whose rows need no capacity."""
    if len(rows := np.flatnonzero(~complete_rows(summary.table))):
        summary.table.drop(rows)
        text = f"{len(rows)} rows have no cycle number or no capacity: left out"
        summary.table.notes.append(Note.info("blank_rows", text))


def _read_clocks(summary: Summary) -> None:
    """Give the rows their `date`, and their `elapsed` seconds since the test began."""
    table, values = summary.table, summary.table.values
    if "age" in values and summary.units["age"]:
        values["elapsed"] = values["age"] * UNITS["age"][summary.units["age"]] * DAY_S
    elif summary.units.get("time") and (np.diff(values["time"]) > 0).all():
        values["elapsed"] = values["time"] * TIME_S[summary.units["time"]]
    if not table.stamps_s:
        return
    try:
        stamps_s = parsing.settled_stamps_s(table.stamps_s, table.header.columns["date"].name, True)
    except UserError as error:
        if table.header.axis_role == "date":
            raise
        table.notes.append(Note.warning("date_order", f"its dates are left out. {error}"))
    else:
        values["date"] = np.full(table.length, np.nan)
        values["date"][table.stamp_rows] = parsing.of_this_era(stamps_s)
        values["date"] += np.nan_to_num(values.get("time_of_day", 0.0))
    table.stamps_s, table.stamp_rows = {}, table.stamp_rows[:0]


def _turn_round(summary: Summary) -> None:
    table = summary.table
    labels = table.values.get(table.header.axis_role, np.empty(0))
    steps = np.diff(labels)
    if (steps < 0).any() and (steps <= 0).all():
        table.keep(np.arange(table.length)[::-1])


def _take_discharges(summary: Summary) -> None:
    if summary.source not in ("health", "loss"):
        take_discharges(summary.table, summary.source)


def _choose_axis(summary: Summary) -> None:
    """Give the rows their `cycle`: by their own numbers, their age, their dates or their place."""
    table, values = summary.table, summary.table.values
    has_days = "age" in values or "date" in values
    # A cell in storage may have a column of cycles, all 0.
    if "cycle" in values and not (has_days and table.length > 1 and np.ptp(values["cycle"]) == 0):
        if re.fullmatch(FULL_CYCLES, simplify(table.header.columns["cycle"].name)):
            summary.kind = Kind("full_cycles")
        return
    _check_is_no_curve(summary)
    if "age" in values:
        _count_days(summary)
    elif "date" in values:
        _count_days_by_dates(summary)
    else:
        _count_rows(summary)


def _check_is_no_curve(summary: Summary) -> None:
    """With no cycle numbers, the rows may be the samples of one charge or discharge."""
    values = summary.table.values
    clock_s = values.get("elapsed", values.get("date", np.empty(0)))
    steps_s = np.abs(np.diff(clock_s[np.isfinite(clock_s)]))
    is_brisk = (steps_s > 0).any() and np.median(steps_s[steps_s > 0]) < _SHORTEST_CYCLE_S
    voltage = np.nan_to_num(values.get("voltage", np.zeros(1)))
    swings = (
        np.ptp(voltage[voltage > 0]) > _CURVE_SWING_V / 3.7 * np.median(voltage)
        if (voltage > 0).any()
        else False
    )
    size = np.abs(values[summary.source])
    counts_up = (
        summary.source != "loss"
        and size[:_FIRST_CYCLES].min() < 0.1 * np.median(size)
        and (np.diff(size[:_JUDGED_ROWS]) > 0).mean() > 0.7
    )
    if is_brisk or swings or counts_up:
        raise UserError(
            "Its rows look like the samples of a charge or discharge, but it lacks the time, "
            "current or voltage of a time series. Name those with "
            f"{flag('columns', 'time=NAME:s,current=NAME:A,voltage=NAME:V')}, or if each row is a "
            "cycle, their numbers with cycle=NAME."
        )


def _count_days(summary: Summary) -> None:
    table = summary.table
    if not summary.units["age"]:
        raise UserError(
            f"{table.name('age')} has no unit. Give it as in {flag('columns', 'age=:days')}."
        )
    days = table.values["elapsed"] / DAY_S
    if not 0 <= days.min() < _OLDEST_DAYS:
        raise UserError(
            f"{table.name('age')} starts at {days.min():.0f} days, which is no age of a cell. "
            f"Name the right column with {flag('columns', 'age=NAME:days')} or date=NAME."
        )
    _by_days(summary, days, Kind("days"))


def _count_days_by_dates(summary: Summary) -> None:
    table = summary.table
    undated = np.isnan(table.values["date"])
    if undated.mean() > 0.5:
        raise UserError(
            f"The dates in {table.name('date')} cannot be read. Write them as in 2024-03-28, or "
            f"have the rows counted with {flag('columns', 'date=none')}."
        )
    if undated.any():
        text = f"{undated.sum()} rows have no date in {table.name('date')}: left out"
        table.notes.append(Note.warning("damaged_rows", text))
        table.keep(np.flatnonzero(~undated))
    _by_days(summary, table.values["date"] / DAY_S, Kind("days", from_dates=True))


def _by_days(summary: Summary, days: np.ndarray, kind: Kind) -> None:
    """Several rows a day are cycles, and no check-ups."""
    steps = np.diff(days[:_JUDGED_ROWS])
    if (
        len(steps) > _FIRST_CYCLES
        and (steps >= 0).all()
        and steps.max() < 2
        and steps.mean() < _DAILY
    ):
        _count_rows(summary)
    else:
        summary.table.values["cycle"], summary.kind = days, kind


def _count_rows(summary: Summary) -> None:
    table = summary.table
    table.values["cycle"], summary.kind = np.arange(1.0, table.length + 1), Kind("rows")
    is_asked = any(role == "cycle" for role, _, _ in summary.options.columns)
    text = "it has no cycle numbers: each row was counted as a cycle"
    cure = (
        f"; "
        f"if they are not, add a column of cycles or days, or give {flag('columns', 'cycle=NAME')}"
    )
    table.notes.append(
        Note.info("rows_counted", text) if is_asked else Note.warning("rows_counted", text + cure)
    )


def _drop_placeholders(summary: Summary) -> None:
    """A -1 or -999 among positive capacities stands for none."""
    table = summary.table
    capacity, cycle = table.values[summary.source], table.values["cycle"]
    if summary.source == "loss":
        return
    is_positive = np.sign(capacity[:_JUDGED_ROWS]).sum() > 0
    if is_positive and len(rows := np.flatnonzero(capacity < 0)):
        at = name_some(f"{label:g}" for label in cycle[rows])
        text = f"negative capacity among positive ones at cycle {at}: left out"
        table.notes.append(Note.info("placeholder", text))
        table.drop(rows)
    if not table.values[summary.source].any():
        raise UserError(
            f"Its {table.name(summary.source)} is 0 on every row. Name the capacity of each "
            f"discharge with {flag('columns', 'discharge=NAME:Ah')}."
        )


def _convert_units(summary: Summary) -> None:
    table, values, units, source = (
        summary.table,
        summary.table.values,
        summary.units,
        summary.source,
    )
    is_charge = source in ("discharge", "capacity")
    kept = {source, *_KEPT_ROLES} - (set() if is_charge else {"charge"})
    for role in [role for role in units if role not in kept and "temperature" not in role]:
        del units[role]
        if role != "check_up":
            values.pop(role, None)
    values.pop("age", None)
    convert(table, units)
    measure = values.pop(source)
    values["discharge"] = _retained(summary, measure) if source == "loss" else np.abs(measure)
    if source == "health":
        values["discharge"] = _shares(summary)
    is_energy = source == "energy" or "energy" in simplify(table.header.columns[source].name)
    summary.kind = replace(
        summary.kind,
        quantity="energy" if is_energy else "capacity",
        in_ah=is_charge or source == "energy",
    )
    if (rate := values.pop("rate", None)) is not None:
        size_a = np.abs(rate) * np.median(values["discharge"][:_FIRST_CYCLES])
        values.setdefault("discharge_current", size_a)
    if "discharge_current" in values:
        size_a = np.abs(values["discharge_current"])
        values["discharge_current"] = np.where(size_a > 0, size_a, np.nan)


def _retained(summary: Summary, loss: np.ndarray) -> np.ndarray:
    """Health from the share that was lost."""
    table, name = summary.table, summary.table.name("loss")
    if not summary.units["loss"]:
        raise UserError(
            f"{name} may be a percentage, a share or a charge. Say which with "
            f"{flag('columns', 'loss=:%')} or loss=:fraction; or give the capacity itself."
        )
    if loss.max() <= 0 and loss.min() < -0.05:
        table.notes.append(Note.warning("loss_sign", f"{name} is negative: taken as the change"))
        loss = -loss
    if loss.max() > 1:
        raise UserError(f"{name} goes over 100%, so it is no share of the capacity that was lost.")
    is_given = any(role == "loss" and unit for role, _, unit in summary.options.columns)
    if summary.units["loss"] != "fraction" and 0 < loss.max() < 0.01 and not is_given:
        cure = f"if they are shares, give {flag('columns', 'loss=:fraction')}"
        table.notes.append(
            Note.warning("unit_assumed", f"all of {name} is under 1: taken as percent; {cure}")
        )
    return 1 - loss


def _shares(summary: Summary) -> np.ndarray:
    """A column of health as shares, in which a new cell has about 1."""
    table, units = summary.table, summary.units
    health, name = table.values["discharge"], table.header.columns["health"].name
    early = health[np.argsort(table.values["cycle"], kind="stable")]
    first = float(np.median(early[early > 0][:_FIRST_CYCLES])) if early.any() else 1.0
    if units["health"] in SPECIFIC_CAPACITY:
        table.notes.append(
            Note.info(
                "specific_capacity", f"{name!r} is not in Ah: taken as shares of its first values"
            )
        )
        return health / first
    for scale in (1.0, 100.0, 0.01):  # A column headed % often holds shares.
        if _NEW_HEALTH[0] < first / scale < _NEW_HEALTH[1]:
            units["health"] = {1.0: units["health"], 100.0: "percent", 0.01: "fraction"}[scale]
            return health / scale
    raise UserError(
        f"{name!r} starts at about {first:.3g}, which is no share or percentage of a capacity. "
        f"If it is a capacity, say so with {flag('columns', f'discharge={name}:Ah')}."
    )


def _undo_adding_up(summary: Summary) -> None:
    """A cycler's counter may be reset only now and then, or never."""
    table, values = summary.table, summary.table.values
    is_every_cycle = table.length > 1 and np.median(np.diff(values["cycle"][:_JUDGED_ROWS])) == 1
    if not (summary.kind.in_ah and summary.kind.axis == "cycles" and is_every_cycle):
        return
    if (own := own_capacities(values["discharge"])) is None:
        return
    values["discharge"] = own
    if "charge" in values and (own := own_capacities(values["charge"])) is not None:
        values["charge"] = own
    text = (
        f"{table.name(summary.source)} "
        f"adds up from cycle to cycle: each cycle's own was taken as its rise"
    )
    table.notes.append(Note.warning("counter_adds_up", text))


def _take_check_ups(summary: Summary) -> None:
    """Among partial or faster cycles, only the rows that are labelled as check-ups show health."""
    table = summary.table
    is_check_up = table.values.pop("check_up", np.zeros(1)) > 0
    occasions = (np.diff(is_check_up, prepend=False) & is_check_up).sum()
    if occasions < 2 or is_check_up.all():
        return
    rows, others = np.flatnonzero(is_check_up), np.flatnonzero(~is_check_up)
    capacity = table.values["discharge"]
    beside = np.interp(rows, others, capacity[others])
    if np.median(np.abs(capacity[rows] - beside)) <= _SAME_LEVEL * np.median(capacity[rows]):
        return
    table.keep(rows)
    summary.kind = replace(summary.kind, check_ups=True)
    text = (
        f"the {len(rows)} rows that {table.name('check_up')} labels as check-ups measure its "
        "health, and the others are left out; to read them all, give "
        f"{flag('columns', 'check_up=none')}"
    )
    table.notes.append(Note.info("labelled_check_ups", text))


def _check_one_row_each(summary: Summary) -> None:
    values = summary.table.values
    again = (np.diff(values["cycle"]) == 0) & (np.diff(values["discharge"]) != 0)
    if again.sum() > max(len(values["cycle"]) / 4, 1):
        if summary.kind.axis != "days" and not values["cycle"].any():
            raise UserError(
                f"Its {summary.table.name('cycle')} is 0 on every row, as in storage. Name its "
                f"column of time with {flag('columns', 'age=NAME:days')}."
            )
        step = "day" if summary.kind.axis == "days" else "cycle"
        raise UserError(
            f"It has several rows for each {step}, but not the time, current and voltage of a time "
            f"series. Name those with {flag('columns', 'time=NAME:s,current=NAME:A')}, or if "
            "they are several cells, the column that tells them apart with cell=NAME."
        )
