"""A disk that is full or read-only, in whatever error a library has wrapped that."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_REFUSING_WRITES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_SQLITE_REFUSED = ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
_NO_TEMPORARY_FOLDER = "No usable temporary directory"
"""All that tempfile says when it could write in none of the folders that it tried."""


def refused_write(error: BaseException) -> OSError | None:
    """The disk's refusal that is behind an error, if one is."""
    link: BaseException | None = error
    seen = set()
    while link is not None and id(link) not in seen:
        if isinstance(link, OSError) and link.errno in _REFUSING_WRITES:
            return link
        if getattr(link, "sqlite_errorname", None) in _SQLITE_REFUSED:
            return OSError(errno.ENOSPC, str(link), "The search's database")
        if isinstance(link, FileNotFoundError) and _NO_TEMPORARY_FOLDER in str(link):
            return OSError(errno.ENOSPC, link.strerror, "A temporary file")
        seen.add(id(link))
        link = link.__cause__ or link.__context__
    return None


def disk_fault(error: BaseException) -> str:
    """One line for the user if a disk is behind an error, and else nothing."""
    if (refusal := refused_write(error)) is None:
        return ""
    place = refusal.filename or "The output"
    cure = "Use another disk" if refusal.errno == errno.EROFS else "Make room, or use another disk"
    return (
        f"{place} cannot be written: {refusal.strerror}. {cure} "
        "(BATTBENCH_HOME moves the cache, and TMPDIR the temporary files)."
    )


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Name `path` in a disk's refusal, which names either no file or a scratch one."""
    try:
        yield
    except Exception as error:
        refusal = refused_write(error)
        if refusal and (refusal.filename is None or ".partial" in str(refusal)):
            refusal.filename = str(path)
        raise
