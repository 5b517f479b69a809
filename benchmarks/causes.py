"""Finds the causes of two poor scores, by hiding parts of the input. One seed, no intervals.

These runs score test cells, so they explain a row and choose no setting.
Usage: python benchmarks/causes.py [batlinet] [capsule_net]
"""

import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import battbench
from battbench.cell import Cell, Record
from battbench.inputs.capacity_grid import CapacityGrid

PLATEAU_END = 0.8
"""In nominal capacities. Beyond it, the voltage of MATR's discharge falls steeply."""
QUICK = {"interval.method": "none", "threads": 1, "split": "severson"}


@dataclass(frozen=True)
class Stretch(CapacityGrid):
    """The plateau of the discharge alone, or its steep end alone."""

    plateau: bool = True

    def __call__(self, view: Record) -> np.ndarray:
        on_plateau = np.asarray(self.axes(view)[-1].values) < PLATEAU_END
        return super().__call__(view) * (on_plateau == self.plateau)


def show(label: str, method: battbench.Method, cells: list[Cell], **settings: Any) -> None:
    table = battbench.run(replace(method, seeds=(0,)), cells, **QUICK | settings).predictions
    tested = table.query("seed == 'all' and output == 'cycle_life' and part != 'train'")
    for part, own in tested.dropna(subset="truth").groupby("part"):
        error = own["prediction"] - own["truth"]
        rmse = np.sqrt(np.mean(error**2))
        print(f"{label}, {part}: RMSE {rmse:.0f}, bias {error.mean():+.0f}", flush=True)


def batlinet(cells: list[Cell]) -> None:
    given = battbench.method("batlinet")
    for label, plateau in (("the plateau alone", True), ("the steep end alone", False)):
        show(label, replace(given, input=Stretch(**vars(given.input), plateau=plateau)), cells)
    show("as given", given, cells)
    show(
        "without the filter of glitches",
        battbench.method("batlinet", model={"clean": False}),
        cells,
    )


def capsule_net(cells: list[Cell]) -> None:
    any_cycle: dict[str, Any] = {"observe": "all", "stride": 10, "last_cycle": 140}
    against_time = battbench.method("capsule_net", input={"by_voltage": False})
    protocol = cells[0].record.protocol
    alike = [replace(cell, record=replace(cell.record, protocol=protocol)) for cell in cells]
    show("as given", battbench.method("capsule_net"), cells, **any_cycle)
    show("against time", against_time, cells, **any_cycle)
    show("against time, with one protocol drawn for all", against_time, alike, **any_cycle)


if __name__ == "__main__":
    for study in (batlinet, capsule_net):
        if study.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(study.__name__)
            study(list(battbench.load("severson", protocols="measured")))
