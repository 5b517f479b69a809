"""The NMC111 cells of Weng et al. 2021: two formations, each aged at two temperatures."""

from collections.abc import Iterator

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import FULL_DEPTH, experiment
from battbench.data.sets.copies.tables import labelled, read_table

LAB = "Michigan"
NOMINAL_AH = 2.36
ROOM_C, HOT_C = 25.0, 45.0
CONDITIONS = (
    experiment("Michigan formation", "NMC", "2.36 Ah")
    | FULL_DEPTH
    | {"charge_c": 1.0, "discharge_c": 1.0}
)
_UNLISTED_REPLICATES = {9: 8}
"""Replicates are numbered in tens, and this is the one that its ten lacks in the table."""
_UNLISTED = Note.warning(
    "conditions_inferred", "the authors' table leaves it out, so its group is taken from its number"
)


def convert() -> Iterator[Cell]:
    # This table's other columns look at the whole life.
    groups = read_table(remote.find("/correlation_data_2022.csv")).set_index("cellid")
    check_ups = read_table(remote.find("/summary_esoh_table_weng2021.csv"))
    for key, rows in check_ups.sort_values("cycle_number").groupby("cellid"):
        number = int(str(key))
        group = groups.loc[_UNLISTED_REPLICATES.get(number, number)]
        celsius = ROOM_C if group["is_room_temp_aging"] == 1 else HOT_C
        formation = "baseline" if group["is_baseline_formation"] == 1 else "fast"
        record = Record(
            NOMINAL_AH,
            rows["cycle_number"].to_numpy(int),
            rows["Qfull"].to_numpy(),
            protocol=f"{formation} formation, {celsius:g} °C",
            check_ups=True,
            end_of_life_of="first",
            conditions=CONDITIONS | {"temperature_c": celsius, "formation": formation},
        )
        notes = (_UNLISTED,) if number in _UNLISTED_REPLICATES else ()
        yield labelled(str(number), record, record.protocol, notes)
