"""How often a report's knees, outliers, shared events and end dates are right, on real cells.

python benchmarks/report_events.py [knees] [outliers] [shared] [dates] [set_aside] [speed]
"""

import functools
import json
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

import battbench
from battbench import Cell, Record
from battbench.base.files import to_json
from battbench.data import remote
from battbench.data.cyclers.folder import CellReading, read_cells
from battbench.data.dates import date_of, dated_cycles
from battbench.data.life import measured_life
from battbench.data.sets.copies.tables import files_in, read_table
from battbench.errors import UserError
from battbench.questions.campaign import campaign_table
from battbench.questions.changes import changes_since
from battbench.questions.diagnostics import diagnose
from battbench.questions.events import find_events
from battbench.questions.schedule import schedule
from battbench.reports.workbook import workbook_bytes
from battbench.targets.key_points import fit_key_points

WITH_KNEES = ["matr_whole_life", "hust", "xjtu", "rwth", "isu", "stanford_formation"]
WITHOUT_KNEES = ["hnei", "munich", "stanford_dynamic", "naumann_cycle", "naumann_calendar"]
REPLICATED = [
    *("rwth", "harris", "hnei", "xjtu", "tongji", "tongji_ncm", "isu", "munich"),
    *("stanford_formation", "sandia", "imech"),
]
DAY = np.timedelta64(86400, "s")
DRAWS = 40
load = functools.cache(battbench.load)


def events_of(cells: Sequence[Cell], kind: str) -> pd.DataFrame:
    """Of a forecast, events read only whether and when the cell ended."""
    ends: list[Any] = [
        SimpleNamespace(reached_end_of_life=not cell.censored, cycle_life=cell.cycle_life)
        for cell in cells
    ]
    events = find_events(cells, ends)
    return events[events["kind"] == kind]


def changed(cell: Cell, **fields: Any) -> Cell:
    record = replace(cell.record, **fields)
    return replace(cell, record=record, cycle_life=measured_life(record))


def span(cell: Cell) -> int:
    return min(cell.cycle_life or cell.last_cycle, cell.last_cycle)


def knees(
    with_knees: Sequence[str] = WITH_KNEES, without: Sequence[str] = WITHOUT_KNEES
) -> Iterator[dict[str, Any]]:
    for name in with_knees:
        cells = load(name)
        label = pd.Series({cell.id: fit_key_points(cell)[2] for cell in cells}).dropna()
        found = events_of(cells, "knee")
        # The label reads a record only up to its end of life.
        alive = events_of([cell.until(span(cell)) for cell in cells], "knee").set_index("cell")
        early = [cell.until(int(label[cell.id] / 2)) for cell in cells if cell.id in label]
        yield {
            "set": name,
            "cells": len(cells),
            "knees": len(found),
            "by the end of life": len(alive),
            "from the label, %": 100 * (alive["cycle"] / label - 1).abs().median(),
            "knees half way to it": len(events_of(early, "knee")),
        }
    for name in without:
        cells = load(name)
        planted = events_of([with_a_knee(cell) for cell in cells], "knee").set_index("cell")
        label = pd.Series({cell.id: 0.6 * span(cell) for cell in cells})
        yield {
            "set": name,
            "cells": len(cells),
            "knees": len(events_of(cells, "knee")),
            "planted found": len(planted),
            "from the label, %": 100 * (planted["cycle"] / label - 1).abs().median(),
        }


def with_a_knee(cell: Cell) -> Cell:
    """From 60% of its life, it loses three times its mean fade rate on top of its own."""
    record, life = cell.record, span(cell)
    lost_ah = record.first_ah - np.interp(life, *record.measured("discharge_ah"))
    extra_ah = 3 * lost_ah * np.maximum(record.cycle / life - 0.6, 0)
    return changed(cell, discharge_ah=record.discharge_ah - extra_ah).until(life)


