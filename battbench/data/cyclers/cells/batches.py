"""Walks a path, and sorts its files into batches: those that might be one cell."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from battbench.base.files import is_inside
from battbench.data.cyclers import limits
from battbench.data.cyclers.names import family, natural, printable, stem
from battbench.data.cyclers.opening.archives import (
    Members,
    Unpacker,
    add_members,
    in_place,
    is_archive,
    is_hidden,
)
from battbench.data.cyclers.settings import FILE_NAME
from battbench.errors import UserError

_NOT_DATA = {
    *(".md", ".rst", ".pdf", ".doc", ".docx", ".ppt", ".pptx", ".html", ".htm", ".rtf"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".tif", ".tiff", ".bmp"),
    *(".py", ".ipynb", ".m", ".sh", ".json", ".yaml", ".yml", ".toml", ".ini", ".db", ".lnk"),
    *(".mps", ".mpl", ".mgr", ".sta", ".sdu", ".sdx", ".pln"),
}
_NOT_DATA_NAMES = {"readme", "license", "licence", "changelog"}
_DEEPEST = 40


@dataclass(frozen=True)
class Batch:
    """
    Attributes:
        folder: the subfolder that holds the files, from the path that was given.
        whole: the name of the cell if the files are all of their folder, and so likely one cell.
        names: what the files are called, from the path that was given.
        sources: for each file, itself or the archive that it came out of.
    """

    files: tuple[Path, ...]
    folder: str = ""
    whole: str = ""
    names: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()

    def names_from(self, root: Path) -> list[str]:
        names = self.names or [file.relative_to(root).as_posix() for file in self.files]
        return [printable(name) for name in names]


@dataclass
class Listing:
    """The files under a path, by their names from it.

    Attributes:
        is_folder: the path is a folder, or an archive.
        members: None for a file that is plainly no data.
        archives: for each unpacked file, the archive on disk that it came from.
        failed: for each archive that could not be unpacked, or folder that lies too deep, why.
        confined: links that lead out of the path are not followed.
    """

    path: Path
    is_folder: bool
    members: Members = field(default_factory=dict)
    archives: dict[Path, Path] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    confined: bool = False

    @property
    def files(self) -> dict[str, Path]:
        return {printable(str(name)): file for name, file in self.members.items() if file}

    @property
    def strays(self) -> list[str]:
        return [str(name) for name, file in self.members.items() if file is None]

    def batches(self, layout: str) -> list[Batch]:
        files = {name: file for name, file in self.members.items() if file}
        groups: dict[tuple[str, str, str], list[PurePosixPath]] = defaultdict(list)
        for name in sorted(files, key=lambda name: [natural(part) for part in name.parts]):
            groups[self._place(name, layout)].append(name)
        return [
            Batch(
                tuple(files[name] for name in names),
                folder,
                whole,
                tuple(map(str, names)),
                tuple(self.archives.get(files[name], files[name]) for name in names),
            )
            for (folder, whole, _), names in groups.items()
        ]

    def _place(self, name: PurePosixPath, layout: str) -> tuple[str, str, str]:
        """A batch's `folder` and `whole`, and what else tells it from the others."""
        if layout == "one-cell" and self.is_folder:
            own = self.path.resolve().name
            return "", own if self.path.is_dir() else stem(own), ""
        folder = str(name.parent) if name.parent.parts else ""
        if layout == "cell-per-file":
            return folder, "", name.name
        return folder, folder, "" if folder else family(name.name)


def listed(path: Path, unpacker: Unpacker | None = None, confined: bool = False) -> Listing:
    """What is under `path`. Without an unpacker, an archive is a file like any other."""
    if not path.exists():
        raise UserError(f"There is no file or folder {path}. Check the path.")
    if not (path.is_file() or path.is_dir()):
        raise UserError(f"{path} is neither a file nor a folder. Save the data as a file.")
    listing = Listing(path, path.is_dir() or bool(unpacker and is_archive(path)), confined=confined)
    if path.is_dir():
        _walk(path, PurePosixPath(), listing, set())
    else:
        listing.members[PurePosixPath(path.name)] = path
    for name, file in list(listing.members.items()):
        may_be_one = file == path or name.suffix.lower() == ".zip"
        if unpacker and file and may_be_one and is_archive(file):
            _unpack(name, file, listing, unpacker)
    return listing


def batches(path: Path, layout: str) -> tuple[list[Batch], list[Path]]:
    """The batches under `path`, and the files that are plainly no data."""
    listing = listed(path)
    return listing.batches(layout), [path / name for name in listing.strays]


def file_state(file: Path) -> tuple[int, ...]:
    """Its size, and what else changes when it is written to."""
    try:
        status = file.stat()
    except OSError:
        return (0,)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _may_be_data(name: PurePosixPath) -> bool:
    return name.suffix.lower() not in _NOT_DATA and name.stem.lower() not in _NOT_DATA_NAMES


def _unpack(name: PurePosixPath, archive: Path, listing: Listing, unpacker: Unpacker) -> None:
    del listing.members[name]
    try:
        members = unpacker.unpack(archive, _may_be_data)
    except UserError as error:
        listing.failed[printable(str(name))] = str(error)
        return
    listing.archives |= {file: archive for file in members.values() if file}
    add_members(listing.members, members if archive == listing.path else in_place(name, members))


def _walk(folder: Path, name: PurePosixPath, listing: Listing, seen: set[Path]) -> None:
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir(), key=lambda entry: natural(entry.name)):
        own = name / entry.name
        if is_hidden(own) or str(own) == FILE_NAME:
            continue
        if listing.confined and entry.is_symlink() and not is_inside(entry, listing.path):
            listing.failed[printable(str(own))] = (
                "It is a link to a place outside the folder. Copy the files in."
            )
        elif not entry.is_dir():
            is_pipe = entry.exists() and not entry.is_file()  # Reading it would never end.
            listing.members[own] = entry if _may_be_data(own) and not is_pipe else None
        elif len(own.parts) > _DEEPEST:
            listing.failed[printable(str(own))] = (
                f"It lies over {_DEEPEST} folders deep. Give a path nearer to it."
            )
        elif entry.resolve() not in seen:
            try:
                _walk(entry, own, listing, seen)
            except OSError:
                listing.members[own] = entry  # Reading it says why it cannot be opened.
    limits.check_files(len(listing.members))
