"""What happened: knees, cells that stand out from their replicates, and events that cells share."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from battbench.cell import CONDITIONS, Cell
from battbench.data.dates import date_of
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.inputs.irregularities import without_excursions
from battbench.prediction.answer import Forecast
from battbench.questions.disturbances import Disturbance, dated_rows, find_disturbances
from battbench.questions.knees import find_knee
from battbench.questions.outliers import Outlier, find_outliers
from battbench.questions.shared_events import SharedEvent, Timeline, find_shared_events


class _Event(NamedTuple):
    cell: str
    cycle: int
    kind: str
    date: str | None
    text: str


class _Findings(NamedTuple):
    """What one cell shows, whatever its group."""

    fade: Fade | None
    knee: _Event | None
    timeline: Timeline | None


_FOUND: "WeakKeyDictionary[Cell, _Findings]" = WeakKeyDictionary()


def find_events(
    cells: Sequence[Cell], forecasts: Sequence[Forecast], group_of: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """A row for each: `cell`, `cycle`, `kind` (`shared`, `outlier` or `knee`), `date` and `text`.

    A shared event has a row for each cell that it hit, all with one date and text. `forecasts` are
    those of `cells`, in their order, and only say which have ended.
    """
    events = [
        *_shared(cells),
        *_outliers(cells, forecasts, group_of or {}),
        *(knee for cell in cells if (knee := _findings(cell).knee)),
    ]
    table = pd.DataFrame(events, columns=list(_Event._fields))
    return table.astype({"cycle": int, "date": "datetime64[s]"})


def _findings(cell: Cell) -> _Findings:
    if cell not in _FOUND:
        record = without_excursions(cell.without_formation().record)
        if len(record.cycles_with("capacity")) < MIN_MEASUREMENTS:
            return _Findings(None, None, None)
        fade, day = Fade.of(record), dated_rows(cell)[1]
        timeline = (
            Timeline(day.min(), day.max(), cell.last_cycle, find_disturbances(cell))
            if len(day)
            else None
        )
        _FOUND[cell] = _Findings(fade, _knee(cell, fade), timeline)
    return _FOUND[cell]


def _cycle_at(cell: Cell, fade: Fade, age: float) -> int:
    """In the numbering of the cell's own file."""
    return round(age + fade.first_cycle) + cell.formation_cycles


def _knee(cell: Cell, fade: Fade) -> _Event | None:
    if (knee := find_knee(fade)) is None:
        return None
    cycle, step = _cycle_at(cell, fade, knee.age), cell.record.step
    before, after = (100 * 100 * max(rate, 0) for rate in (knee.rate_before, knee.rate_after))
    text = (
        f"{cell.id} has a knee near {step} {cycle}: its fade went from {before:.1f}% to "
        f"{after:.1f}% in 100 {step}s."
    )
    return _Event(cell.id, cycle, "knee", date_of(cell.record, cycle), text)


def _outliers(
    cells: Sequence[Cell], forecasts: Sequence[Forecast], group_of: Mapping[str, str]
) -> Iterator[_Event]:
    replicates = defaultdict(list)
    for cell, forecast in zip(cells, forecasts, strict=True):
        if fade := _findings(cell).fade:
            life = forecast.cycle_life if forecast.reached_end_of_life else np.inf
            end = life - _cycle_at(cell, fade, 0)
            replicates[group_of.get(cell.id), _design(cell)].append((cell, fade, end))
    for members in replicates.values():
        alike, fades, ends = zip(*members, strict=True)
        for found in find_outliers(fades, ends):
            cell = alike[found.index_]
            cycle = _cycle_at(cell, fades[found.index_], found.age)
            text = _outlier_text(cell, cycle, found)
            yield _Event(cell.id, cycle, "outlier", date_of(cell.record, cycle), text)


def _design(cell: Cell) -> Hashable:
    """Cells of one group are still no replicates if they differ in this."""
    record = cell.record
    set_points = tuple(record.conditions.get(name) for name in CONDITIONS)
    measure = record.step, record.quantity, record.end_of_life, record.end_of_life_of
    return cell.group, record.protocol, set_points, measure


def _outlier_text(cell: Cell, cycle: int, found: Outlier) -> str:
    return (
        f"{cell.id} fades {'faster' if found.is_faster else 'slower'} than its {found.peers} "
        f"replicates: at {cell.record.step} {cycle} it had {found.health:.0%} of its first "
        f"{cell.record.quantity}, and they had {found.peers_health:.0%}."
    )


def _shared(cells: Sequence[Cell]) -> Iterator[_Event]:
    timelines = {
        place: timeline
        for place, cell in enumerate(cells)
        if (timeline := _findings(cell).timeline)
    }
    for event in sorted(find_shared_events(timelines), key=lambda event: event.day):
        date = str(np.datetime64(int(np.floor(event.day)), "D"))
        text = _shared_text(event, date, cells[next(iter(event.hits))].record.quantity)
        for place, shown in event.hits.items():
            yield _Event(cells[place].id, min(one.cycle for one in shown), "shared", date, text)


def _shared_text(event: SharedEvent, date: str, quantity: str) -> str:
    by_kind: dict[str, list[Disturbance]] = defaultdict(list)
    for shown in event.hits.values():
        for one in shown:
            by_kind[one.kind].append(one)
    signs = [_sign(kind, by_kind[kind], quantity) for kind in sorted(by_kind)]
    return (
        f"Around {date}, {len(event.hits)} of the {event.on_test} cells on test were disturbed "
        f"together: {', and '.join(signs)}."
    )


def _sign(kind: str, shown: list[Disturbance], quantity: str) -> str:
    sizes = [one.size for one in shown if np.isfinite(one.size)]
    name = quantity if kind == "capacity" else kind
    if not sizes:
        return f"the {name} spiked"
    size = float(np.quantile(sizes, 0.5, method="lower"))
    if kind == "pause":
        return f"cycling paused for {size:.1f} days"
    amount = f"{abs(size):.1%}" if kind == "capacity" else f"{abs(size):.0f} °C"
    return f"the {name} {'rose' if size > 0 else 'fell'} by {amount}"
