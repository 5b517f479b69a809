"""The screens of what was read: all cells, and one file with the choice of its columns."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from starlette.responses import Response

from battbench.app.own_files import saving
from battbench.app.routing import Call, action, page
from battbench.app.workspace import broken_table
from battbench.cell import AXES
from battbench.data.cyclers.cells.batches import listed
from battbench.data.cyclers.editing.setting_edits import SettingEdit, edited_settings
from battbench.data.cyclers.folder import Reading, saved_settings
from battbench.data.cyclers.opening.archives import Unpacker
from battbench.data.cyclers.opening.first_rows import FirstRows, first_rows
from battbench.data.cyclers.options import CHOICES, Options
from battbench.data.cyclers.settings import FILE_KEYS
from battbench.data.cyclers.units import UNITS, simplify
from battbench.errors import UserError

_AH, _AMPS, _TIMES = ("Ah", "mAh", "µAh"), ("A", "mA", "µA"), ("s", "min", "h", "ms")
ROLES: dict[str, dict[str, tuple[str, tuple[str, ...]]]] = {
    "A log, with many rows for each cycle": {
        "time": ("Test time", _TIMES),
        "current": ("Current", _AMPS),
        "voltage": ("Voltage", ("V", "mV")),
    },
    "A table, with one row for each cycle or check-up": {
        "cycle": ("Cycle", ()),
        "discharge": ("Discharge capacity", _AH),
        "health": ("or SOH", ("%", "fraction")),
    },
    "More columns": {
        "date": ("Date", ()),
        "cell": ("Cell's name", ()),
        "step_time": ("Time in the step", _TIMES),
        "mode": ("Step's name", ()),
        "charge": ("Charge capacity", _AH),
        "capacity": ("Capacity, both ways", _AH),
        "energy": ("Discharge energy", ("Wh", "mWh", "kWh")),
        "loss": ("Capacity lost", ("%", "fraction")),
        "age": ("Age in storage", ("days", "hours", "weeks", "months", "years")),
        "temperature": ("Temperature", ("°C", "K", "°F")),
        "resistance": ("Resistance", ("ohm", "mohm")),
    },
}
"""By heading, the roles that the form offers, each with its label and its usual units."""
_OFFERED = [role for roles in ROLES.values() for role in roles]


def overview(call: Call) -> Response:
    snapshot = call.now.snapshot
    reading = snapshot.reading_to_mend()
    broken = broken_table(reading)
    if not (reading.origins or reading.failed or reading.dismissed or broken):
        return call.page("start.html", passed_over=reading.passed_over)
    failed = [(name, _file_of(name, reading), why) for name, why in reading.failed.items()]
    warnings = Counter(
        note for one in reading.found for note in set(one.cell.notes) if note.severity != "info"
    )
    is_many = len(reading.found) > 2
    return call.page(
        "files.html",
        reading=reading,
        failed=failed,
        broken=broken,
        dismissible=_dismissible(reading),
        of_all=[
            note for note, count in warnings.items() if is_many and count == len(reading.found)
        ],
        files=len({name for origin in reading.origins.values() for name in origin.files}),
        read_at=snapshot.time,
        axes=AXES,
    )


def one_file(call: Call) -> Response:
    snapshot, name, settings = call.now.snapshot, call.asked("name"), call.now.settings
    reading, options = snapshot.reading_to_mend(), settings.options({}, name)
    _check_is_known(name, reading)
    top, refusal = FirstRows([], None), ""
    try:
        top = snapshot.jobs.of(
            ("first rows", name),
            f"Opening {name}",
            lambda: _first_rows(call.workspace.folder, name, options),
        ).result()
    except UserError as error:
        refusal = str(error)
    origins = [origin for origin in reading.origins.values() if name in origin.files]
    return call.page(
        "file.html",
        here="files",
        name=name,
        reasons=[why for own, why in reading.failed.items() if _file_of(own, reading) == name],
        cells=[
            one for one in reading.found if name in one.origin.files and not reading.tables.broken
        ],
        top=top,
        refusal=refusal,
        roles=ROLES,
        found=origins[0].columns if origins else {},
        chosen={role: (column, unit) for role, column, unit in options.columns},
        saved=settings.files.get(name, {}),
        choices=CHOICES,
        alike=len(_refused_alike(name, reading)),
        simplify=simplify,
    )


def choose_columns(call: Call) -> dict[str, Any]:
    name, was = call.field("name"), call.field("was", dict)
    reading = call.now.snapshot.reading_to_mend()
    _check_is_known(name, reading)
    unoffered = {role: own for role, own in dict(was.get("columns", {})).items() if role in UNITS}
    columns = {role: own for role, own in unoffered.items() if role not in _OFFERED}
    for role in _OFFERED:
        column, unit = call.field(f"column:{role}"), call.field(f"unit:{role}")
        if column or unit:
            columns[role] = f"{column}:{unit}" if unit or ":" in column else column
    chosen = {key: call.field(key).strip() for key in FILE_KEYS} | {"columns": columns}
    chosen = {key: value for key, value in chosen.items() if value}
    edits = [SettingEdit("files", was, chosen, name)]
    for other in _refused_alike(name, reading) if call.field("alike") else ():
        edits.append(SettingEdit("files", reading.settings.files.get(other), chosen, other))
    with saving(folder := call.workspace.folder):
        if settings := edited_settings(folder, edits):
            settings.save(folder)
    return {"say": "Saved, and read again.", "go": call.url("file", name=name)}


def dismiss(call: Call) -> dict[str, Any]:
    """Stop warning of a refused file, or with `undo` warn of it again. The file stays."""
    name, undo, folder = call.field("name"), call.field("undo"), call.workspace.folder
    if not undo and name not in _dismissible(call.now.snapshot.reading_to_mend()):
        raise UserError(f"{name} is no longer refused. Load the page again.")
    with saving(folder):
        settings = saved_settings(folder, confined=True)
        others = tuple(own for own in settings.dismissed if own != name)
        replace(settings, dismissed=others if undo else (*others, name)).save(folder)
    return {"say": f"{name} is back in the list." if undo else f"{name} is dismissed."}


def _dismissible(reading: Reading) -> set[str]:
    """A cell that was read, and failed later, is left out in the cell table instead."""
    read = {name for origin in reading.origins.values() for name in origin.files}
    return {name for name in reading.failed if _file_of(name, reading) not in read}


def read_again(call: Call) -> dict[str, Any]:
    call.workspace.forget()
    return {}


def _file_of(failed: str, reading: Reading) -> str:
    """The reader calls one cell of a file of several `file (cell)`."""
    files = (name for origin in reading.origins.values() for name in origin.files)
    is_of_a_cell = failed.endswith(")")
    return next((name for name in files if is_of_a_cell and failed.startswith(f"{name} (")), failed)


def _refused_alike(name: str, reading: Reading) -> list[str]:
    """A refusal lists the file's columns, so the same one means the same columns."""
    reason = reading.failed.get(name)
    return [other for other, why in reading.failed.items() if why == reason and other != name]


def _check_is_known(name: str, reading: Reading) -> None:
    if name not in reading.failed and not any(name in o.files for o in reading.origins.values()):
        raise UserError(f"There is no file {name} among those that were read.")


def _first_rows(folder: Path, name: str, options: Options) -> FirstRows:
    with Unpacker() as unpacker:
        for unpacks in (None, unpacker):
            if file := listed(folder, unpacks, confined=True).files.get(name):
                return first_rows(file, options)
    return FirstRows([], None)


ROUTES = [
    page("/files", overview),
    page("/file", one_file),
    action("/columns", choose_columns),
    action("/dismiss", dismiss),
    action("/read", read_again),
]