def outliers(names: Sequence[str] = REPLICATED) -> Iterator[dict[str, Any]]:
    for name in names:
        rng, by_protocol = np.random.default_rng(0), defaultdict(list)
        for cell in load(name):
            by_protocol[cell.group, cell.record.protocol].append(cell)
        groups = [own for own in by_protocol.values() if len(own) >= 3]
        counts = defaultdict[str, int](int)
        for cells in groups:
            life = np.median([span(cell) for cell in cells])
            ages = (life * rng.uniform(0.2, 1.2, len(cells))).astype(int)
            counts["cells"] += len(cells)
            counts["at the end"] += len(events_of(cells, "outlier"))
            counts["at half life"] += len(
                events_of([c.until(int(life / 2)) for c in cells], "outlier")
            )
            counts["at mixed ages"] += len(events_of(list(map(Cell.until, cells, ages)), "outlier"))
        for _ in range(DRAWS):
            cells = groups[rng.integers(len(groups))]
            odd, *others = (cells[index] for index in rng.permutation(len(cells)))
            half = int(np.median([span(cell) for cell in cells]) / 2)
            test = [twice_as_fast(odd), *others]
            for column, then in (("end", test), ("half", [cell.until(half) for cell in test])):
                counts[f"planted, {column}"] += odd.id in set(events_of(then, "outlier")["cell"])
        yield {"set": name, "median group": np.median([len(own) for own in groups]), **counts}


