"""Splits a table by the columns that say which cell each row is of."""

from dataclasses import replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.options import flag
from battbench.data.cyclers.units import CELL_ROLES
from battbench.errors import UserError

_MOST_CELLS = 10_000


def split_cells(table: Table) -> list[Table]:
    """A table for each cell. `Cell 1` of two groups is two cells, if their cycles overlap."""
    tables = [table]
    for role in CELL_ROLES:
        tables = [own for whole in tables for own in _split(whole, role)]
    return tables


def _split(table: Table, role: str) -> list[Table]:
    if role not in table.values:
        return [table]
    codes = _filled_down(table.values.pop(role).astype(int), table.cells)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    names = [table.cells[codes[rows[0]]] for rows in groups]
    if len(groups) < 2:
        return [table]
    is_a_row_number = len(groups) > min(_MOST_CELLS, table.length / 2)
    is_named = not any(name.isdigit() or "." in name for name in names)
    if (
        is_a_row_number
        and is_named
        and role != "channel"
        and not table.values.keys() & {"cycle", "age"}
        and not table.header.is_series
    ):
        raise UserError(
            f"Going by {table.name(role)}, each row is another cell, so it shows no cell's fade. "
            f"If the rows are of one cell, give {flag('columns', f'{role}=none')}."
        )
    if role != "cell":
        if is_a_row_number:
            return [table]
        if not _overlap(table, groups):
            _note_a_change(table, role)
            return [table]
    if is_a_row_number or "" in names:
        raise UserError(
            f"Its column {table.name(role)} does not name a cell on every row. Fill it in, or "
            f"pass over it with {flag('columns', f'{role}=none')}."
        )
    tables = []
    for name, rows in zip(names, groups, strict=True):
        header = replace(
            table.header, cell=f"{table.header.cell}_{name}" if table.header.cell else name
        )
        tables.append(replace(table, header=header, notes=list(table.notes), rows=len(rows)))
        tables[-1].keep(rows)
    return tables


def _filled_down(codes: np.ndarray, names: list[str]) -> np.ndarray:
    """Merged cells name only the first row of each block."""
    if "" not in names:
        return codes
    named = np.flatnonzero(codes != names.index(""))
    if not len(named) or named[0] or len(np.unique(codes[named])) < len(named):
        return codes
    return np.repeat(codes[named], np.diff(named, append=len(codes)))


def _overlap(table: Table, groups: list[np.ndarray]) -> bool:
    """Whether the names share cycles or times, which one cell that changes channel would not."""
    header, labels = table.header, dict(table.values)
    if table.stamps_s:
        labels["date"] = np.full(table.length, np.nan)
        labels["date"][table.stamp_rows] = next(iter(table.stamps_s.values()))
        labels["date"] += labels.get("time_of_day", 0.0)
    is_log = header.is_series and not header.may_be_summary
    for role in ("date", "time", "cycle") if is_log else (header.axis_role,):
        if role in labels:
            own = [labels[role][rows][np.isfinite(labels[role][rows])] for rows in groups]
            if all(map(len, own)):
                firsts = {float(column[0]) for column in own}
                spans = np.array(sorted((column.min(), column.max()) for column in own))
                return bool(len(firsts) < len(groups) or (spans[1:, 0] < spans[:-1, 1]).any())
    return True


def _note_a_change(table: Table, role: str) -> None:
    name = table.header.columns[role].name
    text = (
        f"{name!r} changes while the test goes on: taken as one cell; if it names several, give "
        f"{flag('columns', f'cell={name}')}"
    )
    table.notes.append(Note.warning("several_cells", text))
