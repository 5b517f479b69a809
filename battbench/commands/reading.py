"""The flags of every command that reads the user's files. Each has a `data.*` twin."""

import argparse
from dataclasses import fields
from typing import NoReturn

from battbench.cell import END_OF_LIFE_BASES
from battbench.data.cyclers.folder import Reading, read_cells
from battbench.data.cyclers.names import printable
from battbench.data.cyclers.options import CHOICES, Options
from battbench.errors import UserError

_HELP = {
    "layout": "which files are one cell (default: by their names and time stamps)",
    "current_sign": "what the sign of the current means",
    "date_order": "how to read dates such as 01/02/2024",
    "decimal": "the decimal mark",
}


class Parser(argparse.ArgumentParser):
    """Reports a mistake as every other is reported."""

    def error(self, message: str) -> NoReturn:
        raise UserError(printable(f"{message}.\nSee: {self.prog} --help"))


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add PATH, and a flag for each field of `Options`."""
    parser.add_argument(
        "path",
        metavar="PATH",
        help="a cycler file, a folder of one cell's files, or of cells, or a zip",
    )
    group = parser.add_argument_group("reading (in a run, --nominal-ah is data.nominal_ah, etc.)")
    group.add_argument(
        "--nominal-ah",
        type=float,
        metavar="X",
        help="rated capacity; default: from the first ordinary discharges",
    )
    group.add_argument(
        "--nominal-wh", type=float, metavar="X", help="rated energy, for tables in Wh"
    )
    group.add_argument(
        "--end-of-life",
        type=float,
        metavar="SHARE",
        help="life ends under this share of the capacity (default: 0.8)",
    )
    group.add_argument(
        "--end-of-life-of",
        choices=END_OF_LIFE_BASES,
        help="the rated capacity, or the cell's own when new (default: nominal)",
    )
    group.add_argument(
        "--cell-table",
        metavar="FILE",
        help="each cell's nominal_ah, group, temperature_c and the like (default: cells.csv)",
    )
    group.add_argument(
        "--columns",
        metavar="MAP",
        help="such as time=Zeit:min,current=Strom:mA,voltage=U:V, or a YAML file of the same",
    )
    for name, choices in CHOICES.items():
        group.add_argument(f"--{name.replace('_', '-')}", choices=choices, help=_HELP[name])
    group.add_argument("--encoding", metavar="NAME", help="of text files, such as cp1251")
    group.add_argument(
        "--ignore-saved",
        action="store_true",
        help="use neither the folder's battbench.yaml nor the cell table's leave_out",
    )


def read_from_flags(arguments: argparse.Namespace) -> Reading:
    """Read PATH as the flags say, and name the bad files on standard error."""
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    reading = read_cells(arguments.path, ignore_saved=arguments.ignore_saved, **options)
    reading.report_problems()
    return reading
