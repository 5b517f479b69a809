"""`data.edition=full`: the cells of the MATR cell table, from the official batch files."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from battbench.base.cache import code_digest, digest
from battbench.base.notes import Note
from battbench.base.progress import console, progress_bar
from battbench.cell import END_OF_LIFE_FRACTION, Cell, Record
from battbench.data.life import first_cycle_under
from battbench.data.sets.matr.extract import BATCHES, NOMINAL_AH, Entry, entries
from battbench.data.sets.matr.official_files import PUBLISHED, Batch, checksum, fetch, find
from battbench.data.sets.matr.official_layout import Test, count_tests, read_test
from battbench.data.sets.matr.official_record import build_record
from battbench.data.store import stored
from battbench.errors import UserError, name_some

CONTINUATIONS = {"b1c0": 7, "b1c1": 8, "b1c2": 9, "b1c3": 15, "b1c4": 16}
"""The entry of batch 2 in which each of these cells ran on."""
FINISHED_AH = 0.885
"""The authors count a test that stopped at or under this capacity as finished."""
LIFE_TOLERANCE_CYCLES = 3
"""The table has the first low cycle and our rule a median, so the two can differ slightly."""
_NEARLY_FINISHED_AH = 0.89
_JOIN_STEP_AH = 0.05
_CODE = (
    "data/sets/matr",
    "data/manifests/matr_cells.csv",
    "data/summarise.py",
    "data/life.py",
)
_RELEASED_CODE = (
    "3e2e1603f05f46dfb6a806c22dbe4f0daf6cbea95e6768f7111f5018542d04bf",
    "5005ab363738e072603fb2c3ad83acfeedbad5285e6d5d6954f2fc23cbe44a8f",
)
"""The digests of that code in the names of released stores, which took 11 GB of files to make."""


@dataclass(frozen=True)
class _File:
    batch: Batch
    path: Path
    tests: int
    published: bool


def load_official(name: str, folder: Path | None = None) -> list[Cell]:
    """The cells of `severson` or `attia`, from the files in `folder` or else by download."""
    batches = [PUBLISHED[number] for number in BATCHES[name]]
    own = {batch: find(batch, folder) for batch in batches} if folder else {}
    for batch, path in own.items():
        count_tests(path, batch)  # A wrong file is refused before gigabytes are hashed.
    sums = {batch: checksum(own[batch]) if own else batch.sha256 for batch in batches}

    def convert() -> Iterator[Cell]:
        files = {}
        for batch in batches:
            path = own.get(batch) or fetch(batch)
            published = sums[batch] == batch.sha256
            files[batch.number] = _File(batch, path, count_tests(path, batch), published)
        return _convert(name, files)

    store, *released = (
        f"{name}-full-{digest(list(sums.values()), code)[:12]}"
        for code in (code_digest(*_CODE), *_RELEASED_CODE)
    )
    cells = stored(store, convert, former_names=released)
    if not cells:
        raise UserError(f"The files in {folder} hold no cell of {name}.\nCheck data.path.")
    _warn(name, cells, [path for batch, path in own.items() if sums[batch] != batch.sha256])
    return cells


def recorded_life(record: Record) -> int | None:
    """The life that a record shows. Batches 1 and 3 stop one cycle short of it."""
    limit_ah = END_OF_LIFE_FRACTION * NOMINAL_AH
    cycle, capacity_ah = record.measured("discharge_ah")
    if (life := first_cycle_under(cycle, capacity_ah, limit_ah)) is not None:
        return life
    # The cycle before the last must be close too, or a final dip would pass for an end of life.
    if len(cycle) < 2 or not limit_ah <= capacity_ah[-2] <= _NEARLY_FINISHED_AH:
        return None
    if capacity_ah[-1] > FINISHED_AH:
        return None
    return int(cycle[-1]) + int(capacity_ah[-1] >= limit_ah)


def _convert(name: str, files: dict[str, _File]) -> Iterator[Cell]:
    chosen = [entry for entry in entries() if entry.batch in files]
    with progress_bar(f"Converting {name}", len(chosen)) as advance:
        for entry in chosen:
            if cell := _cell(entry, files):
                yield cell
            advance(1)


def _cell(entry: Entry, files: dict[str, _File]) -> Cell | None:
    places = [(files[entry.batch], int(entry.cell.partition("c")[2]))]
    if places[0][1] >= places[0][0].tests:
        return None
    notes = []
    if (later := CONTINUATIONS.get(entry.cell)) is not None:
        if later < files["2"].tests:
            places.append((files["2"], later))
        else:
            text = f"its continuation b2c{later} is not in the file of batch 2"
            notes.append(Note.warning("continuation_missing", text))
    tests = [read_test(file.path, file.batch, index) for file, index in places]
    record, repairs = build_record(tests)
    if record is None:
        return None
    notes += [
        Note.warning(
            "unpublished_file",
            f"the file of batch {file.batch.number} does not have the published checksum",
        )
        for file, _ in places
        if not file.published
    ]
    notes += [*repairs, *_signs_of_another_cell(entry, tests)]

    life: int | None = int(entry.cycle_life)
    shown = recorded_life(record)
    if shown is None or abs(shown - int(entry.cycle_life)) > LIFE_TOLERANCE_CYCLES:
        found = f"life {shown} is from the record" if shown else "censored by the record"
        text = f"{found}, which disagrees with the cell table's life of {life}"
        notes.append(Note.warning("life_disagrees", text))
        life = shown
    simulated = any(test.simulated for test in tests)
    return replace(entry.labelled(record), cycle_life=life, simulated=simulated, notes=tuple(notes))


def _signs_of_another_cell(entry: Entry, tests: list[Test]) -> Iterator[Note]:
    """Signs that the entries are not the cell that their place in the file says."""

    def figures(protocol: str) -> list[float]:
        return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", protocol)]

    if (policy := tests[0].policy) and figures(policy) != figures(entry.protocol):
        text = f"the file gives its protocol as {policy}, and the cell table as {entry.protocol}"
        yield Note.warning("doubtful_protocol", text)
    if len(tests) > 1:
        before_ah, after_ah = (ah[ah > 0] for ah in (test.summary["QDischarge"] for test in tests))
        if len(before_ah) and len(after_ah):
            step_ah = np.median(after_ah[:3]) - np.median(before_ah[-3:])
            if abs(step_ah) > _JOIN_STEP_AH:
                text = f"capacity steps by {step_ah:+.2f} Ah where its continuation is joined"
                yield Note.warning("step_at_join", text)


def _warn(name: str, cells: list[Cell], altered: list[Path]) -> None:
    """Said at every load, since a stored conversion is as doubtful as a new one."""
    lives = {e.cell: int(e.cycle_life) for e in entries() if e.batch in BATCHES[name]}
    present = {cell.id for cell in cells}
    for fault, names in (
        ("files without the published checksum", [path.name for path in altered]),
        ("cells missing from the files", [cell for cell in lives if cell not in present]),
        (
            "lives taken from the record, which disagrees with the cell table",
            [cell.id for cell in cells if cell.cycle_life != lives[cell.id]],
        ),
    ):
        if names:
            console.print(f"Warning: {name} has {fault}: {name_some(names)}.")
