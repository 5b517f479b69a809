"""What a batch of files says by itself, kept in the cache until a file or the code changes."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from battbench.base.cache import code_digest, digest, home
from battbench.base.files import write_json
from battbench.data.cyclers.cells.batches import Batch
from battbench.data.cyclers.cells.findings import Measured, Origin
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

FORMAT_VERSION = 1
CACHED_FROM_BYTES = 2**18
"""Smaller batches are read faster than a store is opened."""


def measured(batch: Batch, root: Path, options: Options) -> Measured:
    """`batch` as cells, with its files named from `root`."""
    options = replace(
        options,
        nominal_ah=None,
        nominal_wh=None,
        cell_table=None,
        end_of_life=None,
        end_of_life_of=None,
    )
    if sum(_state(file)[0] for file in batch.files) < CACHED_FROM_BYTES:
        return _read(batch, root, options)

    from battbench.data.store import read_store, write_store

    # One place for each batch, so that a file which grows every day does not fill the disk.
    names, sources = batch.names_from(root), batch.sources or batch.files
    place = digest(str(root.resolve()), str(sources[0].resolve()), names[0], options)[:20]
    states = [_state(file) for file in sources]
    code = code_digest("data/cyclers", "data/summarise.py", "cell.py")
    key = digest(names, batch.folder, batch.whole, states, code)[:20]
    store = home() / "cyclers" / f"{place}.{key}.v{FORMAT_VERSION}.h5"
    index = store.with_suffix(".json")
    with suppress(OSError, ValueError, KeyError, TypeError, UserError):
        saved = json.loads(index.read_text(encoding="utf-8"))
        origins = [Origin(**origin) for origin in saved["origins"]]
        return Measured(read_store(store), origins, saved["failed"], saved["tableless"])

    found = _read(batch, root, options)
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


def _state(file: Path) -> tuple[int, ...]:
    try:
        status = file.stat()
    except OSError:
        return (0,)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _read(batch: Batch, root: Path, options: Options) -> Measured:
    # Imported here, so that a batch in the cache does not wait for pandas.
    from battbench.data.cyclers.cells.building import read_batch

    return read_batch(batch, root, options)
