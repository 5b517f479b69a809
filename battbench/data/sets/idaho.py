"""Idaho National Laboratory's single-layer NMC pouch cells of five designs, charged at 1C to 9C."""

import io
import re
import zipfile
from collections.abc import Iterator

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions, experiment
from battbench.data.sets.copies.tables import labelled, sheet_rows

LAB = "Idaho"
END_OF_LIFE = 0.9
_FILE = re.compile(r"/(?P<pack>P\d+)_[^/]*/Capacity_Cell(?P<number>\d+)\.csv$")
_DIPPING_PACK, _DIP_CYCLES = "P492", range(341, 376)
"""This pack's cells fall together here and come back, which would pass for their end of life."""
_NO_RATING = Note.info("no_rating", "it has no rating, so its first capacity is the nominal one")


def convert() -> Iterator[Cell]:
    tests = _tests()
    with zipfile.ZipFile(io.BytesIO(remote.fetch(remote.find("/Battery raw data.zip")))) as archive:
        for file in filter(None, map(_FILE.search, sorted(archive.namelist()))):
            table = pd.read_csv(io.BytesIO(archive.read(file.string)), index_col=0)
            conditions = tests[file["pack"], int(file["number"])]
            yield _cell(file["pack"], file["number"], table, conditions)


def _cell(pack: str, number: str, table: pd.DataFrame, conditions: Conditions) -> Cell:
    cycle, capacity_ah = table.iloc[:, 0].to_numpy(int), table.iloc[:, 1].to_numpy(float)
    notes = [_NO_RATING]
    if pack == _DIPPING_PACK:
        capacity_ah = np.where(np.isin(cycle, _DIP_CYCLES), np.nan, capacity_ah)
        text = f"cycles {_DIP_CYCLES[0]} to {_DIP_CYCLES[-1]} left out: its whole pack dips there"
        notes.append(Note.info("shared_dip", text))
    record = Record(
        float(capacity_ah[0]),
        cycle,
        capacity_ah,
        protocol=f"Idaho {pack}, {conditions['charge_c']:g}C",
        end_of_life=END_OF_LIFE,
        end_of_life_of="first",
        conditions=conditions,
    )
    return labelled(f"{pack}_{number}", record, pack, tuple(notes))


def _tests() -> dict[tuple[str, int], Conditions]:
    """By pack and number. The workbook's other columns say how each cell aged."""
    tests = {}
    sheets = sheet_rows(remote.fetch(remote.find("/Pouch cell_summary.xlsx")))
    for pack, (title, _, *rows) in sheets.items():
        (design,) = re.findall(r"\((.*)\)", title[0])
        kind = experiment(f"Idaho {pack}", "NMC") | {"cell_type": f"{design}, {pack}"}
        for number, rate, _, _, upper_v, *_ in rows:
            set_points = {"charge_c": float(rate.removesuffix("C")), "upper_v": upper_v}
            tests[pack, int(number)] = kind | set_points
    return tests
