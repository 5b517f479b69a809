"""The stages that make a time series fit to be cut into cycles. Each needs those before it."""

from dataclasses import dataclass, field

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks import (
    glitches,
    plausibility,
    row_order,
    signs,
    timeline,
    witnesses,
)
from battbench.data.cyclers.checks.current_pair import join_currents
from battbench.data.cyclers.checks.sign_changes import undo_sign_changes
from battbench.data.cyclers.columns.side_by_side import without_suffixes
from battbench.data.cyclers.columns.table import DAMAGED_SHARE, Table
from battbench.data.cyclers.cycling import charge
from battbench.data.cyclers.cycling.conversion import convert
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import COUNTERS, TABLE_ROLES, UNIX_FROM_S
from battbench.errors import UserError

_FLAT_ROWS = 5
_DRIFT_SHARE = 0.01


@dataclass
class Log:
    """A time series on its way through the stages.

    Attributes:
        clock: the role that times its rows: `time`, `step_time` or `date`.
        units: for each role, the unit that it is read in.
        counters: the capacity counters in Ah, once they have left the table.
    """

    table: Table
    options: Options
    clock: str = "time"
    units: dict[str, str] = field(default_factory=dict)
    counters: dict[str, np.ndarray] = field(default_factory=dict)


def standardised(table: Table, options: Options) -> Log:
    """It changes the table in place, to the values that `Part` describes."""
    log = Log(table, options)
    for stage in (
        _choose_columns,
        _choose_clock,
        _order_rows,
        _settle_units,
        _make_time_run_on,
        _mend_channels,
        _sign_current,
        _count_charge,
    ):
        stage(log)
    return log


def _choose_columns(log: Log) -> None:
    table = log.table
    unused = {*TABLE_ROLES, "health", "cell", "time_of_day"}
    for role in unused - {"time_of_day"}:
        table.values.pop(role, None)
    _note_twin_columns(table)
    if "charge_current" in table.values:
        join_currents(table, log.options)
    roles = table.header.columns
    log.units = {role: roles[role].unit for role in roles if role not in unused}


def _note_twin_columns(table: Table) -> None:
    names = without_suffixes(table.header.names)
    name = names[table.header.columns["voltage"].index]
    if not table.header.cell and (count := names.count(name)) > 1:
        text = (
            f"only the first of {count} columns called {name!r} was read; if they are several "
            f"cells, save a file for each, and give {flag('layout', 'cell-per-file')}"
        )
        table.notes.append(Note.warning("columns_unread", text))


def _choose_clock(log: Log) -> None:
    table = log.table
    log.clock = next((role for role in ("time", "step_time") if role in table.values), "date")
    notes = table.notes if log.clock == "date" else []
    table.stamps_s = timeline.likeliest_dates(table.stamps_s, notes)
    if log.clock == "date":
        _time_from_dates(table)


def _order_rows(log: Log) -> None:
    table = log.table
    if log.clock != "step_time":
        row_order.turn_round(table)
    row_order.undo_sorting(table, log.clock)
    if log.clock == "time" and timeline.holds_intervals(table.values["time"]):
        table.values["time"] = np.cumsum(table.values["time"])
        text = (
            f"{table.name('time')} does not run on: taken as the interval since the row before; "
            f"if it is not, give {flag('columns', 'time=NAME:s')}"
        )
        table.notes.append(Note.warning("time_intervals", text))


def _settle_units(log: Log) -> None:
    table, units = log.table, log.units
    witnesses.settle_units(table, log.clock, units, log.options)
    plausibility.settle_voltage(table, units, log.options)
    if log.clock == "time" and "step_time" in units:
        del units["step_time"], table.values["step_time"]
    convert(table, units)


def _make_time_run_on(log: Log) -> None:
    table = log.table
    by_step = log.clock == "step_time"
    if by_step:
        table.values["time"] = table.values.pop("step_time")
    steps = signs.runs(table.values.get("current", np.zeros(1)))[0]
    if log.clock == "time" and timeline.restarts_by_step(table.values["time"], steps):
        by_step = True
        table.notes.append(
            Note.info("time_restarts", "time restarts with each step: made to run on")
        )
    if not by_step:
        row_order.drop_repeats_and_strays(table, log.clock == "date")
    timeline.forwards(table.values["time"], steps if by_step else None, table.notes)


