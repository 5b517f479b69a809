"""Edits of single settings, merged with what `battbench.yaml` holds by then."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from battbench.data.cyclers.folder import saved_settings
from battbench.data.cyclers.settings import Settings
from battbench.errors import UserError


class SettingEdit(NamedTuple):
    """`was` is the value that its author saw. With a `file`, the values are all of its options."""

    key: str
    was: Any
    now: Any
    file: str = ""


class SettingClashError(UserError):
    """Another has changed these settings meanwhile. `theirs` has their values, by key."""

    def __init__(self, clashes: Sequence[tuple[SettingEdit, Any]]) -> None:
        self.theirs = {edit.key: there for edit, there in clashes}
        lines = [
            (f"How to read {edit.file}" if edit.file else f"The setting {edit.key}")
            + f" was changed elsewhere meanwhile, to {'nothing' if there is None else there}."
            for edit, there in clashes
        ]
        super().__init__("\n".join([*lines, "Nothing was saved."]))


def edited_settings(folder: Path, edits: Sequence[SettingEdit]) -> Settings | None:
    """The settings to save; None if the edits change nothing."""
    before = saved_settings(folder, confined=True)
    content = before.to_dict() | {"files": dict(before.files)}
    clashes = []
    for edit in edits:
        key, was, now, file = edit
        place, name = (content["files"], file) if file else (content, key)
        there, was, now = (_blank_as_none(value) for value in (place.get(name), was, now))
        if was == now:
            continue
        if there not in (was, now):
            clashes.append((edit, there))
        place[name] = now
    if clashes:
        raise SettingClashError(clashes)
    after = Settings.checked(content)
    return None if after == before else after


def _blank_as_none(value: Any) -> Any:
    return None if value in ("", [], {}) else value
