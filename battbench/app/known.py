"""The screen of what the user knows: the cell table, and the settings of the whole test."""

import os
import shutil
from pathlib import Path
from typing import Any

from starlette.responses import RedirectResponse, Response

from battbench.app.own_files import place_for_replaced, saving, unlinked
from battbench.app.routing import Call, action, page
from battbench.app.workspace import BrokenFileError, broken_table
from battbench.cell import CONDITIONS
from battbench.data.cyclers.cells.cell_table import meaning_of
from battbench.data.cyclers.editing.cell_edits import LONGEST_TEXT, Edit, FolderTables
from battbench.data.cyclers.editing.setting_edits import SettingEdit, edited_settings
from battbench.errors import UserError

_NUMBERS = {"end_of_life": 100, "nominal_ah": 1, "spec": 1}
"""With what the form's value is divided by."""
_WORDS = ("end_of_life_of", "layout")


def table(call: Call) -> Response:
    snapshot = call.now.snapshot
    reading = snapshot.reading_to_mend()
    # With no cell, the settings are still shown, since one of them may be the cause.
    if not (reading.origins or call.now.settings.reading):
        return RedirectResponse(call.url("files"))
    broken = broken_table(reading)
    try:
        tables = snapshot.jobs.of(
            "tables", "Opening the cell table", lambda: FolderTables(call.workspace.folder, reading)
        ).result()
    except UserError as error:
        raise BrokenFileError(broken.name, error) if broken else error from None
    meanings = {column: meaning_of(column) for column in tables.columns}
    more = [
        name for name in (*CONDITIONS, "start_date", "protocol") if name not in meanings.values()
    ]
    saved = call.now.settings.to_dict()
    return call.page(
        "table.html",
        tables=tables,
        broken=broken,
        cells=list(reading.origins),
        columns=meanings,
        more=more,
        longest=LONGEST_TEXT,
        saved={key: saved.get(key) for key in (*_NUMBERS, *_WORDS)},
    )


def save(call: Call) -> dict[str, Any]:
    """The settings, and any edits of the table. `conflicts` are those that were not applied."""
    edits = call.field("edits", list)
    if not all(type(one) is list and [*map(type, one)] == [str] * 4 for one in edits):
        raise UserError("The page sent a wrong edit. Load it again.")
    was, folder = call.field("was", dict), call.workspace.folder
    settings = [SettingEdit(key, was[key], _setting(call, key)) for key in was]

    def keep_a_copy(path: Path) -> None:
        shutil.copy2(path, place_for_replaced(folder) / path.name)

    reading = call.now.snapshot.reading_to_mend() if edits else None
    conflicts = []
    with saving(folder):
        changed = edited_settings(folder, settings)
        if reading:
            tables = FolderTables(folder, reading)
            conflicts = tables.apply([Edit(*one) for one in edits])
            tables.save(keep_a_copy)
        if changed:
            changed.save(folder)
    was = {edit.key: edit.now for edit in settings}
    return {"conflicts": conflicts, "was": was, "say": "Saved beside the data."}


def put_aside(call: Call) -> dict[str, Any]:
    """The way on from a broken file that cannot be mended here. No other file is moved."""
    name, folder = call.field("name"), call.workspace.folder
    try:
        call.now.snapshot.reading()
    except BrokenFileError as broken:
        if broken.name == name:
            file = unlinked(folder, *Path(name).parent.parts) / Path(name).name
            if not os.path.lexists(file):
                raise UserError(f"{name} is inside a zip. Unpack that, and mend it.") from None
            with saving(folder):
                file.rename(place_for_replaced(folder) / file.name)
            return {"say": f"{name} is now in .battbench/replaced.", "go": call.url("files")}
    raise UserError(f"{name} has been mended meanwhile. Load the page again.")


def _setting(call: Call, key: str) -> Any:
    if key == "by":
        return list(dict.fromkeys(filter(None, (call.field("by"), call.field("and_by")))))
    if key not in (*_NUMBERS, *_WORDS):
        raise UserError("The page sent a wrong setting. Load it again.")
    text = call.field(key).strip()
    return number(text, _NUMBERS[key]) if key in _NUMBERS else text


def number(text: str, divisor: int = 1) -> float | None:
    """As a browser's field for numbers sends it."""
    try:
        value = round(float(text) / divisor, 12) if text else None
    except ValueError:
        raise UserError(f"{text!r} is no number.") from None
    return int(value) if value and value.is_integer() else value


ROUTES = [page("/table", table), action("/save", save), action("/aside", put_aside)]
