"""Downloads that resume, retry, and reach the cache only once their checksum is right."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path

import requests
from filelock import FileLock

from battbench.errors import UserError

RETRY_WAITS_S = (0.5, 2.0)
TIMEOUT_S = (10, 60)
_CHUNK_BYTES = 1 << 16
_MIRROR_HINT = (
    "Check the connection and run the command again, or set BATTBENCH_MIRROR to a URL or a "
    "folder that holds the files."
)


class _AlteredError(Exception):
    pass


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(
    url: str, sha256: str, path: Path, advance: Callable[[float], None] = lambda count: None
) -> Path:
    """Fetch `url` to `path`, unless it is there already. `advance` is told of each byte count."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    with FileLock(path.with_name(f"{path.name}.lock")):
        if path.exists() and file_sha256(path) == sha256:
            advance(path.stat().st_size)
            return path
        if partial.exists():
            advance(partial.stat().st_size)
        for wait_s in (*RETRY_WAITS_S, None):
            try:
                _fetch(url, partial, advance)
                if (found := file_sha256(partial)) != sha256:
                    advance(-partial.stat().st_size)
                    partial.unlink()
                    raise _AlteredError(f"its checksum is {found}, not {sha256}")
                break
            except (requests.RequestException, _AlteredError) as error:
                if wait_s is None or _is_final(error):
                    raise UserError(
                        f"Could not download {url}\nCause: {_cause(error)}.\n{_MIRROR_HINT}"
                    ) from error
                time.sleep(wait_s)
        partial.replace(path)
    return path


def _fetch(url: str, partial: Path, advance: Callable[[float], None]) -> None:
    have_bytes = partial.stat().st_size if partial.exists() else 0
    # A range counts bytes as they are sent, so a resumed transfer must not be compressed.
    resume = {"Range": f"bytes={have_bytes}-", "Accept-Encoding": "identity"}
    headers = resume if have_bytes else {}
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        if have_bytes and response.status_code == requests.codes.range_not_satisfiable:
            return
        response.raise_for_status()
        resumed = response.status_code == requests.codes.partial_content
        if not resumed:
            advance(-have_bytes)
        with partial.open("ab" if resumed else "wb") as file:
            for chunk in response.iter_content(_CHUNK_BYTES):
                file.write(chunk)
                advance(len(chunk))


def _is_final(error: Exception) -> bool:
    response = getattr(error, "response", None)
    return response is not None and response.status_code in (400, 401, 403, 404, 410)


def _cause(error: Exception) -> str:
    if isinstance(error, _AlteredError):
        return f"the file was cut off or altered: {error}"
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the transfer was cut off before its checksum could be checked"
    if isinstance(error, requests.Timeout):
        return "the server did not answer in time"
    if isinstance(error, requests.ConnectionError):
        return "the server could not be reached"
    return str(error)
