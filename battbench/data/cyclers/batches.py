"""Walks a path, and sorts its files into batches: those that might be one cell."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from battbench.data.cyclers.names import natural, stem, words
from battbench.errors import UserError

_NOT_DATA = {
    *(".md", ".rst", ".pdf", ".doc", ".docx", ".ppt", ".pptx", ".html", ".htm", ".rtf"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".tif", ".tiff", ".bmp"),
    *(".py", ".ipynb", ".m", ".sh", ".json", ".yaml", ".yml", ".toml", ".ini", ".db", ".lnk"),
    *(".mps", ".mpl", ".mgr", ".sta", ".sdu", ".sdx", ".pln"),
}
_NOT_DATA_NAMES = {"readme", "license", "licence", "changelog"}
_DEEPEST = 6
_MOST_FILES = 50_000


@dataclass(frozen=True)
class Batch:
    """
    Attributes:
        folder: the subfolder that holds the files, from the path that was given.
        whole: the name of the cell if the files are all of their folder, and so likely one cell.
    """

    files: tuple[Path, ...]
    folder: str = ""
    whole: str = ""


def batches(path: Path, layout: str) -> tuple[list[Batch], list[Path]]:
    """The batches under `path`, and the files that are plainly no data."""
    if not path.exists():
        raise UserError(f"There is no file or folder {path}. Check the path.")
    if path.is_file():
        return [Batch((path,))], []
    if not path.is_dir():
        raise UserError(f"{path} is neither a file nor a folder. Save the data as a file.")
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    strays: list[Path] = []
    _walk(path, by_folder, strays, set(), _DEEPEST)
    if layout == "one-cell":
        files = tuple(file for files in by_folder.values() for file in files)
        return [Batch(files, whole=path.resolve().name)], strays
    found = []
    for folder, own in by_folder.items():
        name = "" if folder == path else folder.relative_to(path).as_posix()
        if layout == "cell-per-file":
            found += [Batch((file,), name) for file in own]
        elif name:
            found.append(Batch(tuple(own), name, whole=name))
        else:
            by_word = defaultdict(list)
            for file in own:
                by_word[words(stem(file.name))[0]].append(file)
            found += [Batch(tuple(group)) for group in by_word.values()]
    return found, strays


def _walk(
    folder: Path, found: dict[Path, list[Path]], strays: list[Path], seen: set[Path], depth: int
) -> None:
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir(), key=lambda entry: natural(entry.name)):
        if entry.name.startswith((".", "~$", "__")):
            continue
        if entry.is_dir():
            if depth and entry.resolve() not in seen:
                try:
                    _walk(entry, found, strays, seen, depth - 1)
                except OSError:
                    found[folder].append(entry)  # Reading it says why it cannot be opened.
        elif entry.suffix.lower() in _NOT_DATA or entry.stem.lower() in _NOT_DATA_NAMES:
            strays.append(entry)
        elif entry.exists() and not entry.is_file():
            strays.append(entry)  # A pipe would never end.
        else:
            found[folder].append(entry)
    if len(strays) + sum(map(len, found.values())) > _MOST_FILES:
        raise UserError(f"There are over {_MOST_FILES:,} files here. Give the folder of the cells.")
