"""The public files behind the extracts, from their host or from `BATTBENCH_MIRROR`."""

import csv
import functools
import hashlib
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

from battbench.base.cache import home
from battbench.errors import UserError

HOST = "https://raw.githubusercontent.com"
MANIFESTS = Path(__file__).parent / "manifests"
DOWNLOADS_AT_ONCE = 8


@functools.cache
def checksums() -> dict[str, str]:
    """The pinned SHA-256 of every file, by `<owner>/<repo>/<commit>/<path>`."""
    return _manifest("checksums.csv", "sha256")


@functools.cache
def git_blobs() -> dict[str, str]:
    """Files that are pinned by the hash that git gives them, for want of a copy to hash."""
    return _manifest("git_blobs.csv", "git_blob_sha1")


def _manifest(name: str, column: str) -> dict[str, str]:
    with (MANIFESTS / name).open(encoding="utf-8", newline="") as file:
        return {row["path"]: row[column] for row in csv.DictReader(file)}


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _git_blob_sha1(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content).hexdigest()


def find(suffix: str) -> str:
    """The one pinned path that ends in `suffix`."""
    (path,) = (path for path in checksums() if path.endswith(suffix))
    return path


def mirror() -> str | Path | None:
    """`BATTBENCH_MIRROR` as a URL or a folder, or None if it is not set."""
    setting = os.environ.get("BATTBENCH_MIRROR", "").strip()
    if not setting or setting.lower().startswith(("http://", "https://")):
        return setting.rstrip("/") or None
    if setting.startswith("file://"):
        setting = url2pathname(urlparse(setting).path)
    folder = Path(setting).expanduser()
    if not folder.is_dir():
        raise UserError(
            f"BATTBENCH_MIRROR is '{setting}', which is neither a folder nor an http(s) URL.\n"
            "Correct it, or unset it to download the files."
        )
    return folder


def fetch(path: str) -> bytes:
    """The checked content of a pinned file."""
    pinned = checksums().get(path) or git_blobs()[path]
    checksum, source = _sha256 if path in checksums() else _git_blob_sha1, mirror()
    if not isinstance(source, Path):
        from battbench.data.download import download  # A warm store needs no HTTP library.

        url, kept = f"{source or HOST}/{quote(path)}", home() / "downloads" / pinned
        download(url, pinned, kept, checksum=lambda file: checksum(file.read_bytes()))
        return kept.read_bytes()
    content = _read_from_folder(source, path)
    if (found := checksum(content)) != pinned:
        raise UserError(
            f"{path} in BATTBENCH_MIRROR ({source}) was cut off or altered: its checksum is "
            f"{found}, not {pinned}.\nReplace it with {HOST}/{quote(path)}"
        )
    return content


def fetch_all(paths: Sequence[str]) -> Iterator[bytes]:
    """Each file's content in turn. Small files cost a round trip each, so downloads overlap."""
    if isinstance(mirror(), Path):
        yield from map(fetch, paths)
        return
    pool = ThreadPoolExecutor(DOWNLOADS_AT_ONCE)
    try:
        yield from pool.map(fetch, paths)
    finally:
        pool.shutdown(cancel_futures=True)


@functools.lru_cache(maxsize=32)
def _archive(path: Path, *state: int) -> zipfile.ZipFile:
    """An open zip, since reading its index for each of a thousand files is most of the work."""
    return zipfile.ZipFile(path)


def _read_from_folder(folder: Path, path: str) -> bytes:
    if (folder / path).is_file():
        return (folder / path).read_bytes()
    damaged = []
    for archive_path in sorted(folder.glob("*.zip")):
        try:
            # A forked process must not share a file's position, and a zip may be replaced.
            facts = archive_path.stat()
            return _archive(archive_path, os.getpid(), facts.st_mtime_ns, facts.st_size).read(path)
        except KeyError:
            continue
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError):
            damaged.append(f" {archive_path.name} is damaged or cut off.")
    raise UserError(
        f"BATTBENCH_MIRROR ({folder}) does not hold {path}, loose or in a zip.{''.join(damaged)}\n"
        f"Add it from {HOST}/{quote(path)} or unset BATTBENCH_MIRROR to download it."
    )
