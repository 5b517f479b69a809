"""Zip archives, which are read as the folders that they would unpack to.

A member's own path is only ever a name. Its content goes to a numbered file in a scratch folder.
"""

import re
import shutil
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from itertools import takewhile
from pathlib import Path, PurePosixPath

from battbench.data.cyclers import limits
from battbench.errors import UserError

ZIP_START = b"PK\x03\x04"
_PLAIN_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 0x1
_NAME_LETTERS = 60

Members = dict[PurePosixPath, Path | None]
"""Where each member was unpacked; None if it was not wanted."""


def is_document(members: list[str]) -> bool:
    """Whether a zip file is a workbook or a Neware file, which have readers of their own."""
    own = ("xl/", "content.xml")
    return any(name.startswith(own) or name.endswith(".ndc") for name in members)


def is_archive(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if file.read(4) not in (ZIP_START, b"PK\x05\x06"):
                return False
        with zipfile.ZipFile(path) as archive:
            return not is_document(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False  # Reading it as a file says what is wrong.


class Unpacker(ExitStack):
    """Unpacks archives into a scratch folder, which lasts until it is closed.

    Args:
        parent: where to make a folder that outlasts it, in place of that.
        check_size: is told how many bytes an archive unpacks to, before they are written.
    """

    def __init__(
        self, parent: Path | None = None, check_size: Callable[[int], None] = limits.check_size
    ) -> None:
        super().__init__()
        self._scratch = Path(tempfile.mkdtemp(dir=parent)) if parent else None
        self._check_size = check_size
        self._count = self._own_bytes = self._packed_bytes = 0

    def unpack(self, path: Path, is_wanted: Callable[[PurePosixPath], bool]) -> Members:
        """The members, with those of the archives among them. The limits are for all together."""
        self._own_bytes, self._packed_bytes = 0, path.stat().st_size
        try:
            return self._members(path, is_wanted, limits.ARCHIVE_NESTING)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
            raise UserError(f"This zip archive is damaged ({error}). Copy it again.") from error
        except OSError as error:
            raise UserError(f"It cannot be unpacked: {error.strerror or error}.") from error

    def _members(
        self, path: Path, is_wanted: Callable[[PurePosixPath], bool], depth: int
    ) -> Members:
        limits.check_nesting(depth)
        found: Members = {}
        with zipfile.ZipFile(path) as archive:
            named = [(_name(member), member) for member in archive.infolist() if _is_file(member)]
            limits.check_files(self._count + len(named))
            self._own_bytes += sum(member.file_size for name, member in named if is_wanted(name))
            self._check_size(self._own_bytes)
            limits.check_packing(self._packed_bytes, self._own_bytes)
            for name, member in named:
                file = self._written(archive, member, name) if is_wanted(name) else None
                own: Members = {name: file}
                if file and name.suffix.lower() == ".zip" and is_archive(file):
                    own = in_place(name, self._members(file, is_wanted, depth - 1))
                    file.unlink()
                add_members(found, own)
        return _without_wrapping(found)

    def _written(
        self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: PurePosixPath
    ) -> Path:
        if member.flag_bits & _ENCRYPTED or member.compress_type not in _PLAIN_METHODS:
            raise UserError(
                f"Its {name.name!r} has a password, or is packed by a method that is not read. "
                "Unpack the archive, and give the folder."
            )
        if self._scratch is None:
            self._scratch = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self._count += 1
        harmless = re.sub(r"[^\w.-]", "_", name.name[-_NAME_LETTERS:], flags=re.ASCII)
        file = self._scratch / f"{self._count}_{harmless}"
        with archive.open(member) as packed, file.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        return file


def in_place(archive: PurePosixPath, members: Members) -> Members:
    """An archive's members as named from outside: one file takes its place, and more a folder."""
    if sum(file is not None for file in members.values()) == 1:
        ((name, file),) = ((name, file) for name, file in members.items() if file)
        if name.name.startswith(archive.stem):
            return {archive.parent / name.name: file}
    return {archive.parent / archive.stem / name: file for name, file in members.items()}


def add_members(found: Members, more: Members) -> None:
    """A name that is taken gets a number, so that nothing is lost."""
    for name, file in more.items():
        free = (name.with_stem(f"{name.stem} ({count})") for count in range(2, len(found) + 3))
        found[name if name not in found else next(one for one in free if one not in found)] = file


def is_hidden(name: PurePosixPath) -> bool:
    """What an operating system or a spreadsheet keeps for itself."""
    return any(part.startswith((".", "~$", "__")) for part in name.parts)


def _is_file(member: zipfile.ZipInfo) -> bool:
    name, is_link = _name(member), stat.S_ISLNK(member.external_attr >> 16)
    is_folder = member.filename.endswith(("/", "\\"))
    return bool(name.parts) and not (is_folder or is_hidden(name) or is_link)


def _name(member: zipfile.ZipInfo) -> PurePosixPath:
    parts = re.split(r"[/\\]", member.filename)
    return PurePosixPath(*(part for part in parts if part not in ("", ".", "..")))


def _without_wrapping(members: Members) -> Members:
    """An archive of one folder is that folder."""
    wanted = [name.parent.parts for name, file in members.items() if file]
    levels = takewhile(lambda level: len(set(level)) == 1, zip(*wanted, strict=False))
    shared = PurePosixPath(*(level[0] for level in levels))
    return {
        name.relative_to(shared) if name.is_relative_to(shared) else name: file
        for name, file in members.items()
    }