def twice_as_fast(cell: Cell) -> Cell:
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    cycle, rows = np.unique((cycle + 1) // 2, return_index=True)
    blank = dict.fromkeys(battbench.cell.PER_CYCLE_FIELDS + battbench.cell.TABLES)
    record = replace(cell.record, **blank | {"cycle": cycle, "discharge_ah": capacity_ah[rows]})
    return replace(cell, record=record, cycle_life=cell.cycle_life and (cell.cycle_life + 1) // 2)


@functools.cache
def sandia() -> list[CellReading]:
    """Sandia's own dated tables with their check-ups, read as a user's folder."""
    with tempfile.TemporaryDirectory() as folder:
        for path, content in files_in("SNL_Cycle_Timeseries_Data", "sandia"):
            (Path(folder) / path.name).write_bytes(content)
        return read_cells(folder).found


def nasa() -> list[Cell]:
    steps = read_table(remote.find("/metadata.csv")).sort_values("test_id")
    starts = steps[steps["type"] == "discharge"].groupby("battery_id")["start_time"]

    def moment(text: str) -> np.datetime64:
        return np.datetime64(
            pd.Timestamp(*(int(float(part)) for part in text[1:-1].split()[:5])), "s"
        )

    return [
        replace(
            cell,
            record=replace(
                cell.record, date=np.array([moment(t) for t in starts.get_group(cell.id)])
            ),
        )
        for cell in load("nasa")
    ]


def shared(cells: Sequence[Cell] = (), plants: bool = True) -> Iterator[dict[str, Any]]:
    cells, rng = cells or [one.cell for one in sandia()], np.random.default_rng(0)
    print(*events_of(cells, "shared")["text"].unique(), sep="\n")
    counts = defaultdict[str, int](int)
    for _ in range(DRAWS):
        # With each cell's calendar shifted, nothing is shared but by chance.
        apart = [changed(c, date=c.record.date + int(rng.uniform(0, 60 * 86400))) for c in cells]
        counts["tests with a false event"] += len(events_of(apart, "shared")) > 0
        if not plants:
            continue
        day, cycling = a_busy_day(apart, rng)
        hit = {cell.id for cell in rng.permutation(np.array(cycling))[: max(len(cycling) // 2, 3)]}
        for fault in (dip, outage):
            test = [fault(cell, day) if cell.id in hit else cell for cell in apart]
            found = events_of(test, "shared")
            counts[f"planted {fault.__name__} found"] += (abs(found["date"] - day) <= 2 * DAY).any()
    yield {"tests": DRAWS, "cells": len(cells), **counts}


def a_busy_day(cells: Sequence[Cell], rng: np.random.Generator) -> tuple[np.datetime64, list[Cell]]:
    """One on which six cells or more are in mid-test and cycling, and those cells."""
    dates = [dated_cycles(cell.record)[1][10:-10] for cell in cells]
    while True:
        day = rng.choice(np.concatenate(dates))
        is_on = [
            ((own > day - DAY) & (own < day)).any() and ((own > day) & (own < day + DAY)).any()
            for own in dates
        ]
        if sum(is_on) >= 6:
            return day, [cell for cell, on in zip(cells, is_on, strict=True) if on]


def dip(cell: Cell, day: np.datetime64) -> Cell:
    """3% less capacity for two days."""
    is_cold = (cell.record.date >= day) & (cell.record.date < day + 2 * DAY)
    return changed(cell, discharge_ah=cell.record.discharge_ah * np.where(is_cold, 0.97, 1))


def outage(cell: Cell, day: np.datetime64) -> Cell:
    """Three days without cycling."""
    return changed(cell, date=cell.record.date + 3 * DAY * (cell.record.date >= day))


def dates(sources: Sequence[Cell | CellReading] = ()) -> Iterator[dict[str, Any]]:
    """Each ended cell, cut at shares of its life and forecast from its own record."""
    rows = []
    for source in sources or sandia():
        cell = source.cell if isinstance(source, CellReading) else source
        if cell.censored or not (true_end := date_of(cell.record, cell.cycle_life or 0)):
            continue
        for share in (0.25, 0.5, 0.75):
            then = source.until(int(share * span(cell)))
            try:
                forecast = battbench.predict(then, "general")
            except UserError:
                continue
            row = schedule([then], [forecast]).table.iloc[0]
            left_days = (pd.Timestamp(true_end) - row["last_date"]).days
            by_pace = pd.Timestamp(date_of(then.record, cell.cycle_life or 0))
            if row["status"] == "running" and left_days > 0 and pd.notna(row["end_date"]):
                rows.append(
                    {
                        "share of life": share,
                        "days left": left_days,
                        "error": (row["end_date"] - pd.Timestamp(true_end)).days,
                        "pace": (by_pace - pd.Timestamp(true_end)).days,
                        "date held": row["end_date_lower"]
                        <= pd.Timestamp(true_end)
                        <= row["end_date_upper"],
                        "life held": forecast.lower <= cell.cycle_life <= forecast.upper,
                    }
                )
    for share, own in pd.DataFrame(rows).groupby("share of life"):
        yield {
            "share of life": share,
            "cells": len(own),
            "days left": own["days left"].median(),
            "error, days": own["error"].abs().median(),
            "bias, days": own["error"].median(),
            "error with the true life, days": own["pace"].abs().median(),
            "bias with it": own["pace"].median(),
            "dates held, %": 100 * own["date held"].mean(),
            "lives held, %": 100 * own["life held"].mean(),
        }


def set_aside() -> Iterator[dict[str, Any]]:
    """Sets that no threshold was chosen on."""
    for rows in (
        knees(["michigan_formation"], ["denso"]),
        outliers(["michigan_formation", "idaho"]),
        dates(nasa()),
    ):
        show(rows)
    yield from shared(nasa(), plants=False)  # Too few of its cells ran at once.


def speed(count: int = 1000, cycles: int = 1000) -> Iterator[dict[str, Any]]:
    """CPU time on simulated replicates that all have a knee, dates and a temperature."""

    rng, cycle, cells = np.random.default_rng(0), np.arange(1, cycles + 1), []
    for index in range(count):
        age = cycle / rng.normal(1.1 * cycles, 0.05 * cycles)
        capacity_ah = 1 - 0.06 * age - 0.14 * age**6 + rng.normal(0, 1e-3, cycles)
        record = Record(
            1.0,
            cycle,
            capacity_ah,
            charge_ah=capacity_ah / 0.999,
            discharge_a=np.ones(cycles),
            temperature_mean_c=rng.normal(25, 0.2, cycles),
            date=np.datetime64("2025-01-01", "s") + cycle * (DAY // 8),
        )
        cells.append(Cell(f"simulated-{index}", record))
    first = battbench.predict(cells[0], "general")
    forecasts = [replace(first, id=cell.id, curve={}) for cell in cells]
    old = json.loads(to_json({"cells": [forecast.to_dict() for forecast in forecasts]}))
    find_events([replace(cell) for cell in cells[:3]], forecasts[:3])  # For its imports.
    table = campaign_table(forecasts)
    parts = {
        "schedule": lambda: schedule(cells, forecasts),
        "events": lambda: find_events(cells, forecasts),
        "events, regrouped": lambda: find_events(cells, forecasts),
        "diagnostics": lambda: [diagnose(cell) for cell in cells],
        "changes": lambda: changes_since(old, forecasts),
        "workbook": lambda: workbook_bytes({"cells": table}),
    }
    for name, part in parts.items():
        start = time.process_time()
        part()
        yield {"part": name, "ms a cell": 1000 * (time.process_time() - start) / count}


def show(rows: Iterator[dict[str, Any]]) -> None:
    print(pd.DataFrame(rows).to_string(index=False, float_format="%.3g", na_rep="-"), end="\n\n")


if __name__ == "__main__":
    studies = {own.__name__: own for own in (knees, outliers, shared, dates, set_aside, speed)}
    for name in sys.argv[1:] or studies:
        show(studies[name]())