def _mend_channels(log: Log) -> None:
    table, values = log.table, log.table.values
    plausibility.check_channels(table)
    counters = {role: values.pop(role) for role in COUNTERS if role in values}
    log.counters = {role: ah for role, ah in counters.items() if np.isfinite(ah).any()}
    for role in [role for role in log.counters if role != "increment"]:
        if dropped := glitches.mend_counter(counters[role], values["time"], values.get("current")):
            text = f"{table.name(role)} drops to 0 on {dropped} rows and then counts on: filled in"
            table.notes.append(Note.info("counter_mended", text))


def _sign_current(log: Log) -> None:
    table, values, counters, options = log.table, log.table.values, log.counters, log.options
    mode, steps_ah = values.pop("mode", None), charge.net_steps_ah(counters)
    if "current" not in values:
        if steps_ah is None or any(np.isnan(ah).mean() > DAMAGED_SHARE for ah in counters.values()):
            raise UserError("It has no current, and its capacity has gaps. Export the current too.")
        table.notes.append(
            Note.info(
                "current_from_counter", "no column of current: worked out from the charge moved"
            )
        )
        values["current"] = charge.mean_current_a(values["time"], steps_ah)
        return
    has_pair = counters.keys() >= {"charge", "discharge"}
    values["current"] = signs.signed(
        values["current"],
        values["voltage"],
        mode,
        steps_ah,
        options.current_sign,
        table.notes,
        has_pair,
    )
    if options.current_sign == "auto":
        undo_sign_changes(values["current"], values["voltage"], table.notes)
    if steps_ah is not None and (has_pair or not values["current"].any()):
        _revive_current(table, steps_ah)


def _count_charge(log: Log) -> None:
    table, values = log.table, log.table.values
    if not log.counters:
        plausibility.check_integral(table)
    values["integrated"] = charge.integrated_ah(values["time"], values["current"], table.notes)
    if "current" in log.units:
        counted = charge.counted_ah(log.counters, values["current"], values["integrated"])
    else:
        counted = charge.net_steps_ah(log.counters)
    if counted is not None:
        values["counted"] = counted


def _time_from_dates(table: Table) -> None:
    if (clock_s := table.values.pop("time_of_day", None)) is not None:
        table.stamps_s = {order: day_s + clock_s for order, day_s in table.stamps_s.items()}
    stamps_s = next(iter(table.stamps_s.values()), np.full(1, np.nan))
    known = np.isfinite(stamps_s)
    name = table.header.columns["date"].name
    if known.mean() < 0.9:
        raise UserError(
            f"The dates in {name!r} cannot be read. Check {flag('date_order', 'day-first')}, or "
            "name a column of elapsed time with --columns time=NAME:s."
        )
    table.values["time"] = stamps_s * (1e-3 if _counts_ms(table, stamps_s) else 1.0)
    if not known.all():
        table.notes.append(
            Note.info("damaged_rows", f"{(~known).sum()} rows have no date in {name!r}: left out")
        )
        table.drop(np.flatnonzero(~known))
    time_s = table.values["time"]
    if time_s[0] < UNIX_FROM_S and not table.header.columns["date"].unit:
        table.notes.append(witnesses.assumed(name, "time", "s"))
    if len(time_s) > 2 and (time_s[1:] == time_s[:-1]).mean() > 0.9:
        raise UserError(
            f"The dates in {name!r} are too coarse to time its rows. Name a column of elapsed "
            f"time with {flag('columns', 'time=NAME:s')}."
        )


def _counts_ms(table: Table, stamps_s: np.ndarray) -> bool:
    return table.header.columns["date"].unit == "ms" and stamps_s[0] < UNIX_FROM_S


def _revive_current(table: Table, steps_ah: np.ndarray) -> None:
    """Where the current reads 0 for rows on end while the counters run, take it from them."""
    current_a = table.values["current"]
    dead = (current_a == 0) & (steps_ah != 0)
    dead[1:] &= dead[:-1].copy()  # A step's last charge may be logged with the rest after it.
    if dead.sum() < _FLAT_ROWS or (dead[1:] & dead[:-1]).sum() <= dead.sum() / 2:
        return
    if np.abs(steps_ah[dead]).sum() > _DRIFT_SHARE * np.abs(steps_ah).sum():
        dead[:-1] |= dead[1:].copy()
        current_a[dead] = charge.mean_current_a(table.values["time"], steps_ah)[dead]
        table.notes.append(
            Note.info(
                "current_from_counter",
                f"{table.name('current')} is 0 on {dead.sum()} rows while the capacity counts, "
                f"from data row {dead.argmax() + 1}: worked out from the charge moved",
            )
        )
