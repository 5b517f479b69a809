"""Downloads that resume, wait for a busy host, and reach the cache only with the right checksum."""

import functools
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import requests
from filelock import FileLock
from requests.adapters import HTTPAdapter
from urllib3 import BaseHTTPResponse, Retry
from urllib3.exceptions import InvalidHeader, ReadTimeoutError

from battbench.base.disk import refused_write, writing_to
from battbench.base.progress import console
from battbench.errors import UserError

RETRY_WAITS_S = (0.5, 2.0)
"""For a file that arrives cut off or altered. urllib3 retries only until the answer begins."""
BACKOFF_S = 0.5
"""urllib3 waits 0, 2, 4, 8, ... times this, so a host may be busy for about a minute."""
LONGEST_WAIT_S = 600
TIMEOUT_S = (10, 60)
_BUSY = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 1 << 16
_MIRROR_HINT = (
    "Check the connection and run the command again, which keeps the files that have arrived, or "
    "set BATTBENCH_MIRROR to a URL or a folder that holds the files."
)


class _DamagedError(Exception):
    """The file began to arrive, and was cut off or altered."""


class _LongWaitError(Exception):
    """The host asks for a longer wait than anyone would sit through."""


class _ShownRetry(Retry):
    """Says how long it waits, and backs off even where Retry-After stays short."""

    def sleep(self, response: BaseHTTPResponse | None = None) -> None:
        try:
            asked_s = (response and self.get_retry_after(response)) or 0
        except InvalidHeader:
            asked_s = 0
        cause = f"answered {response.status}" if response else "did not answer"
        if response and asked_s > LONGEST_WAIT_S:
            response.close()
            raise _LongWaitError(f"the server {cause}, and asks for {asked_s / 60:.0f} minutes")
        if wait_s := max(asked_s, self.get_backoff_time()):
            console.print(f"The server {cause}. Waiting {wait_s:.0f} s before trying again.")
            time.sleep(wait_s)


@functools.cache
def _session(process: int, backoff_s: float) -> requests.Session:
    """One pool of connections for each process, since a forked one must not share a socket."""
    retry = _ShownRetry(
        total=None,
        status=7,
        connect=2,
        read=2,
        other=0,
        status_forcelist=_BUSY,
        backoff_factor=backoff_s,
        raise_on_status=False,
    )
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(
    url: str,
    sha256: str,
    path: Path,
    advance: Callable[[float], None] = lambda count: None,
    checksum: Callable[[Path], str] = file_sha256,
) -> Path:
    """Fetch `url` to `path`, unless it is there already. `advance` is told of each byte count.

    For a file that is pinned by another kind of hash, give that hash, and its `checksum`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    with FileLock(path.with_name(f"{path.name}.lock")), _dropped_if_disk_refuses(partial, path):
        if path.exists() and checksum(path) == sha256:
            advance(path.stat().st_size)
            return path
        if partial.exists():
            advance(partial.stat().st_size)
        for wait_s in (*RETRY_WAITS_S, None):
            try:
                _fetch(url, partial, advance)
                if (found := checksum(partial)) != sha256:
                    advance(-partial.stat().st_size)
                    partial.unlink()
                    raise _DamagedError(
                        f"the file was cut off or altered: its checksum is {found}, not {sha256}"
                    )
                break
            except (requests.RequestException, _DamagedError, _LongWaitError) as error:
                if wait_s is None or not isinstance(error, _DamagedError):
                    raise UserError(
                        f"Could not download {url}\nCause: {_cause(error)}.\n{_MIRROR_HINT}"
                    ) from error
                time.sleep(wait_s)
        partial.replace(path)
    return path


@contextmanager
def _dropped_if_disk_refuses(partial: Path, path: Path) -> Iterator[None]:
    """A part is kept to go on from, but not where it would leave the disk full."""
    try:
        with writing_to(path):
            yield
    except OSError as error:
        if refused_write(error) and partial.exists():
            partial.unlink()
        raise


def _fetch(url: str, partial: Path, advance: Callable[[float], None]) -> None:
    have_bytes = partial.stat().st_size if partial.exists() else 0
    # A range counts bytes as they are sent, so a resumed transfer must not be compressed.
    resume = {"Range": f"bytes={have_bytes}-", "Accept-Encoding": "identity"}
    headers = resume if have_bytes else {}
    session = _session(os.getpid(), BACKOFF_S)
    with session.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
        if have_bytes and response.status_code == requests.codes.range_not_satisfiable:
            return
        response.raise_for_status()
        resumed = response.status_code == requests.codes.partial_content
        if not resumed:
            advance(-have_bytes)
        with partial.open("ab" if resumed else "wb") as file:
            try:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    file.write(chunk)
                    advance(len(chunk))
            except requests.RequestException as error:
                raise _DamagedError(
                    "the transfer was cut off before its checksum could be checked"
                ) from error


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    # requests calls it a ConnectionError when urllib3 has given up on a silent server.
    given_up_on = getattr(error.args[0], "reason", None) if error.args else None
    if isinstance(error, requests.Timeout) or isinstance(given_up_on, ReadTimeoutError):
        return "the server did not answer in time"
    if isinstance(error, requests.ConnectionError):
        return "the server could not be reached"
    return str(error)
