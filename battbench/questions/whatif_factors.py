"""Which columns of the cell table are factors, and whether the cells make one experiment."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from numbers import Real

import numpy as np

from battbench.base.notes import Note
from battbench.cell import AXES, CONDITIONS, Cell
from battbench.data.sets.conditions import OF_REPLICATES
from battbench.errors import UserError, name_some, unknown_name
from battbench.models.conditions.design import RATES, Ageing, Conditions, Design

FEWEST_CONDITIONS, MOST_CONDITIONS = 3, 300
UNITS = {"temperature_c": "°C", "charge_c": "C", "discharge_c": "C", "upper_v": "V", "lower_v": "V"}

_KINDS = re.compile(
    r"(cell|battery)_?(type|kind|model)|chemistry|cathode|experiment"
    r"|maker|manufacturer|supplier|vendor|brand",
    re.I,
)
_BOOKKEEPING = re.compile(r"channel|barcode|serial|note|comment|operator|date|cycler|rack", re.I)
_OTHER_SIZE = 1.25
_OTHER_SIZE_UNRATED = 2.0
"""Without a rated capacity there is only the first, which cold and a high rate lower."""
_WINDOWS = (("soc_min", "soc_max"), ("lower_v", "upper_v"))
_FROM_ZERO = (*RATES, "upper_v", "lower_v")


def row_of(cell: Cell) -> dict[str, float | str]:
    """A cell's row of the cell table, without its blanks."""
    own = {"group": cell.group, "protocol": cell.record.protocol}
    row = {**own, **cell.record.conditions}
    return {name: value for name, value in row.items() if value == value and value != ""}


def value_text(value: float | str) -> str:
    return level_name(value) if isinstance(value, str) or abs(value) >= 1e5 else f"{value:.5g}"


def level_name(value: float | str) -> str:
    """A number in a column of names, with all its digits."""
    return value if isinstance(value, str) else f"{value:.15g}"


def as_number(value: object) -> float:
    """NaN if it is none."""
    try:
        return float(value) if isinstance(value, str | Real) else np.nan
    except ValueError:
        return np.nan


def conditions_text(at: Conditions) -> str:
    """As `--at` takes them."""
    return ",".join(f"{name}={value_text(value)}" for name, value in at.items())


def design_of(
    cells: Sequence[Cell | Ageing],
    factors: Sequence[str] | None = None,
    asked: Collection[str] = (),
) -> tuple[Design, list[str], list[Note]]:
    """The experiment, the columns that vary and are no factor, and what to know of them.

    Without `factors`, they are the set points that vary, and any `asked` column that does.
    """
    read = {one: Ageing.of(one) if isinstance(one, Cell) else one for one in cells}
    usable = {ageing.cell: ageing for ageing in read.values() if ageing}
    if not usable:
        raise UserError("No cell has two capacities above its end of life, so none shows a fade.")
    _check_one_axis(list(usable))
    rows = {cell: row_of(cell) for cell in usable}
    columns = dict.fromkeys(name for row in rows.values() for name in row)
    varying = [name for name in columns if len({row.get(name) for row in rows.values()}) > 1]
    if factors is None:
        names = [name for name in dict.fromkeys([*CONDITIONS, *asked]) if name in varying]
    else:
        names = list(dict.fromkeys(factors))
        _check_chosen(names, columns, varying, next(iter(rows.values())))
    notes = _check_one_kind(rows, varying, names)
    if not names:
        raise UserError(_why_no_factor(varying))
    for name in names:
        notes += _check_column(name, rows)
    for cell, row in rows.items():
        check_possible(row, f"The cell {cell.id}")

    named = {name for name in names if any(isinstance(row[name], str) for row in rows.values())}
    design = Design.of(
        {
            usable[cell]: {
                name: level_name(row[name]) if name in named else float(row[name]) for name in names
            }
            for cell, row in rows.items()
        }
    )
    _check_size(design)
    unused = [name for name in varying if name not in names]
    notes += _unused_notes(design, unused)
    if skipped := [one.id for one in cells if isinstance(one, Cell) and not read[one]]:
        text = (
            f"Left out, with fewer than two capacities or under their end of life from the start: "
            f"{name_some(skipped)}. If they failed at once, their conditions are harsher than this "
            "says."
        )
        notes.append(Note.warning("no_fade_record", text))
    return design, unused, notes + _cell_notes(list(usable))


