"""The routes that add files to the folder."""

from typing import Any

import anyio
from starlette.responses import Response

from battbench.app.routing import Call, action, declared_bytes, route
from battbench.app.uploads import Outcome, Upload
from battbench.data.cyclers.cells.cell_tables import is_named_as_a_table
from battbench.data.cyclers.settings import FILE_NAME
from battbench.errors import UserError
from battbench.reports.pages import counted


def begin(call: Call) -> dict[str, Any]:
    """A drop that is too large is refused here, before any of it is sent."""
    upload = Upload(call.workspace.folder, call.workspace.upload_limit_bytes)
    upload.check_room(call.field("bytes", int))
    call.workspace.uploads[upload.id] = upload
    return {"url": call.url(f"uploads/{upload.id}")}


async def receive(call: Call) -> Response:
    upload, name = _upload(call), call.asked("name")
    path = upload.reserve(name, declared_bytes(call.request))
    async with await anyio.open_file(path, "wb") as file:
        async for chunk in call.request.stream():
            await file.write(chunk)
    upload.received(name, path)
    return Response("{}", media_type="application/json")


def finish(call: Call) -> dict[str, Any]:
    choices = call.field("one_cell", bool), call.field("replace", list), call.field("keep", list)
    outcome = _upload(call).finish(*choices)
    if outcome.taken:
        # Replacing one of these would undo what was said of the cells here.
        edited = [name for name in outcome.taken if is_named_as_a_table(name) or name == FILE_NAME]
        return {"taken": outcome.taken, "edited": edited}
    del call.workspace.uploads[call.request.path_params["id"]]
    call.workspace.forget()
    return {"say": _told(outcome), "go": call.url("files")}


def cancel(call: Call) -> dict[str, Any]:
    if upload := call.workspace.uploads.pop(call.request.path_params["id"], None):
        upload.discard()
    return {}


def _upload(call: Call) -> Upload:
    if not (upload := call.workspace.uploads.get(call.request.path_params["id"])):
        raise UserError("This upload has ended. Drop the files again.")
    return upload


def _told(outcome: Outcome) -> str:
    counts = {
        "added": outcome.added,
        "replaced": outcome.replaced,
        "not replaced": outcome.kept,
        "already here": outcome.same,
    }
    told = (f"{counted(len(own), 'file', 'files')} {what}" for what, own in counts.items() if own)
    return f"{', '.join(told)}."


ROUTES = [
    action("/uploads", begin),
    route("/uploads/{id}", "PUT", receive),
    action("/uploads/{id}/finish", finish),
    action("/uploads/{id}/cancel", cancel),
]
