"""`Cell`, the one data type: a record of measurements, and what is known of its life."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from battbench.base.cache import added_field, digest, undigested_field
from battbench.base.notes import Note, as_notes

END_OF_LIFE_FRACTION = 0.8
"""By default, life is the first cycle whose capacity is under this share of the nominal one."""

END_OF_LIFE_BASES = ("nominal", "first")

AXES = {
    "cycles": "cycles",
    "rows": "recorded cycles",
    "partial_cycles": "partial cycles",
    "full_cycles": "equivalent full cycles",
    "days": "days",
}
"""What a record's `cycle` may count, with its name in reports."""

QUANTITIES = {"capacity": "Ah", "energy": "Wh"}
"""What a record's `discharge_ah` may measure, with its unit."""

CONDITIONS = (
    "temperature_c",
    "charge_c",
    "discharge_c",
    "soc_min",
    "soc_max",
    "upper_v",
    "lower_v",
)
"""The set points that have a meaning. C-rates are 0 in storage, and states of charge are 0 to 1."""

NOMINAL_INFERRED, DOUBTFUL_END = "nominal_inferred", "doubtful_end"
"""The codes of the notes that a rated capacity was lacking, and that a measured end may be none."""

PER_CYCLE_FIELDS = (
    "discharge_ah",
    "charge_ah",
    "discharge_a",
    "charge_a",
    "charge_time_s",
    "resistance_ohm",
    "temperature_mean_c",
    "temperature_max_c",
)

KINDS = {
    "capacity": "capacity by cycle",
    "discharge_curves": "discharge Q(V) curves",
    "charge_curves": "charge Q(V) curves",
    "discharge_changes": "changes in discharge Q(V)",
    "charge_series": "time series of the charge",
    "full_series": "time series of whole cycles",
    "resistance": "internal resistance",
    "temperature": "temperature",
}
"""The kinds of data that a record may have, with their names in messages."""

TABLES = ("discharge_curves", "charge_curves", "discharge_changes", "series")
"""The fields of a record that have cycles of their own."""

_SPAN_CURVES = 9
_FIRST_CYCLES = 3


