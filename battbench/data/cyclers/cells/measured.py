"""What a batch of files says by itself, kept in the cache until a file or the code changes."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from battbench.base.cache import code_digest, digest, home
from battbench.base.files import write_json
from battbench.data.cyclers.cells.batches import Batch, file_state
from battbench.data.cyclers.cells.findings import Measured, Origin
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

if TYPE_CHECKING:
    from battbench.data.cyclers.cells.parsed import Parsed

FORMAT_VERSION = 1
CACHED_FROM_BYTES = 2**18
"""Smaller batches are put together from their files' parts faster than a store is opened."""


def measured(
    batch: Batch,
    root: Path,
    options: Options,
    own_options: Mapping[str, Options] | None = None,
    advance: Callable[[float], None] = lambda files: None,
) -> Measured:
    """`batch` as cells, with its files named from `root`. Some may have `own_options`."""
    names, sources = batch.names_from(root), batch.sources or batch.files
    by_file = [_for_parsing((own_options or {}).get(name, options)) for name in names]
    if sum(file_state(file)[0] for file in batch.files) < CACHED_FROM_BYTES:
        return _read(batch, root, by_file, advance, keeps_parts=True)

    from battbench.data.store import read_store, write_store

    # One place for each batch, so that a file which grows every day does not fill the disk.
    place = digest(str(root.resolve()), str(sources[0].resolve()), names[0], by_file[0])[:20]
    states = [file_state(file) for file in sources]
    key = digest(names, batch.folder, batch.whole, states, by_file, _code())[:20]
    store = home() / "cyclers" / f"{place}.{key}.v{FORMAT_VERSION}.h5"
    index = store.with_suffix(".json")
    with suppress(OSError, ValueError, KeyError, TypeError, UserError):
        saved = json.loads(index.read_text(encoding="utf-8"))
        origins = [Origin(**origin) for origin in saved["origins"]]
        found = Measured(read_store(store), origins, saved["failed"], saved["tableless"])
        advance(len(names))
        return found

    found = _read(batch, root, by_file, advance, keeps_parts=len(names) > 1)
    # A failure may be the machine's, such as a missing extra, and must be tried again.
    if found.failed.keys() <= set(found.tableless) and not found.unread:
        # A full or read-only cache costs time, not the result.
        with suppress(OSError, ValueError, RuntimeError, UserError):
            for stale in store.parent.glob(f"{place}.*"):
                stale.unlink()
            write_store(store, found.cells)
            origins = [asdict(origin) for origin in found.origins]  # type: ignore[misc]
            write_json(
                index, {"origins": origins, "failed": found.failed, "tableless": found.tableless}
            )
            found.cells = read_store(store)  # Mapped from disk, a large folder fits in memory.
    return found


def _for_parsing(options: Options) -> Options:
    return replace(
        options,
        nominal_ah=None,
        nominal_wh=None,
        cell_table=None,
        end_of_life=None,
        end_of_life_of=None,
    )


def _code() -> str:
    return code_digest("data/cyclers", "data/summarise.py", "cell.py")


def _read(
    batch: Batch,
    root: Path,
    options: Sequence[Options],
    advance: Callable[[float], None],
    keeps_parts: bool,
) -> Measured:
    # Imported here, so that a batch in the cache does not wait for pandas.
    from battbench.data.cyclers.cells import building, parsed

    names, sources = batch.names_from(root), batch.sources or batch.files
    anew = []

    def parts_at(at: int) -> "Parsed":
        advance(1)
        place = digest(str(sources[at].resolve()), names[at])[:24]
        entry = home() / "cyclers" / "files" / f"{place}.npz"
        key = digest(file_state(sources[at]), options[at], _code())
        if not (found := parsed.recall(entry, key)):
            anew.append(names[at])
            found = building.parse(batch.files[at], names[at], options[at])
            if keeps_parts:
                parsed.keep(entry, key, found)
        return found

    return replace(building.read_batch(batch, root, options[0], parts_at), parsed=anew)