def check_possible(at: Conditions, whose: str) -> None:
    """Refuse set points in the wrong unit, and those that contradict each other."""
    number = {name: value for name, value in at.items() if not isinstance(value, str)}
    if fault := next(_faults(number), ""):
        raise UserError(f"{whose} has {fault}")


def _faults(at: dict[str, float]) -> Iterator[str]:
    for name, value in at.items():
        given = conditions_text({name: value})
        if name == "temperature_c" and not -100 <= value <= 200:
            yield f"{given}, which {'looks like kelvin' if value > 0 else 'is too cold'}. Give °C."
        if name in _WINDOWS[0] and not 0 <= value <= 1:
            yield f"{given}. Give a share from 0 to 1, not a percentage."
        if name in _FROM_ZERO and value < 0:
            yield f"{given}, which cannot be negative."
    for low, high in _WINDOWS:
        if low in at and high in at and at[low] > at[high]:
            yield f"{low}={at[low]:g} above {high}={at[high]:g}."
    rates = [at[name] for name in RATES if name in at]
    if any(rates) and not all(rates):
        yield "one rate of 0 and one above. A stored cell has 0 for both, and a cycled one neither."
    for low, high in _WINDOWS:
        if any(rates) and low in at and at[low] == at.get(high):
            yield f"{low} and {high} both at {at[low]:g}, which leaves no window to cycle in."


def _check_one_axis(cells: Sequence[Cell]) -> None:
    for what, of in (
        ("count their ages differently", lambda record: AXES[record.axis]),
        ("have different ends of life", lambda record: record.end_of_life_text),
    ):
        examples = {of(cell.record): cell.id for cell in cells}
        if len(examples) > 1:
            listed = "; ".join(f"{name}: {kind}" for kind, name in examples.items())
            raise UserError(f"The cells {what} ({listed}). Ask about each set of cells apart.")


def _check_chosen(
    names: Sequence[str], columns: Collection[str], varying: Collection[str], row: Conditions
) -> None:
    for name in names:
        if name not in columns:
            raise unknown_name("column of the cell table", name, columns)
        if name not in varying:
            raise never_varies(name, row[name])


def never_varies(name: str, value: float | str) -> UserError:
    return UserError(
        f"{name} never varies: it is {value_text(value)} for every cell, so nothing shows what "
        "another value would do."
    )


def _check_one_kind(
    rows: dict[Cell, dict[str, float | str]], varying: Sequence[str], factors: Sequence[str]
) -> list[Note]:
    kinds = [name for name in varying if _KINDS.fullmatch(name.replace(" ", "_"))]
    if set(kinds) & set(factors):
        return []
    for name in kinds:
        if len(found := {value_text(row[name]) for row in rows.values() if name in row}) > 1:
            raise UserError(
                f"These are several kinds of cell: {name} is {name_some(sorted(found))}. Give each "
                f"kind a folder of its own, or make {name} a factor if they differ in little else."
            )
    small, large = (pick(rows, key=lambda cell: cell.record.nominal_ah) for pick in (min, max))
    is_rated = not any("nominal_ah" in cell.inferred for cell in (small, large))
    ratio = large.record.nominal_ah / small.record.nominal_ah
    # Ratings that many cells share are from data sheets. A rating for each cell was measured.
    are_sheets = is_rated and len({cell.record.nominal_ah for cell in rows}) <= len(rows) / 2
    if ratio <= (1 if are_sheets else _OTHER_SIZE):
        return []
    sizes = (f"{c.id} has {c.record.nominal_ah:.3g} {c.record.unit}" for c in (small, large))
    text = (
        f"These may be several kinds of cell: {', and '.join(sizes)}. Give each kind a folder of "
        "its own. If they are one kind, give its --nominal-ah."
    )
    if ratio > (_OTHER_SIZE if is_rated else _OTHER_SIZE_UNRATED):
        raise UserError(text)
    return [Note.warning("sizes_differ", text)]


