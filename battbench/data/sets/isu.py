"""The ISU-ILCC NMC cells (Li et al. 2024), with a check-up every week."""

from collections.abc import Iterator

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tables import labelled, read_table, rounded_up

LAB = "Iowa State"
NOMINAL_AH = 0.25
CONDITIONS = experiment("Iowa State", "NMC", "0.25 Ah") | {"temperature_c": 30.0}


def convert() -> Iterator[Cell]:
    check_ups = read_table(remote.find("/NMC_data.csv")).groupby("cellID")
    # This table's other columns look at week 3 or at the whole life, its depth of discharge too.
    columns = ["Cell", "Group", "Chg C-rate", "Dchg C-rate", "Q_initial"]
    cells = read_table(remote.find("/feature_all.csv"))[columns]
    for name, group, charge_c, discharge_c, first_ah in cells.itertuples(index=False):
        rows = check_ups.get_group(name).sort_values("numRPTs")
        cycle = rounded_up(rows["Ah_throughput"] / (2 * NOMINAL_AH))
        record = Record(
            NOMINAL_AH,
            cycle,
            rows["qdis"].to_numpy() * first_ah,
            protocol=f"{group}: {charge_c:g}C / {discharge_c:g}C",
            axis="full_cycles",
            check_ups=True,
            conditions=CONDITIONS | {"charge_c": charge_c, "discharge_c": discharge_c},
        )
        yield labelled(name, record, group)
