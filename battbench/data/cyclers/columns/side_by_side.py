"""Finds the cells whose columns stand side by side: a column each, or a block of columns each.

Each cell is anchored by its column of capacity, or in a time series of voltage.
"""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.columns.cell_names import Name, split_name
from battbench.data.cyclers.columns.roles import AXIS_ROLES, Header, match
from battbench.data.cyclers.columns.values import CHECK_UP, rough_numbers
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.options import IGNORED, Options, flag
from battbench.data.cyclers.units import CELL_ROLES, MEASURES, UNITS, simplify
from battbench.errors import name_some

Rows = Sequence[Sequence[str]]

_SHARED = {*AXIS_ROLES, *CELL_ROLES, "cycle_date", "time", "check_up", "mode", "temperature"}
"""One column of these may serve several cells."""
_PANDAS_SUFFIX = re.compile(r"(\.|_duplicated_)\d+$")
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
_NAMED_AS_A_CELL = re.compile("cell|batt|sample|chan|zelle", re.IGNORECASE)
_NUMBERED = re.compile(r"\d|\s[A-Z]$")
_ALIKE = 3.0
"""Columns with no quantity or unit are cells if they start within this factor of each other."""
_LIKE_A_CAPACITY = (0.6, 1.6)


@dataclass(frozen=True)
class _Field:
    """A column. `text` is its name without its `label`, which may name a cell."""

    index: int
    label: str
    text: str
    role: str
    may_be_a_cell: bool = True


def with_cells(whole: Header, above: Rows, below: Rows, options: Options) -> Header:
    """`whole`, or the header of the first of its cells, with the others and notes on the rest.

    Args:
        above: the rows over the names, the nearest first.
        below: the first rows of data.
    """
    names = without_suffixes(whole.names)
    if whole.format != "plain" and len(set(names)) == len(names):
        return whole
    titles = _titles(above[0], len(names)) if above else [""] * len(names)
    fields = [_field(at, name, titles[at], above, options) for at, name in enumerate(names)]
    fields = [_unless_it_fades(own, names[own.index], below) for own in fields]
    anchors = _voltages(fields) or ([] if whole.is_series else _measures(fields, options))
    anchors = anchors or ([] if whole.is_series else _bare_columns(fields, below, options))
    is_several = _are_cells(anchors, fields, above)
    if is_several:
        cells = zip(anchors, _cell_names(anchors, above, len(names)), strict=True)
        first, *others = (
            replace(_header(whole, anchor, anchors, fields, options), cell=name)
            for anchor, name in cells
        )
        header = replace(first, others=tuple(others))
    else:
        header = _one_cell(whole, anchors, fields, options)
    if header.is_series or not header.is_summary:
        return header if header.is_series or not is_several else whole
    return replace(header, notes=(*header.notes, *_unread(header, fields, below, options)))


def without_suffixes(names: Sequence[str]) -> list[str]:
    """The names as they were before pandas told the repeated ones apart."""
    names = ["" if _UNNAMED.fullmatch(name.strip()) else name.strip() for name in names]
    there = set(names)
    return [base if (base := _PANDAS_SUFFIX.sub("", name)) in there else name for name in names]


def _role(text: str, options: Options) -> str:
    key = simplify(text)
    for role, name, _ in options.columns:
        if (
            key
            and name.lower() != IGNORED
            and key in (simplify(name), *(simplify(name) + unit for unit in UNITS[role]))
        ):
            return role
    return next(iter(match([text], Options()).columns), "") if key else ""


def _titles(row: Sequence[str], width: int) -> list[str]:
    """A merged cell leaves blanks over all its columns but the first."""
    titles, title = [], ""
    for text in without_suffixes([*row, *[""] * width][:width]):
        titles.append(title := text or title)
    return titles


