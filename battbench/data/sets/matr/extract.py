"""The MATR extract: LFP/graphite cells of Severson et al. 2019 and Attia et al. 2020."""

import csv
import functools
import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.base.progress import progress_bar
from battbench.cell import Cell, Curves, Record
from battbench.data import remote
from battbench.data.summarise import RawCycle, summarise

NOMINAL_AH = 1.1
DISCHARGE_A = 4 * NOMINAL_AH
CURVE_SPAN_V = (3.5, 2.0)
BATCHES = {"severson": ("1", "2", "3"), "attia": ("4",)}
_FIRST_CYCLE = 2
_SUMMARY_COLUMNS = {
    "charge_ah": "QC",
    "charge_time_s": "chargetime",
    "resistance_ohm": "IR",
    "temperature_mean_c": "Tavg",
    "temperature_max_c": "Tmax",
}


@dataclass(frozen=True)
class Entry:
    """A row of the cell table, the authority on split, protocol and life."""

    cell: str
    batch: str
    split: str
    protocol: str
    cycle_life: str
    extract_file: str
    charge_file: str

    def labelled(self, record: Record) -> Cell:
        record = replace(record, protocol=self.protocol)
        return Cell(self.cell, record, int(self.cycle_life), f"batch {self.batch}", self.split)


@functools.cache
def entries() -> tuple[Entry, ...]:
    """The 168 cells in common use: b2c1, which failed at 148 cycles, is left out."""
    with (remote.MANIFESTS / "matr_cells.csv").open(encoding="utf-8", newline="") as file:
        return tuple(Entry(**row) for row in csv.DictReader(file))


def convert_extract(name: str) -> Iterator[Cell]:
    """The cells of `severson` or `attia`: capacity for life, and Q(V) for cycles 2 to 150."""
    chosen = [entry for entry in entries() if entry.batch in BATCHES[name]]
    with progress_bar(f"Fetching {name}", len(chosen)) as advance:
        summaries = _summaries() if name == "severson" else {}
        for entry in chosen:
            cycle, discharge_ah = _capacity(entry)
            content = remote.fetch(remote.find(f"/V_Q_curve/{entry.extract_file}"))
            curves_ah = pd.read_csv(io.BytesIO(content), header=None).to_numpy(np.float32).T
            curves = Curves(
                cycle=_FIRST_CYCLE + np.arange(len(curves_ah)),
                span_v=np.tile(CURVE_SPAN_V, (len(curves_ah), 1)),
                capacity_ah=np.ascontiguousarray(curves_ah),
            )
            record = Record(NOMINAL_AH, cycle, discharge_ah, discharge_curves=curves)
            measured: dict = {"discharge_a": np.full(len(cycle), DISCHARGE_A)}
            if entry.cell in summaries:
                summary = summaries[entry.cell].reindex(cycle)
                measured |= {name: summary[name].to_numpy() for name in summary}
            yield entry.labelled(replace(record, **measured))
            advance(1)


def convert_charge() -> Iterator[Cell]:
    """The 30 cells of batch 4 whose charge was published as time series, for every cycle."""
    chosen = [entry for entry in entries() if entry.charge_file]
    with progress_bar("Fetching attia_charge", len(chosen)) as advance:
        for entry in chosen:
            charges = _array(entry.charge_file).astype(float)
            record = summarise(
                (
                    RawCycle(cycle, minutes * 60, c_rate * NOMINAL_AH, voltage_v)
                    for cycle, (minutes, c_rate, voltage_v) in enumerate(charges.mT, start=1)
                ),
                NOMINAL_AH,
            )
            # The capacity published with these curves drifts to 0.02 Ah under the cycler's, so it
            # would cross the end of life early. It serves only for cycle 1, which the other lacks.
            first_ah = _array(entry.charge_file.replace("X/x_", "Y/y_"))[:1]
            known_ah = np.concatenate([first_ah, _capacity(entry)[1]])[: len(charges)]
            discharge_ah = np.full(len(charges), np.nan)
            discharge_ah[: len(known_ah)] = known_ah
            discharge_a = np.full(len(charges), DISCHARGE_A)
            yield entry.labelled(
                replace(record, discharge_ah=discharge_ah, discharge_a=discharge_a)
            )
            advance(1)


def _array(suffix: str) -> np.ndarray:
    return np.load(io.BytesIO(remote.fetch(remote.find(f"/{suffix}"))), allow_pickle=False)


def _capacity(entry: Entry) -> tuple[np.ndarray, np.ndarray]:
    content = remote.fetch(remote.find(f"/discharge_capacity/{entry.extract_file}"))
    table = np.loadtxt(io.BytesIO(content), delimiter=",")
    return table[:, 0].astype(int), table[:, 1].copy()


def _summaries() -> dict[str, pd.DataFrame]:
    """Per-cycle figures of batches 1 to 3 by cell: about 100 cycles, and whole lives in batch 1."""
    early = pd.read_csv(io.BytesIO(remote.fetch(remote.find("Battery Cycle Life.csv"))))
    early = early.astype({"cycle": int}).set_index(["battery_id", "cycle"])
    table = early.combine_first(_batch_one())[list(_SUMMARY_COLUMNS.values())]
    table.columns = pd.Index(list(_SUMMARY_COLUMNS))
    table["charge_time_s"] *= 60
    table = table.where(table > 0)  # The cycler wrote 0 for what it did not measure.
    return {str(cell): rows.droplevel(0) for cell, rows in table.groupby(level=0)}


def _batch_one() -> pd.DataFrame:
    import matio

    with tempfile.TemporaryDirectory() as folder:  # mat-io reads paths only.
        path = Path(folder, "batch1.mat")
        path.write_bytes(remote.fetch(remote.find("/MIT_Variables.mat")))
        tables = matio.load_from_mat(path)
    # The cells stand end to end, unnamed, each starting at a health of exactly 1.
    index = (tables["y"]["soh"] == 1).cumsum() - 1
    cycle = _FIRST_CYCLE + index.groupby(index).cumcount()
    keys = [("b1c" + index.astype(str)).rename("battery_id"), cycle.rename("cycle")]
    return tables["X"].set_index(keys)[["IR", "Tavg", "Tmax"]]
