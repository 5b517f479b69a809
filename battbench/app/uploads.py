"""Dropped files. They wait in the app's own folder until all have come, and are then placed."""

import filecmp
import os
import re
import shutil
import time
import uuid
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from battbench.app.own_files import own_path, place_for_replaced, saving, unlinked
from battbench.data.cyclers import limits
from battbench.data.cyclers.opening.archives import (
    Members,
    Unpacker,
    add_members,
    in_place,
    is_archive,
    is_hidden,
)
from battbench.errors import UserError

LIMIT_MB = 2000
_DEEPEST, _LONGEST_NAME_BYTES = 20, 200
_ABANDONED_S = 24 * 3600
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)', re.I)


class TooLargeError(UserError):
    """Past the limit. The rest of the request is not read."""


@dataclass
class Outcome:
    """Names from the folder. With any in `taken`, nothing has been done yet."""

    added: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    same: list[str] = field(default_factory=list)
    taken: list[str] = field(default_factory=list)


class Upload:
    """One drop: some files, folders or zips."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self.id, self._folder, self._limit_bytes = uuid.uuid4().hex, folder, limit_bytes
        self._waiting = own_path(folder, "uploads", self.id)
        self._files: Members = {}
        self._bytes = 0
        self._placed: dict[PurePosixPath, Path] | None = None
        for other in self._waiting.parent.glob("*"):
            if time.time() - other.lstat().st_mtime > _ABANDONED_S:
                shutil.rmtree(other, ignore_errors=True)

    def check_room(self, size_bytes: int) -> None:
        if self._bytes + size_bytes > self._limit_bytes:
            raise TooLargeError(
                f"One upload may hold {self._limit_bytes / 1e6:,g} MB, and this has more. Add the "
                "files in parts, or copy them into the folder."
            )

    def reserve(self, name: str, size_bytes: int) -> Path:
        """Where to write a file's content. It counts once `received` is told of it."""
        checked_name(name)
        self.check_room(size_bytes)
        limits.check_files(len(self._files) + 1)
        self._bytes += size_bytes
        self._waiting.mkdir(parents=True, exist_ok=True)
        return self._waiting / uuid.uuid4().hex

    def received(self, name: str, file: Path) -> None:
        if not is_hidden(own := checked_name(name)):
            add_members(self._files, {own: file})

    def finish(self, is_one_cell: bool, replace: Collection[str], keep: Collection[str]) -> Outcome:
        """Put the files in place, unless a name is taken, and in neither `replace` nor `keep`."""
        if self._placed is None:
            self._placed = self._unpacked(is_one_cell)
        outcome, moves = Outcome(), {}
        with saving(self._folder):
            for name, file in self._placed.items():
                place, text = self._place(name), str(name)
                if not place.exists():
                    outcome.added.append(text)
                elif filecmp.cmp(file, place, shallow=False):
                    outcome.same.append(text)
                elif text in replace:
                    outcome.replaced.append(text)
                else:
                    (outcome.kept if text in keep else outcome.taken).append(text)
                moves[text] = file, place
            if outcome.taken:
                return outcome
            earlier = place_for_replaced(self._folder) if outcome.replaced else self._waiting
            for text in outcome.replaced:
                _move(moves[text][1], earlier / text)
                _move(*moves[text])
            for text in outcome.added:
                _move(*moves[text])
        self.discard()
        return outcome

    def discard(self) -> None:
        shutil.rmtree(self._waiting, ignore_errors=True)

    def _place(self, name: PurePosixPath) -> Path:
        assert self._placed is not None
        place = unlinked(self._folder, *name.parts)
        is_under_a_file = any(
            above in self._placed or (self._folder / above).is_file() for above in name.parents
        )
        if is_under_a_file or (place.exists() and not place.is_file()):
            raise UserError(f"{name} would need a file and a folder of one name. Rename one.")
        return place

    def _unpacked(self, is_one_cell: bool) -> dict[PurePosixPath, Path]:
        """By their names here. One folder or zip is a whole test, unless said to be a cell."""
        found: Members = {}
        for name, file in self._files.items():
            assert file is not None
            is_zip = name.suffix.lower() == ".zip" and is_archive(file)
            add_members(
                found, in_place(name, self._members(name, file)) if is_zip else {name: file}
            )
        if not found:
            raise UserError("There was no file in that. Drop the cycler's exports.")
        (top, *others) = {name.parts[0] if name.parent.parts else "" for name in found}
        if top and not (others or is_one_cell or (self._folder / top).is_dir()):
            found = {name.relative_to(top): file for name, file in found.items()}
        placed = {checked_name(str(name)): file for name, file in found.items() if file}
        if len({str(name).casefold() for name in placed}) < len(placed):
            raise UserError("Two of these files have names that differ only in case. Rename one.")
        return placed

    def _members(self, name: PurePosixPath, archive: Path) -> Members:
        self._bytes -= archive.stat().st_size
        unpacker = Unpacker(self._waiting, self.check_room)
        try:
            members = unpacker.unpack(archive, lambda member: True)
        except UserError as error:
            raise type(error)(f"{name}: {error}") from error
        self._bytes += sum(file.stat().st_size for file in members.values() if file)
        return members


def checked_name(text: str) -> PurePosixPath:
    """A path that stays below the folder that it is joined to."""
    parts = re.split(r"[/\\]", text)
    is_unfit = len(parts) > _DEEPEST or any(
        part in ("", ".", "..")
        or re.search(r"[\x00-\x1f\ud800-\udfff]", part)
        or len(part.encode()) > _LONGEST_NAME_BYTES
        or (os.name == "nt" and _NOT_ON_WINDOWS.search(part))
        for part in parts
    )
    if is_unfit:
        raise UserError(f"{text[:100]!r} cannot be the name of a file in the folder. Rename it.")
    return PurePosixPath(*parts)


def _move(file: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    if place.exists():  # Another program wrote it in the last moment.
        raise UserError(f"{place.name} has just appeared in the folder. Drop the files again.")
    file.rename(place)
