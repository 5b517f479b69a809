"""The groups of a test: cells that share their values of one or two columns of the cell table."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from battbench.base.notes import Note
from battbench.cell import AXES, CONDITIONS, Cell
from battbench.data.cyclers.cells.cell_table import meaning_of
from battbench.data.cyclers.names import natural
from battbench.errors import UserError, name_some

ALL, NOT_GIVEN = "all cells", "(not given)"
_MOST_FACTORS = 2
_UNEVEN_SHARE = 0.2
_NUMBER = r"-?[0-9]+(\.[0-9]+)?"
_SET_POINTS = (*CONDITIONS, "cell_type")


@dataclass(frozen=True, eq=False)
class Group:
    """
    Attributes:
        levels: its value of each factor.
        measure: what its lives count, and up to where. Only lives of one measure are compared.
    """

    name: str
    levels: tuple[str, ...]
    measure: str
    cells: list[Cell]


def columns_of(cells: Sequence[Cell]) -> list[str]:
    """The columns that the cells can be grouped by."""
    conditions = sorted({name for cell in cells for name in cell.record.conditions})
    names = dict.fromkeys(["group", *conditions, "protocol"])
    return [name for name in names if any(value_of(cell, name) for cell in cells)]


def value_of(cell: Cell, column: str) -> str:
    """As text, which is empty if the cell has no such value."""
    built_in = {"group": cell.group, "protocol": cell.record.protocol}
    value = cell.record.conditions.get(column, built_in.get(column, ""))
    return value if isinstance(value, str) else f"{value:.12g}".replace("nan", "")


def chosen_factors(
    cells: Sequence[Cell], by: str | Sequence[str] | None
) -> tuple[tuple[str, ...], list[Note]]:
    """The columns of `by` that exist. Unless any is asked for, it is `group`, if that varies."""
    asked = list(dict.fromkeys([by] if isinstance(by, str) else by or ()))
    if not asked:
        return ("group",) * (len({cell.group for cell in cells}) > 1), []
    if len(asked) > _MOST_FACTORS:
        raise UserError(f"Cells are grouped by one column or two, not by {name_some(asked)}.")
    known = columns_of(cells)
    by_spelling = {_spelling(name): name for name in known}
    factors, notes = [], []
    for name in asked:
        if found := name if name in known else by_spelling.get(_spelling(name)):
            factors.append(found)
            continue
        if (meaning := meaning_of(name)) in known:
            factors.append(meaning)
            notes.append(Note.info("column_renamed", f"The column '{name}' is read as {meaning}."))
            continue
        cure = f"Choose from: {', '.join(known)}." if known else "Add it to the cell table."
        text = f"No cell has a value of '{name}', so they cannot be compared by it. {cure}"
        notes.append(Note.warning("no_such_column", text))
    return tuple(dict.fromkeys(factors)), notes


def grouped(cells: Sequence[Cell], factors: Sequence[str]) -> list[Group]:
    """In the order of their names, with numbers by size. Nothing depends on the cells' order."""
    members = defaultdict(list)
    for cell in sorted(cells, key=lambda cell: cell.id):
        levels = tuple(value_of(cell, factor) or NOT_GIVEN for factor in factors)
        members[levels, _measure(cell)].append(cell)
    measures = defaultdict(list)
    for levels, measure in members:
        measures[levels].append(measure)
    groups = []
    for (levels, measure), own in members.items():
        name = name_of(factors, levels) + ending_of(measure, measures[levels])
        groups.append(Group(name, levels, measure, own))
    return sorted(groups, key=lambda group: (*map(in_order, group.levels), group.measure))


def name_of(factors: Sequence[str], levels: Sequence[str]) -> str:
    if len(levels) < 2:
        return "".join(levels) or ALL
    quoted = (f'"{level}"' if " / " in level else level for level in levels)
    return " / ".join(map(with_its_column, factors, quoted))


def ending_of(measure: str, measures: Sequence[str]) -> str:
    """What a name needs, to be told from its namesakes of the other `measures`."""
    if len(measures) == 1:
        return ""
    do_units_differ = len(set(map(unit_of, measures))) == len(measures)
    return f" ({unit_of(measure) if do_units_differ else measure})"


def unit_of(measure: str) -> str:
    return measure.partition(" to ")[0]


def with_its_column(factor: str, level: str) -> str:
    """A bare number says little."""
    return f"{factor} {level}" if re.fullmatch(_NUMBER, level) else level


def in_order(text: str) -> tuple[float, list[str]]:
    """A key that puts -5 before 10, and lot 2 before lot 10."""
    number = float(text) if re.fullmatch(_NUMBER, text) else float("inf")
    return number, natural(text)


def grouping_notes(groups: Sequence[Group], factors: Sequence[str]) -> Iterator[Note]:
    """Where the groups are not what a comparison or a Weibull fit takes them for."""
    if len(measures := sorted({group.measure for group in groups})) > 1:
        text = (
            f"The lives are of different kinds: {'; '.join(measures)}. Each kind has groups of "
            "its own, and is compared with no other."
        )
        yield Note.warning("mixed_axes", text)
    if blank := [c.id for group in groups if NOT_GIVEN in group.levels for c in group.cells]:
        text = f"Not compared, for want of a value of {' or '.join(factors)}: {name_some(blank)}."
        yield Note.warning("group_not_given", text)
    if alone := [group.name for group in groups if len(group.cells) == 1]:
        whose = f" for {name_some(alone)}" * (alone != [ALL])
        text = f"One cell shows no spread, so there are no bounds, B10 or verdict{whose}."
        yield Note.warning("group_of_one", text)
    for column in (name for name in (*_SET_POINTS, "group") if name not in factors):
        given = ((g.name, filter(None, (value_of(c, column) for c in g.cells))) for g in groups)
        values = {name: Counter(own) for name, own in given}
        if mixed := [name for name, own in values.items() if len(own) > 1]:
            text = (
                f"The cells of {name_some(mixed)} differ in {column}, so they are not replicates, "
                f"and their B10 is that of a mixture. Group by {column} too."
            )
            yield Note.warning("not_replicates", text)
        # A group's name is often made of the factors, and so differs where they do.
        if column != "group" and _are_mixed_unevenly(list(values.values())):
            text = f"The groups also differ in {column}, which may be why their lives do."
            yield Note.warning("confounded", text)


def _are_mixed_unevenly(values: Sequence[Counter[str]]) -> bool:
    """Whether some value of a condition is much commoner in one group than in another."""
    given = [own for own in values if own]
    shares = ([own[value] / own.total() for own in given] for value in set().union(*given))
    return any(max(own) - min(own) > _UNEVEN_SHARE for own in shares)


def _measure(cell: Cell) -> str:
    return f"{AXES[cell.record.axis]} to {cell.record.end_of_life_text}"


def _spelling(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
