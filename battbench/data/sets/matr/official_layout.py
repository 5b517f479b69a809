"""The layout of an official MATR batch file: a MATLAB 7.3 struct array, which is HDF5.

Values come out in the file's own units: minutes, C-rate, volts, Ah, ohms and °C.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from battbench.data.sets.matr.official_files import OTHER_EXPERIMENT, OTHER_EXPERIMENT_DATE, Batch
from battbench.errors import UserError

SUMMARY_FIELDS = ("QDischarge", "QCharge", "IR", "Tavg", "Tmax", "chargetime")
SAMPLE_FIELDS = ("t", "I", "V", "Qc", "Qd")
SIMULATED_MARK = "battbench_simulated"
"""An attribute of generated files, so that their cells are never reported as real."""
_BATCH_FIELDS = ("summary", "cycles", "Vdlin", "policy_readable")


@dataclass(frozen=True)
class Test:
    """One entry of a batch: a cell's test, or the continuation of one.

    Attributes:
        summary: each of `SUMMARY_FIELDS`, with one value per cycle.
        cycles: for each cycle, `SAMPLE_FIELDS` and `Qdlin`. They are empty if it was not kept.
        grid_v: the voltages of `Qdlin`.
    """

    summary: dict[str, np.ndarray]
    cycles: list[dict[str, np.ndarray]]
    grid_v: np.ndarray
    policy: str
    simulated: bool


def count_tests(path: Path, batch: Batch) -> int:
    """How many entries the file holds, once it is seen to be laid out as this batch."""
    with _opened(path, batch) as file:
        counts = {file[f"batch/{name}"].size for name in _BATCH_FIELDS}
        if len(counts) > 1:
            raise ValueError("the fields of 'batch' differ in length")
        date = _text(file["batch_date"]) if "batch_date" in file else ""
    (count,) = counts
    if re.fullmatch(r"\d{4}-\d\d-\d\d", date) and date != batch.date:
        fault = f"it is dated {date} inside, not {batch.date}."
        fault += f"\n{OTHER_EXPERIMENT}" if date == OTHER_EXPERIMENT_DATE else ""
    elif count > batch.cells:
        fault = f"it holds {count} cells, and that batch has {batch.cells}."
    else:
        return count
    raise UserError(f"{path} is not batch {batch.number}: {fault}\nReplace it with {batch.url}")


def read_test(path: Path, batch: Batch, index: int) -> Test:
    """Entry `index`. The file is opened anew for each, which empties HDF5's caches."""
    with _opened(path, batch) as file:
        entry = {name: file[file[f"batch/{name}"][()].flat[index]] for name in _BATCH_FIELDS}
        summary = {name: _vector(entry["summary"][name].id) for name in SUMMARY_FIELDS}
        if len({len(values) for values in summary.values()}) > 1:
            raise ValueError(f"the summary columns of entry {index} differ in length")
        names = (*SAMPLE_FIELDS, "Qdlin")
        cycles = [
            {
                name: _vector(h5py.h5r.dereference(reference, file.id))
                for name, reference in zip(names, references, strict=True)
            }
            for references in zip(*(entry["cycles"][name][()].flat for name in names), strict=True)
        ]
        grid_v = _vector(entry["Vdlin"].id)
        steps_v = np.diff(grid_v)
        if not len(steps_v) or not ((steps_v > 0).all() or (steps_v < 0).all()):
            raise ValueError(f"Vdlin of entry {index} is not a grid of voltages")
        policy = _text(entry["policy_readable"])
        return Test(summary, cycles, grid_v, policy, SIMULATED_MARK in file.attrs)


@contextmanager
def _opened(path: Path, batch: Batch) -> Iterator[h5py.File]:
    cure = f"Replace it with {batch.url} ({batch.size_bytes:,} bytes)."
    try:
        if not h5py.is_hdf5(path):
            raise UserError(f"{path} is not a MATLAB 7.3 (HDF5) file.\n{cure}")
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, RuntimeError) as error:
        raise UserError(f"{path} is cut off or damaged: {error}.\n{cure}") from error
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise UserError(f"{path} is not laid out as a MATR batch: {error}.\n{cure}") from error


def _vector(dataset: h5py.h5d.DatasetID) -> np.ndarray:
    """A row or a column as a flat array. A batch has 200,000, too many for h5py's slower API."""
    shape = dataset.shape
    # In place of an empty array, MATLAB writes its two dimensions.
    if 0 in shape or (shape == (2,) and h5py.h5a.exists(dataset, b"MATLAB_empty")):
        return np.empty(0)
    if sum(length > 1 for length in shape) > 1:
        raise ValueError(f"an array of shape {shape} stands where a row or a column should")
    values = np.empty(shape)
    dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, values, h5py.h5t.NATIVE_DOUBLE)
    return values.ravel()


def _text(dataset: h5py.Dataset) -> str:
    """A MATLAB character array; empty for anything else, such as an opaque `string` object."""
    if getattr(dataset, "dtype", None) != np.uint16:
        return ""
    return "".join(map(chr, dataset[()].ravel())).strip()
