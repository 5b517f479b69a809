"""The cell store: one HDF5 file per data set, converted once and then memory-mapped."""

import dataclasses
import json
import mmap
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from filelock import FileLock

from battbench.base.cache import home
from battbench.base.files import atomic_path
from battbench.base.notes import Note
from battbench.cell import Cell, Curves, Record, Series
from battbench.data.shielded_file import ShieldedFile
from battbench.errors import UserError

FORMAT_VERSION = 3
READABLE_VERSIONS = (1, 2, 3)
"""Each version added fields, so an earlier entry is one with their defaults. Before version 3, a
note was its text alone."""
_NESTED = {
    "record": Record,
    "discharge_curves": Curves,
    "charge_curves": Curves,
    "discharge_changes": Curves,
    "series": Series,
}


def stored(
    name: str, convert: Callable[[], Iterable[Cell]], former_names: Sequence[str] = ()
) -> list[Cell]:
    """The cells of the store `name`, which `convert` fills if it does not exist yet.

    Jobs that start together convert once. One that is killed leaves no store, and its lock dies
    with it. A store of an earlier version is read where it lies, and not rewritten. `former_names`
    are its other names in those versions.
    """
    path = home() / "stores" / f"{name}.v{FORMAT_VERSION}.h5"
    for version, stem in product(reversed(READABLE_VERSIONS[:-1]), (name, *former_names)):
        earlier = path.with_name(f"{stem}.v{version}.h5")
        if not path.exists() and earlier.exists():
            return read_store(earlier)
    if not path.exists():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(
                f"The cache folder {path.parent} cannot be made: {error.strerror}.\n"
                "Set BATTBENCH_HOME to a folder you can write to."
            ) from error
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                for abandoned in path.parent.glob(f".{path.name}.*.partial"):
                    abandoned.unlink()
                write_store(path, convert())
    return read_store(path)


def write_store(path: Path, cells: Iterable[Cell]) -> None:
    """Write cells one at a time, so that a generator never has them all in memory."""
    with (
        atomic_path(path) as scratch,
        ShieldedFile(scratch) as disk,
        h5py.File(disk, "w") as file,
    ):
        file.attrs["format_version"] = FORMAT_VERSION
        # Opening thousands of HDF5 objects is slow, so one index says where every array lies.
        index = []
        for at, cell in enumerate(cells):
            index.append(_write(file.create_group(f"{at:06d}"), cell))
            disk.check()
        file.attrs["index"] = json.dumps(index)


def read_store(path: Path) -> list[Cell]:
    """The cells of a store. Their arrays are read-only, and read from disk as they are used."""
    try:
        with h5py.File(path, "r", locking=False) as file, path.open("rb") as raw:
            version = file.attrs.get("format_version")
            if version not in READABLE_VERSIONS:
                raise UserError(
                    f"{path} has store format {version}, and this battbench reads formats "
                    f"up to {FORMAT_VERSION}. Upgrade battbench."
                )
            mapped = mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ)
            return [_read(entry, Cell, mapped) for entry in json.loads(file.attrs["index"])]
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise UserError(
            f"The cell store {path} is damaged ({error}).\nDelete it, and it will be rebuilt."
        ) from error


def _write(group: h5py.Group, content: Any) -> dict[str, Any]:
    """Write a dataclass's arrays, and return its entry in the index."""
    entry: dict[str, Any] = {}
    for field in dataclasses.fields(content):
        value = getattr(content, field.name)
        if dataclasses.is_dataclass(value):
            value = _write(group.create_group(field.name), value)
        elif isinstance(value, np.ndarray):
            numbers = (
                value.view(np.int64) if value.dtype.kind == "M" else value
            )  # HDF5 has no dates.
            offset = group.create_dataset(field.name, data=numbers).id.get_offset()
            value = {"shape": value.shape, "dtype": value.dtype.str, "offset": offset or 0}
        elif field.name == "notes":
            value = [note.to_dict() for note in value]
        elif field.name == "conditions":
            value = {name: _plain(one) for name, one in value.items()}
        entry[field.name] = _plain(value)
    return entry


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _read(entry: dict[str, Any], kind: type, mapped: mmap.mmap) -> Any:
    values = dict(entry)
    for name, value in entry.items():
        if isinstance(value, dict) and name in _NESTED:
            values[name] = _read(value, _NESTED[name], mapped)
        elif name == "notes":
            values[name] = tuple(Note(**one) if isinstance(one, dict) else one for one in value)
        elif isinstance(value, dict) and name != "conditions":
            values[name] = np.ndarray(value["shape"], value["dtype"], mapped, value["offset"])
        elif isinstance(value, list):
            values[name] = tuple(value)
    return kind(**values)
