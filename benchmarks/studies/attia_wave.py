"""Why the elastic net misses on attia: each feature left out, and the batch's wave."""

import numpy as np
import pandas as pd
from study import cells_of, figure, run

import battbench
from battbench.inputs.features import Features
from battbench.inputs.qv_matrix import QvMatrix

PARTS = ("train", "secondary", "attia")
KURTOSIS = "delta_q_log_kurtosis"

cells = cells_of("matr")
names = list(battbench.method("elastic_net").input.names)


def seen(input: battbench.Input, part: str, cycle: int = 100) -> np.ndarray:
    return np.array([input(cell.view(cycle)) for cell in cells if cell.part == part])


def rmse_by_part(kept: list[str]) -> dict[str, float]:
    metrics = run("elastic_net", cells, split="severson", input={"names": kept}).metrics
    return {f"RMSE {part}": metrics[part]["cycle_life"]["rmse"] for part in ("primary", *PARTS[1:])}


rows = [{"left out": "none", **rmse_by_part(names)}]
for name in names:
    train, attia = (seen(Features("discharge", (name,)), part) for part in ("train", "attia"))
    rows.append(
        {
            "left out": name,
            **rmse_by_part([other for other in names if other != name]),
            "attia's mean, in training deviations": (attia.mean() - train.mean()) / train.std(),
        }
    )

change, kurtosis = QvMatrix("discharge", rows=1, points=1000), Features("discharge", (KURTOSIS,))
cycles = range(40, 151, 2)
with figure("attia_wave", pd.DataFrame(rows), panels=2) as (left, right):
    voltage = change.axes(cells[0].view(100))[1]
    for part in PARTS:
        left.plot(voltage.values, 100 * np.median(seen(change, part)[:, 0], axis=0), label=part)
        right.plot(cycles, [np.median(seen(kurtosis, part, cycle)) for cycle in cycles])
    left.axhline(0, color="black", lw=0.8)
    left.set(xlabel=voltage.label, ylabel="median Q100 − Q10 (% of nominal)")
    left.legend()
    right.axvline(100, color="black", lw=0.8)
    right.set(xlabel="cycle observed", ylabel=f"median {KURTOSIS}")