def _why_no_factor(varying: Sequence[str]) -> str:
    if varying:
        return (
            f"No set point such as temperature_c varies between the cells. These columns do: "
            f"{name_some(varying)}. Name those that were set for the test, with --factors."
        )
    return (
        f"The cells have one condition, or none is known, and it takes {FEWEST_CONDITIONS}. Put a "
        "cells.csv beside the files, with the column cell and columns such as temperature_c."
    )


def _check_column(name: str, rows: dict[Cell, dict[str, float | str]]) -> list[Note]:
    if lacking := [cell.id for cell, row in rows.items() if name not in row]:
        raise UserError(
            f"{name} is missing for {name_some(lacking)}. Fill it in, take those cells out, or "
            "choose --factors without it."
        )
    values = {cell.id: row[name] for cell, row in rows.items()}
    words = {cell: value for cell, value in values.items() if isinstance(value, str)}
    if name in CONDITIONS and 0 < len(words) < len(values):
        cell, word = next(iter(words.items()))
        raise UserError(f"{name} is {word!r} for {cell}, and a number for others. Give a number.")
    if not words and not np.isfinite(list(values.values())).all():
        raise UserError(f"{name} is infinite for some cells. Give a finite number.")
    if len(words) > 8 and len(set(words.values())) == len(rows):
        raise UserError(f"{name} is another name for every cell, so it cannot be a factor.")
    odd = {cell: word for cell, word in words.items() if np.isnan(as_number(word))}
    if not 0 < len(odd) < len(values):
        return []
    cell, word = next(iter(odd.items()))
    text = (
        f"{name} is {word!r} for {cell}, and a number for others, so all its values are taken as "
        "names, in no order. If it is a quantity, give a number for every cell."
    )
    return [Note.warning("numbers_as_names", text)]


def _check_size(design: Design) -> None:
    count, names = len(design.tested), name_some(factor.name for factor in design.factors)
    if count < FEWEST_CONDITIONS:
        listed = " and ".join(map(conditions_text, design.conditions))
        raise UserError(
            f"The cells have only {count} conditions ({listed}). It takes {FEWEST_CONDITIONS} to "
            "tell a trend from the scatter between conditions."
        )
    if count > MOST_CONDITIONS:
        raise UserError(
            f"By {names}, the cells have {count} conditions, and the limit is {MOST_CONDITIONS}. "
            "If a factor holds measurements, give its set points instead."
        )


def _unused_notes(design: Design, unused: Sequence[str]) -> list[Note]:
    """A column may matter unless it is bookkeeping, by its name or by having so many values."""
    values = defaultdict(list)
    for tested in design.tested:
        for name in unused:
            values[name].append([row_of(one.cell).get(name) for one in tested.replicates])
    cells = sum(len(tested.replicates) for tested in design.tested)
    pooled = [
        name
        for name, by_condition in values.items()
        if not _BOOKKEEPING.search(name)
        and any(len(set(own)) > 1 for own in by_condition)
        and len({value for own in by_condition for value in own}) <= cells / 2
    ]
    notes = []
    if pooled:
        text = (
            f"Cells that differ in {name_some(pooled)} are taken as replicates. If that was set "
            "for the test, make it a factor with --factors."
        )
        notes.append(Note.warning("columns_pooled", text))
    if others := [name for name in unused if name not in pooled]:
        text = f"These columns vary, and are not used as factors: {name_some(others)}."
        notes.append(Note.info("columns_unused", text))
    return notes


def _cell_notes(cells: Sequence[Cell]) -> list[Note]:
    notes = []
    if doubted := [c.id for c in cells if any(note.severity == "critical" for note in c.notes)]:
        text = (
            f"The record of {name_some(doubted)} is in doubt, and is used: see battbench inspect."
        )
        notes.append(Note.warning("life_in_doubt", text))
    if any(note.code == OF_REPLICATES for cell in cells for note in cell.notes):
        text = "Each record is the mean or median of several cells, so single cells spread more."
        notes.append(Note.info(OF_REPLICATES, text))
    if any(cell.simulated for cell in cells):
        notes.append(Note.info("simulated", "These cells are simulated."))
    return notes
