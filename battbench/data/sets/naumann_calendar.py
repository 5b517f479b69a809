"""The stored LFP cells of Naumann et al. 2018: the mean capacity of three for each condition."""

import re
from collections.abc import Iterator

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets import naumann_cycle
from battbench.data.sets.conditions import experiment, in_storage, of_replicates
from battbench.data.sets.copies.tables import labelled, read_sheets, rounded_up

LAB = naumann_cycle.LAB
NOMINAL_AH = 3.0
END_OF_LIFE = 0.9
CONDITIONS = experiment("Naumann storage", "LFP", "3 Ah")
_TEST_POINT = re.compile(r"TP_(\d+)°C,([\d.]+)%SOC")


def convert() -> Iterator[Cell]:
    content = remote.fetch(remote.find("/DischargeCapacity.xlsx"))
    (table,) = read_sheets(content, header=1).values()
    day = rounded_up(table.pop("Storage time / hours") / 24)
    for column, capacity_ah in table.items():
        ((celsius, percent),) = _TEST_POINT.findall(str(column))
        stored = in_storage(float(percent) / 100) | {"temperature_c": float(celsius)}
        record = Record(
            NOMINAL_AH,
            day,
            capacity_ah.to_numpy(float),
            protocol=f"Naumann {celsius} °C, stored at {percent}%",
            axis="days",
            check_ups=True,
            end_of_life=END_OF_LIFE,
            end_of_life_of="first",
            conditions=CONDITIONS | stored,
        )
        name = f"{celsius}C_{percent}SOC"
        yield labelled(name, record, f"{celsius} °C", (of_replicates("mean", 3),))