def _field(index: int, name: str, title: str, above: Rows, options: Options) -> _Field:
    if not name and above and index < len(above[0]):
        name, title = without_suffixes([above[0][index]])[0], ""
    own, over = split_name(name), split_name(title)
    role = _role(name, options)
    is_given = any(role == own_role and own_name for own_role, own_name, _ in options.columns)
    is_measured = role in (*MEASURES, "charge")
    is_measured |= role in ("voltage", "current") and bool(_NUMBERED.search(own.label))
    if is_given or (role and not is_measured and not re.fullmatch(r"[A-Za-z]\d+", name)):
        return _Field(index, "", name, role)
    may_be_a_cell = own.may_be_a_cell and bool(own.quantity or over.may_be_a_cell)
    for quantity, unit in _readings(own, over):
        text = f"{quantity} ({unit})" if unit else quantity
        found = _role(text, options)
        # A title such as `Capacity fade` is no reason to take capacities for losses.
        if found and (found != "loss" or unit or quantity == own.quantity):
            return _Field(index, own.label, text, found, may_be_a_cell)
    if role and len(name) > 1 and not name[1:].isdigit():
        return _Field(index, "", name, role)
    return _Field(index, own.label, f"{own.quantity} {own.unit}".strip(), "", may_be_a_cell)


def _unless_it_fades(own: _Field, name: str, below: Rows) -> _Field:
    """`A7_10C_Cycle` over numbers that keep falling by fractions is a cell, and not its cycles."""
    if own.role != "cycle" or not own.label:
        return own
    steps = np.diff(rough_numbers(below, own.index))
    fades = ((steps < 0) & (steps > -0.5)).sum() > len(steps) / 4
    return replace(own, label=name.strip("'\""), text="", role="") if fades else own


def _readings(own: Name, over: Name) -> Iterator[tuple[str, str]]:
    """The quantities and units that a name may stand for under its title, the fullest first."""
    is_generic = own.quantity.lower() in ("", "capacity", "cap", "q", "energy")
    unit = own.unit or over.unit
    if over.quantity and is_generic:
        yield f"{over.quantity} {own.quantity}".strip(), unit
    for one in dict.fromkeys([unit, own.unit]):
        if own.quantity or one:
            yield own.quantity or ("energy" if "w" in one.lower() else "capacity"), one


def _voltages(fields: list[_Field]) -> list[_Field]:
    """Those of time series side by side, each of which has a current as well."""
    voltages, currents = (
        [own for own in fields if own.role == role] for role in ("voltage", "current")
    )
    labels = [own.label for own in voltages]
    is_numbered = not any(labels) or all(_NUMBERED.search(label) for label in labels)
    is_timed = any(own.role in ("time", "step_time", "date") for own in fields)
    is_paired = (
        labels == [own.label for own in currents] and len({own.text for own in voltages}) == 1
    )
    return voltages if len(voltages) > 1 and is_paired and is_numbered and is_timed else []


def _measures(fields: list[_Field], options: Options) -> list[_Field]:
    """The columns of the best measure that there is, or of the one that the user has named."""
    given = {role: name for role, name, _ in options.columns if role in MEASURES}
    for role in sorted(MEASURES, key=lambda role: role not in given):
        found = [own for own in fields if own.role == role and own.may_be_a_cell]
        if name := given.get(role):
            found = [
                own
                for own in found
                if simplify(own.text).startswith(simplify(name)) and not own.label
            ]
        if found:
            return found
    return []


