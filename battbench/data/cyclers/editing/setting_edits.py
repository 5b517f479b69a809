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


def edited_settings(folder: Path, edits: Sequence[SettingEdit]) -> Settings | None:
    """The settings to save; None if the edits change nothing."""
    before = saved_settings(folder, confined=True)
    content = before.to_dict() | {"files": dict(before.files)}
    for key, was, now, file in edits:
        place, name = (content["files"], file) if file else (content, key)
        there, was, now = (_blank_as_none(value) for value in (place.get(name), was, now))
        if was == now:
            continue
        if there not in (was, now):
            what = f"How to read {file}" if file else f"The setting {key}"
            told = "nothing" if there is None else there
            raise UserError(
                f"{what} was changed elsewhere meanwhile, to {told}, so nothing was saved. "
                "Load the page again to see it."
            )
        place[name] = now
    after = Settings.checked(content)
    return None if after == before else after


def _blank_as_none(value: Any) -> Any:
    return None if value in ("", [], {}) else value
