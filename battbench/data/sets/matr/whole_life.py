"""MATR cells with a discharge curve for every cycle, as resampled for long-live-the-battery."""

from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.cell import Cell, Curves, Record
from battbench.data import remote
from battbench.data.sets.copies import tfrecord
from battbench.data.sets.copies.tables import read_table
from battbench.data.sets.matr.extract import CURVE_SPAN_V, DISCHARGE_A, NOMINAL_AH, entries

NOT_RUN = Note.warning(
    "reader_untested",
    "read from a file that battbench's authors could not download, and have not tested",
)


def convert_shortest() -> Iterator[Cell]:
    """The 36 cells of batch 2 whose files are pinned by SHA-256."""
    return _convert(remote.checksums(), "matr_whole_life")


def convert_others() -> Iterator[Cell]:
    """The other cells of batches 1 to 3, whose files are pinned by their hash in git."""
    for cell in _convert(remote.git_blobs(), "the other cells of matr_whole_life"):
        yield cell.with_notes(NOT_RUN)


def _convert(paths: Iterable[str], title: str) -> Iterator[Cell]:
    files = {PurePosixPath(path).stem: path for path in paths if path.endswith(".tfrecord")}
    chosen = [entry for entry in entries() if entry.cell in files]
    scales = read_table(remote.find("/scaling_factors.csv")).iloc[0]
    with progress_bar(f"Fetching {title}", len(chosen)) as advance:
        for entry in chosen:
            yield entry.labelled(_record(remote.fetch(files[entry.cell]), scales))
            advance(1)


def _record(content: bytes, scales: pd.Series) -> Record:
    examples = [tfrecord.example(payload) for payload in tfrecord.records(content)]

    def unscaled(name: str, scale_of: str | None = None) -> np.ndarray:
        return np.array([one[name] for one in examples], float) * scales[scale_of or name]

    # The files also hold `Remaining_cycles`, which is the answer, and is never read.
    cycle = unscaled("Current_cycle", "Remaining_cycles")[:, 0].round().astype(int) + 1
    resistance_ohm = unscaled("IR")[:, 0]
    span_v = np.tile(CURVE_SPAN_V, (len(cycle), 1))
    return Record(
        NOMINAL_AH,
        cycle,
        unscaled("QD")[:, 0].copy(),
        resistance_ohm=np.where(resistance_ohm > 0, resistance_ohm, np.nan),
        temperature_max_c=unscaled("Tdlin").max(axis=1),
        discharge_curves=Curves(cycle, span_v, unscaled("Qdlin").astype(np.float32)),
        discharge_a=np.full(len(cycle), DISCHARGE_A),
    )