def _bare_columns(fields: list[_Field], below: Rows, options: Options) -> list[_Field]:
    """Beside a column of cycles or days, those that are named after their cells alone."""
    if not any(own.role in (*AXIS_ROLES, "cycle_date", "time") for own in fields):
        return []
    bare = [own for own in fields if own.label and own.may_be_a_cell and not (own.role or own.text)]
    numbers = {own: rough_numbers(below, own.index) for own in bare}
    firsts = {own: known[0] for own, column in numbers.items() if len(known := column[column > 0])}
    # A cell that starts late has nothing in the first rows.
    bare = [
        own
        for own in bare
        if own in firsts
        or not any(own.index < len(row) and row[own.index].strip() for row in below)
    ]
    is_named = all(_NAMED_AS_A_CELL.search(own.label) for own in bare)
    if len(firsts) < 2 - is_named or not (
        is_named or max(firsts.values()) < _ALIKE * min(firsts.values())
    ):
        return []
    role = "health" if set(firsts.values()) in ({1}, {100}) and len(firsts) > 1 else "capacity"
    role = next((own for own, name, _ in options.columns if own in MEASURES and not name), role)
    return [replace(own, text=role, role=role) for own in bare]


def _are_cells(anchors: list[_Field], fields: list[_Field], above: Rows) -> bool:
    """One cell too may have two capacities: `Q_c` and `Q_d`, or one in Ah and one in mAh."""
    labels = [own.label for own in anchors]
    if len(anchors) < 2 or {label.lower() for label in labels} == {"c", "d"}:
        return False
    if any(sum(own.role == role for own in fields) == len(anchors) for role in AXIS_ROLES):
        return True
    if all(labels):
        return len(set(labels)) > 1 or len({own.text for own in anchors}) == 1
    is_numbered = all(label.isdigit() for label in labels if label)
    is_repeated = len({simplify(own.text) for own in anchors}) == 1
    return is_numbered and (is_repeated or bool(_distinct_titles(anchors, above, len(fields))))


def _cell_names(anchors: list[_Field], above: Rows, width: int) -> list[str]:
    """Their own labels, or their titles, or else their places, as in `#2`."""
    labels = [tidy(own.label) for own in anchors]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    return _distinct_titles(anchors, above, width) or [
        f"{label}#{place}" for place, label in enumerate(labels, start=1)
    ]


def _distinct_titles(anchors: list[_Field], above: Rows, width: int) -> list[str]:
    places = [-1, *(own.index for own in anchors), width]
    for row in above:
        filled = _titles(row, width)
        ways = [[filled[own.index] for own in anchors]]
        # A title may stand over any column of its block.
        written = [at for at, text in enumerate(without_suffixes(row[:width])) if text]
        if len(written) == len(anchors) and all(
            places[n] < at < places[n + 2] for n, at in enumerate(written)
        ):
            ways.append([filled[at] for at in written])
        for titles in ways:
            names = [
                tidy(f"{split_name(title).label if split_name(title).unit else title} {own.label}")
                for title, own in zip(titles, anchors, strict=True)
            ]
            if all(names) and len(set(names)) == len(names):
                return names
    return []


def _one_cell(
    whole: Header, anchors: list[_Field], fields: list[_Field], options: Options
) -> Header:
    """A column of check-ups goes before one of all cycles. A lone labelled column will do too."""
    check_ups = [own for own in fields if own.role in MEASURES and CHECK_UP.fullmatch(own.label)]
    if len(check_ups) == 1 and not any(
        role in MEASURES and name for role, name, _ in options.columns
    ):
        anchors = check_ups
    elif whole.is_series or len(anchors) != 1:
        return whole
    elif whole.is_summary and whole.axis_role:
        is_its_own = whole.columns[whole.capacity_role].index == anchors[0].index
        if is_its_own or anchors[0].label:
            return whole
    header = _header(whole, anchors[0], anchors, fields, options)
    if not header.is_summary or header.columns == whole.columns:
        return whole
    name = header.columns[header.capacity_role].name
    cure = f"if that is wrong, give {flag('columns', 'discharge=NAME:Ah')}"
    note = Note.warning(
        "column_assumed", f"{name!r} was taken as the measure of its health; {cure}"
    )
    return replace(header, notes=(note,) * bool(anchors[0].label))


