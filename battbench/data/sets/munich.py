"""The cycled NCA cells of Stroebl et al. 2024, with discharge Q(V) at every check-up."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from battbench.cell import Cell, Curves, Record
from battbench.data import remote
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tables import labelled, read_table, rounded_up, tables_in

LAB = "Munich"
NOMINAL_AH = 4.9
END_OF_LIFE = 0.9
CONDITIONS = experiment("Munich", "NCA", "4.9 Ah")
CURVE_SPAN_V = (4.0, 2.5)
_COLUMNS = ["amb_temp_tp", "soc_max_tp", "dod_tp", "c_ch_tp", "c_dch_tp"]


def convert() -> Iterator[Cell]:
    tests = read_table(remote.find("/experiments_meta.csv")).set_index(["stage", "serial"])
    conditions = dict(zip(tests.index, tests[_COLUMNS].to_numpy().tolist(), strict=True))
    for path, table in tables_in("Trajectory_Ah_throughput", "munich"):
        stage = int(path.parents[1].name.removeprefix("Stage_"))
        celsius, top, depth, charge_c, discharge_c = conditions[stage, path.stem]
        throughput_ah, capacity_ah, _ = table.dropna().to_numpy().T
        cycle = rounded_up(throughput_ah / (2 * NOMINAL_AH))
        record = Record(
            NOMINAL_AH,
            cycle,
            capacity_ah.copy(),
            discharge_curves=_curves(path.parents[1] / "Interpolated_QV_curve" / path.name, cycle),
            # Several test points repeat another's conditions, so replicates are named by those.
            protocol=f"{celsius:g} °C, {top - depth:.0%} to {top:.0%}, "
            f"{charge_c:g}C / {discharge_c:g}C",
            axis="full_cycles",
            check_ups=True,
            end_of_life=END_OF_LIFE,
            end_of_life_of="first",
            conditions=CONDITIONS
            | {
                "temperature_c": celsius,
                "charge_c": charge_c,
                "discharge_c": discharge_c,
                "soc_min": round(top - depth, 6),
                "soc_max": top,
            },
        )
        yield labelled(f"S{stage}_{path.stem}", record, f"stage {stage}")


def _curves(path: PurePosixPath, cycle: np.ndarray) -> Curves | None:
    if str(path) not in remote.checksums():
        return None
    # The file has a column for each check-up, negative, and from the lowest voltage up.
    capacity_ah = -read_table(str(path)).to_numpy(np.float32)[::-1].T
    return Curves(cycle, np.tile(CURVE_SPAN_V, (len(cycle), 1)), np.ascontiguousarray(capacity_ah))
