"""One file's parts, kept in the cache so that a change to another file does not parse it again."""

import json
import zipfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from battbench.base.files import atomic_path
from battbench.base.notes import Note
from battbench.data.cyclers.cycling.part import Part
from battbench.data.cyclers.cycling.summaries import Kind
from battbench.errors import UserError

_ARRAYS_BY_NAME = ("values", "stamps_s")


class Parsed(NamedTuple):
    """`unread` has the reason for each cell or sheet that gave no part."""

    parts: list[Part]
    unread: dict[str, str]


def recall(place: Path, key: str) -> Parsed | None:
    """What `keep` left there, unless the key is another or the entry is damaged."""
    errors = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
    with suppress(*errors), place.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        index = json.loads(arrays["index"].tobytes())
        if index["key"] == key:
            return Parsed([_part(entry, arrays) for entry in index["parts"]], index["unread"])
    return None


def keep(place: Path, key: str, parsed: Parsed) -> None:
    arrays: dict[str, Any] = {}

    def stored(array: np.ndarray) -> str:
        arrays[name := str(len(arrays))] = array
        return name

    entries = [
        vars(part) | {"notes": [note.to_dict() for note in part.notes], "kind": asdict(part.kind)}
        for part in parsed.parts
    ]
    index = json.dumps(
        {"key": key, "parts": entries, "unread": parsed.unread},
        default=lambda value: stored(value) if isinstance(value, np.ndarray) else value.item(),
    )
    arrays["index"] = np.frombuffer(index.encode(), np.uint8)
    if any(array.dtype.hasobject for array in arrays.values()):
        return
    # A full or read-only cache costs time, not the result.
    with suppress(OSError, UserError), atomic_path(place) as scratch, scratch.open("wb") as file:
        np.savez(file, **arrays)


def _part(entry: dict[str, Any], arrays: Any) -> Part:
    """JSON has made lists of the tuples, and names of the arrays."""
    fields = {name: tuple(own) if isinstance(own, list) else own for name, own in entry.items()}
    for name in _ARRAYS_BY_NAME:
        fields[name] = {role: arrays[array] for role, array in entry[name].items()}
    fields["stamp_rows"] = arrays[entry["stamp_rows"]]
    fields["dates_s"] = {order: tuple(span) for order, span in entry["dates_s"].items()}
    fields["notes"] = [Note(**note) for note in entry["notes"]]
    fields["kind"] = Kind(**entry["kind"])
    return Part(**fields)  # type: ignore[arg-type]
