"""What happened: knees, cells that stand out from their replicates, and events that cells share."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import CONDITIONS, Cell
from battbench.data.dates import date_of
from battbench.errors import name_some
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.inputs.irregularities import without_excursions
from battbench.prediction.answer import Forecast
from battbench.questions.disturbances import dated_rows, find_disturbances
from battbench.questions.knees import find_knee
from battbench.questions.outliers import FEWEST_REPLICATES, Outlier, find_outliers
from battbench.questions.shared_events import FEWEST_CELLS, Timeline, find_shared_events

_ANOTHER_KIND = 0.1
"""Where this share of replicates stands out, they are probably none."""
_AFTERMATH_DAYS = 7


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


def event_notes(
    cells: Sequence[Cell], events: pd.DataFrame, group_of: Mapping[str, str] | None = None
) -> list[Note]:
    """What `find_events` could not look for, and what to doubt in the `events` that it found."""
    notes, sets = [], _replicates(cells, group_of or {})
    odd = set(events["cell"][events["kind"] == "outlier"])
    counts = ((sum(cell.id in odd for cell in own), len(own)) for own in sets)
    if any(count >= max(FEWEST_REPLICATES, _ANOTHER_KIND * size) for count, size in counts):
        text = (
            "So many cells stand out that their group may hold several kinds of cell or test. "
            "Tell them apart in the cell table, by group, protocol or set points."
        )
        notes.append(Note.warning("mixed_replicates", text))
    if cut_short := _ended_at_shared_events(cells, events):
        text = (
            f"{name_some(cut_short)} ended within a week of an event that many cells shared, which "
            "may have cut a life short. Look at the fade before you free a channel or rely on "
            "a verdict."
        )
        notes.append(Note.warning("ended_at_event", text))
    few = (own for own in sets if len(own) < FEWEST_REPLICATES)
    if alone := [cell.id for own in few for cell in own]:
        whose = "Outliers" if len(alone) == len(cells) else f"Outliers among {name_some(alone)}"
        text = (
            f"{whose} cannot be told: that takes {FEWEST_REPLICATES} cells of one group, protocol "
            "and set points."
        )
        notes.append(Note.info("too_few_replicates", text))
    if sum(_findings(cell).timeline is not None for cell in cells) < FEWEST_CELLS:
        text = f"Events that cells share cannot be told: that takes {FEWEST_CELLS} with dates."
        notes.append(Note.info("too_few_dated", text))
    return notes


def _ended_at_shared_events(cells: Sequence[Cell], events: pd.DataFrame) -> list[str]:
    """A pause, or a rise in capacity, ends no life."""
    shared = events[events["kind"] == "shared"]
    hits, names = set(zip(shared["cell"], shared["cycle"], strict=True)), []
    for cell in cells:
        timeline = _findings(cell).timeline
        if not (cell.cycle_life and timeline and (end := date_of(cell.record, cell.cycle_life))):
            continue
        end_day = np.datetime64(end, "D").astype(int)
        if any(
            (cell.id, one.cycle) in hits
            and (one.kind == "temperature" or (one.kind == "capacity" and not one.size > 0))
            and np.floor(one.after) <= end_day <= one.by + _AFTERMATH_DAYS
            for one in timeline.disturbances
        ):
            names.append(cell.id)
    return names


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
    steps = 100 if cycle >= 100 else 10
    before, after = (100 * steps * max(rate, 0) for rate in (knee.rate_before, knee.rate_after))
    text = (
        f"{cell.id} has a knee near {step} {cycle}: its fade went from {before:.1f}% to "
        f"{after:.1f}% in {steps} {step}s."
    )
    return _Event(cell.id, cycle, "knee", date_of(cell.record, cycle), text)


def _replicates(cells: Sequence[Cell], group_of: Mapping[str, str]) -> list[dict[Cell, Fade]]:
    """Those that have a fade, in sets of one group and one design."""
    sets = defaultdict[Hashable, dict[Cell, Fade]](dict)
    for cell in cells:
        if fade := _findings(cell).fade:
            sets[group_of.get(cell.id), _design(cell)][cell] = fade
    return list(sets.values())


def _outliers(
    cells: Sequence[Cell], forecasts: Sequence[Forecast], group_of: Mapping[str, str]
) -> Iterator[_Event]:
    lives = {
        cell: forecast.cycle_life if forecast.reached_end_of_life else np.inf
        for cell, forecast in zip(cells, forecasts, strict=True)
    }
    for fades in _replicates(cells, group_of):
        alike = list(fades)
        ends = [lives[cell] - _cycle_at(cell, fade, 0) for cell, fade in fades.items()]
        for found in find_outliers(list(fades.values()), ends):
            cell = alike[found.place]
            cycle = _cycle_at(cell, fades[cell], found.age)
            text = _outlier_text(cell, cycle, found)
            yield _Event(cell.id, cycle, "outlier", date_of(cell.record, cycle), text)


def _design(cell: Cell) -> Hashable:
    """Cells of one group are still no replicates if they differ in this."""
    record = cell.record
    set_points = tuple(record.conditions.get(name) for name in CONDITIONS)
    measure = record.step, record.quantity, record.end_of_life, record.end_of_life_of
    return cell.group, record.protocol, set_points, measure


def _outlier_text(cell: Cell, cycle: int, found: Outlier) -> str:
    theirs = (
        "most had ended" if np.isnan(found.peers_health) else f"they had {found.peers_health:.0%}"
    )
    return (
        f"{cell.id} fades {'faster' if found.is_faster else 'slower'} than its {found.peers} "
        f"replicates: at {cell.record.step} {cycle} it had {found.health:.0%} of its first "
        f"{cell.record.quantity}, and {theirs}."
    )


def _shared(cells: Sequence[Cell]) -> Iterator[_Event]:
    timelines = {cell.id: own for cell in cells if (own := _findings(cell).timeline)}
    for event in sorted(find_shared_events(timelines), key=lambda event: event.day):
        cycles = {name: one.cycle for own in event.signs.values() for name, one in own.items()}
        hit = [cell for cell in cells if cell.id in cycles]
        date = str(np.datetime64(int(np.floor(event.day)), "D"))
        signs = (
            _sign(kind, [one.size for one in own.values()], hit[0].record.quantity)
            for kind, own in event.signs.items()
        )
        # A cell whose record is noisy may have been hit unseen.
        count = "at least " * (len(hit) < event.cells_on_test) + str(len(hit))
        text = (
            f"Around {date}, {count} of the {event.cells_on_test} cells on test were disturbed "
            f"together: {', and '.join(signs)}."
        )
        yield from (_Event(cell.id, cycles[cell.id], "shared", date, text) for cell in hit)


def _sign(kind: str, sizes: list[float], quantity: str) -> str:
    name = quantity if kind == "capacity" else kind
    if np.isnan(sizes).all():
        return f"the {name} spiked"
    size = float(np.nanquantile(sizes, 0.5, method="lower"))
    if kind == "pause":
        return f"cycling paused for {size:.1f} days"
    amount = f"{abs(size):.1%}" if kind == "capacity" else f"{abs(size):.0f} °C"
    return f"the {name} {'rose' if size > 0 else 'fell'} by {amount}"