def _header(
    whole: Header, anchor: _Field, anchors: list[_Field], fields: list[_Field], options: Options
) -> Header:
    """The header of one cell, with the columns that go with its anchor."""
    by_role: dict[str, list[_Field]] = defaultdict(list)
    for own in fields:
        if own.role and own.role != anchor.role and own.may_be_a_cell:
            by_role[own.role].append(own)
    if anchor.role in MEASURES:
        by_role = {role: own for role, own in by_role.items() if role not in MEASURES}
    axes = next((by_role[role] for role in (*AXIS_ROLES, "time") if role in by_role), [])
    found = (_companion(anchor, anchors, own, axes) for own in by_role.values())
    chosen = [anchor, *filter(None, found)]
    matched = match([own.text for own in chosen], options)
    columns = {}
    for role, column in matched.columns.items():
        own = chosen[column.index]
        columns[role] = replace(
            column, index=own.index, name=whole.names[own.index].strip() or own.text
        )
    return replace(whole, columns=columns)


def _companion(
    anchor: _Field, anchors: list[_Field], columns: list[_Field], axes: list[_Field]
) -> _Field | None:
    """Which of the `columns` of one role is that of the anchor's cell."""
    if len(labelled := [own for own in columns if own.label == anchor.label]) == 1 and anchor.label:
        return labelled[0]
    if len(columns) == len(anchors):
        return columns[anchors.index(anchor)]
    starts = [own.index for own in axes]

    def block(own: _Field) -> int:
        return max(bisect_right(starts, own.index), 1)

    near = [own for own in columns if block(own) == block(anchor) and not own.label]
    if near and (
        near[0].role in _SHARED or sum(block(own) == block(anchor) for own in anchors) == 1
    ):
        return near[0]
    return None


def _unread(header: Header, fields: list[_Field], below: Rows, options: Options) -> list[Note]:
    """Names the columns that were not read, though their numbers are like a cell's."""
    if any(role in MEASURES and name for role, name, _ in options.columns):
        return []
    cells = (header, *header.others)
    read = {column.index for cell in cells for column in cell.columns.values()}
    labels = {fields[cell.columns[cell.capacity_role].index].label for cell in cells} - {""}
    measure = header.columns[header.capacity_role]
    capacity = rough_numbers(below, measure.index)
    passed_over: dict[bool, list[str]] = {True: [], False: []}
    for own in (own for own in fields if own.index not in read):
        is_same_kind = own.role == header.capacity_role or {own.role, header.capacity_role} <= {
            "capacity",
            "discharge",
        }
        is_explained = bool(own.role) and not is_same_kind
        is_explained &= own.label in labels or not own.label or own.role != "charge"
        is_alike = _is_like(rough_numbers(below, own.index), capacity)
        if not is_explained and (is_alike or (header.others and is_same_kind)):
            passed_over[own.may_be_a_cell].append(
                repr(header.names[own.index].strip() or f"column {own.index + 1}")
            )
    notes = []
    cure = f"if they are cells, name each column as {measure.name!r} is named"
    if passed_over[True]:
        notes.append(
            Note.warning("columns_unread", f"{name_some(passed_over[True])} not read; {cure}")
        )
    if passed_over[False] and header.others:
        notes.append(
            Note.info("columns_unread", f"{name_some(passed_over[False])}: taken for no cell")
        )
    return notes


def _is_like(numbers: np.ndarray, capacity: np.ndarray) -> bool:
    """In the same unit or one a thousand times off; but not the very same numbers."""
    both = (numbers > 0) & (capacity > 0)
    if not both.any():
        return False
    ratio = numbers[both] / capacity[both]
    ratio /= 1000.0 ** np.clip(np.round(np.log10(np.median(ratio)) / 3), -1, 1)
    is_near = (ratio > _LIKE_A_CAPACITY[0]) & (ratio < _LIKE_A_CAPACITY[1])
    return bool(is_near.mean() > 0.8 and not np.allclose(ratio, 1, rtol=0, atol=1e-6))
