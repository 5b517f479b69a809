"""Tells what kind of file it is from its first bytes, and reads it."""

import importlib
import logging
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import pandas as pd

from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.header import SAMPLE_ROWS, NoTableError
from battbench.data.cyclers.columns.table import Table, frame_header, from_arrays, side_by_side
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.opening.archives import ZIP_START, is_document
from battbench.data.cyclers.opening.gamry import read_gamry
from battbench.data.cyclers.opening.matlab import read_matlab
from battbench.data.cyclers.opening.pickles import read_pickle
from battbench.data.cyclers.opening.text import read_text
from battbench.data.cyclers.opening.workbook import read_workbook
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_GAMRY = re.compile(rb"(\xef\xbb\xbf|\xff\xfe)?EXPLAIN\s")
_NOT_READ_IN_GZIP = (ZIP_START, _OLD_EXCEL, b"BIO-LOGIC MODULAR", b"PAR1", b"MATLAB ", b"\x89HDF")
_NOT_READ = {
    (
        b"\x00\x01\x00\x00Standard",
        b"SQLite format",
    ): "a cycler's database. Export it as CSV or xlsx",
    (b"\x89HDF",): "an HDF5 file. Save time, current and voltage as CSV or Parquet",
    (b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"BZh9"): "an archive, but no zip. Unpack it",
}


def read_tables(path: Path, options: Options) -> list[Table]:
    """The tables of measurements in a file. All that is wrong with it is a `UserError`."""
    with explained("file"):
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(32)
        with decoding.opened(path) as file:
            unpacked_start = file.read(32)
    if not start:
        raise NoTableError("It is empty. Export it again.")
    for starts, what in _NOT_READ.items():
        if start.startswith(starts):
            raise UserError(f"It is {what}.")
    if unpacked_start != start and unpacked_start.startswith(_NOT_READ_IN_GZIP):
        raise UserError("It is packed with gzip, and holds neither text nor a pickle. Unpack it.")
    if start.startswith(b"NEWARE") and b"\0" in start:
        return [_neware(path, ".nda", options)]
    if start.startswith(b"BIO-LOGIC MODULAR"):
        return [_biologic(path, options)]
    if start.startswith(b"PAR1"):
        return [_parquet(path, options)]
    if start.startswith(b"MATLAB "):
        with explained("MATLAB file"):
            return [read_matlab(path, options)]
    ending = path.name.lower().removesuffix(".gz")
    if _PICKLE.match(unpacked_start) or ending.endswith((".pkl", ".pickle")):
        with explained("pickle"):
            return [read_pickle(path, options)]
    if _GAMRY.match(start.replace(b"\0", b"")):
        with explained("Gamry file"):
            return [read_gamry(path, options)]
    if start.startswith(ZIP_START):
        with explained("workbook or archive"):
            members = limits.checked_members(path)
        if any(name.endswith(".ndc") for name in members):
            return [_neware(path, ".ndax", options)]
        if not is_document(members):
            raise UserError("It is a zip archive. Give it by itself, or end its name with .zip.")
    if is_workbook(start):
        with explained("workbook"):
            return read_workbook(path, options)
    with explained("text file"):
        return [read_text(path, options)]


def is_workbook(start: bytes) -> bool:
    return start.startswith((ZIP_START, _OLD_EXCEL))


@contextmanager
def explained(kind: str, cure: str = "Copy or export it again") -> Iterator[None]:
    """Parsers of binary files raise anything at all on a damaged one, even a Rust panic."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (UserError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if isinstance(error, OSError) and error.strerror:
            raise UserError(f"It cannot be read: {error.strerror}.") from error
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        raise UserError(
            f"This {kind} is damaged, or of a version that cannot be read ({detail}). {cure}."
        ) from error


def _parquet(path: Path, options: Options) -> Table:
    import pyarrow.parquet

    with explained("Parquet file"), pyarrow.parquet.ParquetFile(path) as file:
        names = file.schema_arrow.names
        first_rows = next(file.iter_batches(SAMPLE_ROWS), None)
        header = frame_header(
            names,
            options,
            None if first_rows is None else first_rows.to_pandas(ignore_metadata=True),
        )
        limits.check_cells(file.metadata.num_rows * len(header.indices))
        content = file.read([names[index] for index in header.indices])
        return side_by_side(header, lambda index: content[names[index]].to_pandas(), options)


def _neware(path: Path, suffix: str, options: Options) -> Table:
    library = _extra("NewareNDA", "neware")
    logging.getLogger("newarenda").addHandler(logging.NullHandler())
    with (
        explained("Neware file", "Export it from BTSDA as CSV or xlsx"),
        tempfile.TemporaryDirectory() as scratch,
    ):
        if path.suffix != suffix:  # The library goes by the name's ending.
            path = Path(shutil.copyfile(path, Path(scratch) / f"cell{suffix}"))
        frame = library.read(str(path), software_cycle_number=False, log_level="CRITICAL")
        return from_arrays("neware", frame.rename(columns=_NEWARE_NAMES), options)


_NEWARE_NAMES = {"Time": "Step Time (s)", "Voltage": "Voltage (V)"}


def _biologic(path: Path, options: Options) -> Table:
    library = _extra("galvani.BioLogic", "biologic")
    cure = "Export it from EC-Lab or BT-Lab as text (.mpt)"
    with explained("BioLogic file", cure), path.open("rb") as file:
        try:
            content = library.MPRfile(file)
        except NotImplementedError as error:
            raise UserError(
                f"It has a column that the library galvani does not know ({error}). {cure}."
            ) from error
        frame = pd.DataFrame(content.data)
        if started := getattr(content, "timestamp", None):
            frame["date"] = pd.Timestamp(started) + pd.to_timedelta(frame["time/s"], unit="s")
        return from_arrays("biologic", frame, options)


def _extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UserError(
            f"Reading it needs an extra: pip install 'battbench[{extra}]'. Or export it as text."
        ) from None