@dataclass(frozen=True, eq=False)
class Curves:
    """Capacity against voltage for one leg (charge or discharge) of some cycles.

    Attributes:
        cycle: (n,) rising cycle numbers.
        span_v: (n, 2) the voltage at the start and end of each curve.
        capacity_ah: (n, points) charge moved, at evenly spaced voltages over each curve's span.
        known_from: the last cycle that a source smoothed these curves with. No view before it has
            any of them.
    """

    cycle: np.ndarray
    span_v: np.ndarray
    capacity_ah: np.ndarray
    known_from: int = added_field(0)

    def select(self, rows: slice | np.ndarray) -> Self:
        chosen = self.cycle[rows], self.span_v[rows], self.capacity_ah[rows]
        return type(self)(*chosen, self.known_from)

    def row_at(self, cycle: float) -> int:
        """The last curve measured by `cycle`, or the first if none was."""
        return max(int(np.searchsorted(self.cycle, cycle, side="right")) - 1, 0)

    def grid_v(self, points: int) -> np.ndarray:
        """Evenly spaced voltages over the range of the cell's first curves."""
        early = np.sort(self.span_v[:_SPAN_CURVES], axis=0)
        start_v, end_v = early[len(early) // 2]
        return np.linspace(start_v, end_v, points)

    def at(self, rows: np.ndarray | list[int], voltage_v: np.ndarray) -> np.ndarray:
        """(rows, voltages) capacity in Ah, held constant outside each curve's span."""
        start_v, end_v = self.span_v[rows].T[:, :, None]
        last = self.capacity_ah.shape[1] - 1
        position = np.clip((voltage_v - start_v) / (end_v - start_v) * last, 0, last)
        left = np.minimum(position.astype(int), last - 1)
        row = np.asarray(rows)[:, None]
        weight = position - left
        return self.capacity_ah[row, left] * (1 - weight) + self.capacity_ah[row, left + 1] * weight


class Trace(NamedTuple):
    """The samples of one cycle. Time starts at 0, and charging current is positive."""

    time_s: np.ndarray
    current_a: np.ndarray
    voltage_v: np.ndarray


@dataclass(frozen=True, eq=False)
class Series:
    """The time series of some cycles, end to end in flat arrays.

    Attributes:
        cycle: (n,) rising cycle numbers.
        bounds: (n, 2) where each cycle's samples start and stop.
        time_s: seconds since the start of the sample's cycle.
        current_a: positive on charge.
        has_discharge: False if the source holds the charge alone.
    """

    cycle: np.ndarray
    bounds: np.ndarray
    time_s: np.ndarray
    current_a: np.ndarray
    voltage_v: np.ndarray
    has_discharge: bool = True

    def select(self, rows: slice | np.ndarray) -> Self:
        bounds = self.bounds[rows]
        end = bounds[-1, 1] if len(bounds) else 0
        samples = self.time_s[:end], self.current_a[:end], self.voltage_v[:end]
        return type(self)(self.cycle[rows], bounds, *samples, self.has_discharge)

    def trace(self, row: int) -> Trace:
        samples = slice(*self.bounds[row])
        return Trace(self.time_s[samples], self.current_a[samples], self.voltage_v[samples])


@dataclass(frozen=True, eq=False)
class Record:
    """What was measured on a cell. It says nothing of the cell's name or life.

    Each of `PER_CYCLE_FIELDS` is None, or an array as long as `cycle` with NaN where that cycle
    has no value. `discharge_a` and `charge_a` are currents averaged over the charge they moved,
    both positive. `charge_time_s` is the time to 80% of the cycle's charge.

    Attributes:
        axis: what `cycle` counts: one of `AXES`.
        check_ups: capacity was measured only now and then, so a life lies between two values.
        in_ah: False if the source gives health alone. Capacities are then shares of the first,
            and `nominal_ah` is 1.
        end_of_life, end_of_life_of: life ends under this share of the `nominal` or the `first`
            capacity.
        discharge_changes: discharge Q(V) minus that of the first cycle, from a source that gives
            no Q(V) itself.
        quantity: one of `QUANTITIES`. With `energy`, every value named in Ah is in Wh.
        depth: the share of the nominal capacity that a cycle is set to draw, where the end of life
            is a share of that window.
        conditions: what was set for the test, and never a measurement: numbers under the names of
            `CONDITIONS`, and numbers or text under any other.
        date: when each cycle ended, as `datetime64[s]` in the cycler's own time; NaT if unknown.
    """

    nominal_ah: float
    cycle: np.ndarray
    discharge_ah: np.ndarray
    charge_ah: np.ndarray | None = None
    discharge_a: np.ndarray | None = None
    charge_a: np.ndarray | None = None
    charge_time_s: np.ndarray | None = None
    resistance_ohm: np.ndarray | None = None
    temperature_mean_c: np.ndarray | None = None
    temperature_max_c: np.ndarray | None = None
    discharge_curves: Curves | None = None
    charge_curves: Curves | None = None
    series: Series | None = None
    protocol: str = ""
    axis: str = added_field("cycles")
    check_ups: bool = added_field(False)
    in_ah: bool = added_field(True)
    end_of_life: float = added_field(END_OF_LIFE_FRACTION)
    end_of_life_of: str = added_field("nominal")
    discharge_changes: Curves | None = added_field(None)  # noqa: RUF009
    quantity: str = added_field("capacity")
    depth: float = added_field(1.0)
    conditions: Mapping[str, float | str] = undigested_field(default_factory=dict)
    date: np.ndarray | None = undigested_field(default=None)  # noqa: RUF009

    @property
    def unit(self) -> str:
        """Of `discharge_ah`: `Ah` or `Wh`, or nothing if it is a share."""
        return QUANTITIES[self.quantity] if self.in_ah else ""

    @property
    def step(self) -> str:
        """What messages call one step of the axis: `cycle` or `day`."""
        return "day" if self.axis == "days" else "cycle"

    def set_point(self, name: str) -> float:
        """A numeric condition; NaN if it is not known."""
        value = self.conditions.get(name, np.nan)
        return np.nan if isinstance(value, str) else float(value)

    @property
    def first_ah(self) -> float:
        """The capacity when new: the first check-up, or the median of the first cycles."""
        return self.earliest("discharge_ah", 1 if self.check_ups else _FIRST_CYCLES)

    @property
    def base_ah(self) -> float:
        """The capacity of which the end of life is a share."""
        return self.first_ah if self.end_of_life_of == "first" else self.depth * self.nominal_ah

    @property
    def end_of_life_ah(self) -> float:
        return self.end_of_life * self.base_ah

    @property
    def end_of_life_text(self) -> str:
        return f"{100 * self.end_of_life:g}% of the {self.end_of_life_of} {self.quantity}"

    def until(self, cycle: int) -> Self:
        """The record as it stood at the end of `cycle`."""

        def past(cycles: np.ndarray) -> slice:
            return slice(int(np.searchsorted(cycles, cycle, side="right")))

        rows = past(self.cycle)
        changes = {}
        for name in ("cycle", "date", *PER_CYCLE_FIELDS):
            if (values := getattr(self, name)) is not None:
                changes[name] = values[rows]
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                known = cycle >= getattr(table, "known_from", 0)
                changes[name] = table.select(past(table.cycle) if known else slice(0))
        return replace(self, **changes)

    def after(self, cycle: int) -> Self:
        """The cycles that follow `cycle`, numbered as if the test had begun with them."""

        def later(cycles: np.ndarray) -> slice:
            return slice(int(np.searchsorted(cycles, cycle, side="right")), None)

        rows = later(self.cycle)
        changes = {"cycle": self.cycle[rows] - cycle}
        for name in ("date", *PER_CYCLE_FIELDS):
            if (values := getattr(self, name)) is not None:
                changes[name] = values[rows]
        for name in TABLES:
            if (table := getattr(self, name)) is not None:
                table = table.select(later(table.cycle))
                changes[name] = replace(table, cycle=table.cycle - cycle)
        return replace(self, **changes)  # type: ignore[arg-type]

    def measured(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The cycles at which the per-cycle field `name` has a value, and those values."""
        values = getattr(self, name)
        if values is None:
            return self.cycle[:0], np.empty(0)
        known = np.isfinite(values)
        return self.cycle[known], values[known]

    def latest(self, name: str, count: int = 1) -> float:
        """The median of a per-cycle field's last `count` values; NaN if it has none."""
        return _median(self.measured(name)[1][-count:])

    def earliest(self, name: str, count: int = 1) -> float:
        """The median of a per-cycle field's first `count` values; NaN if it has none."""
        return _median(self.measured(name)[1][:count])

    def curves(self, leg: str) -> Curves:
        """The curves of the `charge` or `discharge` leg, which the record must have.

        `discharge_change` is for who only subtracts one discharge curve from another.
        """
        curves = self.charge_curves if leg == "charge" else self.discharge_curves
        if leg == "discharge_change":
            curves = curves or self.discharge_changes
        if curves is None:
            raise LookupError(f"the record has no {leg} curves")
        return curves

    def cycles_with(self, kind: str) -> np.ndarray:
        """The cycles that have data of one of `KINDS`."""
        per_cycle = {
            "capacity": "discharge_ah",
            "resistance": "resistance_ohm",
            "temperature": "temperature_mean_c",
        }
        if kind in per_cycle:
            return self.measured(per_cycle[kind])[0]
        table = {
            "discharge_curves": self.discharge_curves,
            "charge_curves": self.charge_curves,
            "discharge_changes": self.discharge_curves or self.discharge_changes,
            "charge_series": self.series,
            "full_series": self.series if self.series and self.series.has_discharge else None,
        }[kind]
        return self.cycle[:0] if table is None else table.cycle

    def first_seen(self, kind: str) -> float:
        """The first cycle at which a view may have data of one of `KINDS`."""
        held_back = kind == "discharge_changes" and self.discharge_changes
        known_from = held_back.known_from if held_back else 0
        return max(self.cycle[0], known_from) if len(self.cycle) else np.inf

    @property
    def kinds(self) -> set[str]:
        """The `KINDS` that it has. Changes in Q(V) are named only where they are all there is."""
        kinds = {kind for kind in KINDS if len(self.cycles_with(kind))}
        return kinds - {"discharge_changes"} if "discharge_curves" in kinds else kinds

    @cached_property
    def digest(self) -> str:
        """Of the measurements. Conditions and dates describe a test, and do not change it."""
        return digest(self)


def _median(values: np.ndarray) -> float:
    if len(values) % 2:  # np.median is slow to start, and one forecast asks dozens of times.
        return float(np.sort(values)[len(values) // 2])
    return float(np.median(values)) if len(values) else np.nan


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell: its record, and its life if that is known.

    Attributes:
        cycle_life: the first cycle under the end-of-life capacity, or None for a censored cell,
            one that was still alive when its test stopped.
        group: the batch or lot, for splits and reports. Inputs never see it.
        part: its side of a published split: `train`, or the name of a test set.
        notes: what was repaired or assumed in reading it.
        inferred: which of `nominal_ah` and `cycle_life` rest on the first capacity, for want of a
            rated one.
        lab: who tested it, for splits and reports. Inputs never see it.
        formation_cycles: the number of the last cycle before the first ordinary one; 0 if the
            test has no formation.
        source: the data set that `load` took it from, for citations.
    """

    id: str
    record: Record
    cycle_life: int | None = None
    group: str = ""
    part: str = ""
    simulated: bool = False
    notes: tuple[Note, ...] = ()
    inferred: tuple[str, ...] = ()
    lab: str = ""
    formation_cycles: int = 0
    source: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))

    def with_notes(self, *notes: Note) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def without_formation(self) -> Self:
        """The cell as models count it, with its first ordinary cycle as cycle 1."""
        if not (skipped := self.formation_cycles):
            return self
        life = None if self.cycle_life is None else max(self.cycle_life - skipped, 1)
        return replace(self, record=self.record.after(skipped), cycle_life=life, formation_cycles=0)

    def view(self, cycle: int) -> Record:
        """All that an input may see of the cell at `cycle`.

        Fitted inputs read the temperature by cycle. So a copy with no readings of temperature or
        current shows them its set point, while a cell whose sensor was merely absent does not.
        """
        view = self.record.until(cycle)
        if "experiment" in view.conditions:  # It names the cell's batch.
            kept = {name: value for name, value in view.conditions.items() if name != "experiment"}
            view = replace(view, conditions=kept)
        set_c = view.set_point("temperature_c")
        if np.isnan(set_c) or view.temperature_mean_c is not None or view.discharge_a is not None:
            return view
        return replace(view, temperature_mean_c=np.full(len(view.cycle), set_c))

    def until(self, cycle: int) -> Self:
        """The cell as it stood at `cycle`: ended only if its record had shown that by then."""
        view = self.record.until(cycle)
        # Between check-ups, an end of life is known only once the next has shown it.
        known_to = view.cycle.max(initial=0) if view.check_ups else cycle
        if self.cycle_life is not None and self.cycle_life <= known_to:
            return replace(self, record=view)
        notes = tuple(note for note in self.notes if note.code != DOUBTFUL_END)
        return replace(self, record=view, cycle_life=None, notes=notes)

    @property
    def censored(self) -> bool:
        return self.cycle_life is None

    @property
    def last_cycle(self) -> int:
        return int(self.record.cycle[-1]) if len(self.record.cycle) else 0

    @property
    def end_of_life_ah(self) -> float:
        return self.without_formation().record.end_of_life_ah
