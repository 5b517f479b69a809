"""`battbench.yaml` beside the data: what need not be said again with flags."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from battbench.base.files import write_text
from battbench.base.notes import Note
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, check_choice, name_some

FILE_NAME = "battbench.yaml"
FILE_KEYS = ("columns", "current_sign", "date_order", "decimal", "encoding")
"""The reading options that one file may have for itself."""
READING_KEYS = ("end_of_life", "end_of_life_of", "nominal_ah", "nominal_wh", "layout", *FILE_KEYS)
_LARGEST_BYTES = 2**22
_HEADING = "# Read by every battbench command that is given this folder. Flags go first.\n"


@dataclass(frozen=True)
class Settings:
    """
    Attributes:
        reading: options of `read_cells`, for all files.
        files: such options for single files, by their names from the folder.
        spec, by: the life that is asked of the cells, and the columns that group them.
        dismissed: files that need not be warned of while they cannot be read.
    """

    reading: dict[str, Any] = field(default_factory=dict)
    files: dict[str, dict[str, Any]] = field(default_factory=dict)
    spec: float | None = None
    by: tuple[str, ...] = ()
    dismissed: tuple[str, ...] = ()

    @classmethod
    def beside(cls, path: str | Path) -> Self:
        """Those of a folder, or of the folder that a file is in. It need not have any."""
        file = settings_file(Path(path).expanduser())
        try:
            return cls.checked(_loaded(file))
        except UserError as error:
            raise UserError(f"In the settings {file}: {error}") from error

    @classmethod
    def checked(cls, content: Any) -> Self:
        content = _stated(content, (*READING_KEYS, "spec", "by", "files", "dismissed"))
        spec, by = content.pop("spec", None), content.pop("by", [])
        dismissed = content.pop("dismissed", [])
        if spec is not None and not (type(spec) in (int, float) and 0 < spec < math.inf):
            raise UserError(f"spec is a life above 0, such as 1000, not {spec!r}.")
        by = _names(by, "by is a list of the cell table's columns, such as [group].")
        dismissed = _names(dismissed, "dismissed is a list of files, such as [notes.csv].")
        files = {
            str(name): stated
            for name, own in _stated(content.pop("files", None)).items()
            if (stated := _stated(own, FILE_KEYS))
        }
        for options in (content, *files.values()):
            # A text could name any other file as the column map.
            names = _stated(options.get("columns")).values()
            values = [value for key, value in options.items() if key != "columns"]
            if any(isinstance(value, list | dict | bool) for value in (*names, *values)):
                raise UserError("A setting takes one name or number. Put a name in quotes.")
            Options.checked(**options)
        return cls(content, files, spec, by, dismissed)

    def to_dict(self) -> dict[str, Any]:
        others = {"spec": self.spec, "by": list(self.by), "files": self.files}
        others["dismissed"] = list(self.dismissed)
        return self.reading | {key: value for key, value in others.items() if value}

    def save(self, folder: Path) -> None:
        import yaml

        content = yaml.safe_dump(self.to_dict(), allow_unicode=True, sort_keys=False)
        write_text(folder / FILE_NAME, _HEADING + content)

    def options(self, given: Mapping[str, Any], file: str = "") -> Options:
        """For the folder, or for one of its files. What is `given` goes first."""
        return Options.checked(**self.reading | self.files.get(file, {}) | _stated(given))

    def notes(self, given: Mapping[str, Any], files: Mapping[str, Path]) -> list[Note]:
        """Say which of these took effect in reading `files`."""
        overridden = _stated(given).keys()
        used = [f"{key}: {value}" for key, value in self.reading.items() if key not in overridden]
        if own := [name for name in files if self.files.get(name, {}).keys() - overridden]:
            used.append(f"how to read {name_some(own, 3)}")
        return [Note.info("settings_used", f"From {FILE_NAME}: {'; '.join(used)}.")] if used else []


def settings_file(path: Path) -> Path:
    return (path if path.is_dir() else path.parent) / FILE_NAME


def _loaded(file: Path) -> Any:
    if not file.is_file():
        return None
    import yaml

    try:
        if file.stat().st_size > _LARGEST_BYTES:
            raise UserError(f"It is over the limit of {_LARGEST_BYTES:,} bytes.")
        return yaml.safe_load(file.read_bytes())
    except OSError as error:
        raise UserError(f"It cannot be read: {error.strerror}.") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f" (line {mark.line + 1})" if mark else ""
        raise UserError(f"It is not YAML in UTF-8{place}. Mend it, or delete it.") from error


def _names(content: Any, refusal: str) -> tuple[str, ...]:
    names = [content] if isinstance(content, str) else content
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise UserError(refusal)
    return tuple(names)


def _stated(content: Any, keys: tuple[str, ...] = ()) -> dict[str, Any]:
    """A mapping without its blanks, and with no other than `keys` if those are given."""
    if not isinstance(content, Mapping | None):
        raise UserError("Settings and columns are lines of 'name: value', as in 'spec: 800'.")
    for key in content if content and keys else ():
        check_choice("setting", key, keys)
    return {key: value for key, value in (content or {}).items() if value is not None}
