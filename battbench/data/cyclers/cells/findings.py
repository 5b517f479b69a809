"""What was found in a batch of files: its cells, where each came from, and what failed."""

from dataclasses import dataclass, field

from battbench.cell import Cell


@dataclass(frozen=True)
class Origin:
    """Where a cell came from.

    Attributes:
        files: in the order of time, from the path that was given.
        rows: data rows in them, before any cleaning.
        voltage_v: the lowest and highest voltage; None for a table of capacities.
        columns: for each role, the `name` of its column in the first file, and its `unit`.
        sheet: its name in a workbook that has several.
    """

    format: str
    files: list[str]
    rows: int
    voltage_v: list[float] | None
    columns: dict[str, dict[str, str]]
    sheet: str = ""


@dataclass
class Measured:
    """Cells with no nominal capacity or cleaning yet, and no life unless they died.

    Attributes:
        failed: for each file that could not be read, why.
        tableless: those of `failed` that hold no table at all.
        unread: for each cell that could not be read, though others in its file could, why.
        parsed: the files that were parsed, as the cache had nothing of them as they are now.
    """

    cells: list[Cell] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)
    tableless: list[str] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)
    parsed: list[str] = field(default_factory=list)


def within(file: str, cell: str) -> str:
    """What messages call one of the cells in a file."""
    return f"{file} ({cell})"
