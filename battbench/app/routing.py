"""What all routes share: a request's folder, and what becomes of long work and of errors."""

import json
import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from battbench.app.jobs import StillWorking
from battbench.app.responses import for_the_screen, html
from battbench.app.uploads import TooLargeError
from battbench.app.workspace import BrokenFileError, Now, Workspace
from battbench.base.disk import disk_fault
from battbench.data.cyclers.editing.setting_edits import SettingClashError
from battbench.errors import UserError

_LARGEST_FORM_BYTES = 8 * 2**20


@dataclass
class Call:
    """One request. `form` is the JSON object that a page has sent."""

    request: Request
    form: dict[str, Any]

    @property
    def workspace(self) -> Workspace:
        return self.request.app.state.workspace

    @cached_property
    def now(self) -> Now:
        return self.workspace.now()

    def asked(self, name: str) -> str:
        return self.request.query_params.get(name, "")

    def field(self, name: str, kind: type = str) -> Any:
        """Of the form; empty if it is not there."""
        if not isinstance(value := self.form.get(name, kind()), kind):
            raise UserError(f"The page sent a wrong {name}. Load it again.")
        return value

    def url(self, path: str, **query: Any) -> str:
        return f"{self.workspace.url}/{path}" + f"?{urlencode(query, doseq=True)}" * bool(query)

    def page(self, template: str, status: int = HTTPStatus.OK, **values: Any) -> Response:
        changed = self.now.changed if "now" in vars(self) else []
        state = self.request.app.state
        here = self.request["path"].removeprefix(f"{self.workspace.url}/")
        shared = {"workspace": self.workspace, "root": state.root, "here": here, "url": self.url}
        is_example = self.workspace.url != state.root
        return html(template, status, changed=changed, is_example=is_example, **shared | values)


def page(path: str, view: Callable[[Call], Response]) -> Route:
    async def respond(call: Call) -> Response:
        return await run_in_threadpool(view, call)

    return route(path, "GET", respond)


def action(path: str, act: Callable[[Call], dict[str, Any]]) -> Route:
    """A change. What it returns tells `app.js` what to `say`, and where to `go`."""

    async def respond(call: Call) -> Response:
        if declared_bytes(call.request) > _LARGEST_FORM_BYTES:
            raise TooLargeError("That is too much for one save. Save it in parts.")
        try:
            call.form = dict(json.loads(await call.request.body()))
        except (ValueError, TypeError, RecursionError) as error:
            raise UserError("The page sent something unreadable. Load it again.") from error
        return _json(await run_in_threadpool(act, call))

    return route(path, "POST", respond)


def route(path: str, method: str, respond: Callable[[Call], Awaitable[Response]]) -> Route:
    async def endpoint(request: Request) -> Response:
        call = Call(request, {})
        try:
            return await respond(call)
        except StillWorking as waiting:
            if method != "GET":  # The page's script tries again.
                return _json({"waiting": waiting.job.step}, HTTPStatus.ACCEPTED)
            return call.page("working.html", HTTPStatus.ACCEPTED, job=waiting.job)
        except Exception as error:
            status, message = _explained(error)
            if method == "GET":
                broken = error if isinstance(error, BrokenFileError) else None
                return call.page("problem.html", status, message=message, broken=broken)
            if isinstance(error, SettingClashError):  # The page keeps all else that was typed.
                told = f"{message} Save again to use yours, or load the page again for theirs."
                return _json({"error": told, "theirs": error.theirs}, status)
            response = _json({"error": message}, status)
            # Hanging up on an unread body may lose the message, so it is kept for a vast one.
            if isinstance(error, TooLargeError):
                response.headers["Connection"] = "close"
            return response

    return Route(path, endpoint, methods=[method])


def declared_bytes(request: Request) -> int:
    """The server reads no more than this of the body."""
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or "transfer-encoding" in request.headers:
        raise TooLargeError("A request has to state its length.")
    return int(length)


def _json(content: dict[str, Any], status: int = HTTPStatus.OK) -> Response:
    return Response(json.dumps(content), status, media_type=JSONResponse.media_type)


def _explained(error: Exception) -> tuple[int, str]:
    if isinstance(error, TooLargeError):
        return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, for_the_screen(error)
    if isinstance(error, UserError | ClientDisconnect):
        return HTTPStatus.BAD_REQUEST, for_the_screen(error)
    if isinstance(error, OSError):
        cure = "If another program has it open, close it there."
        told = disk_fault(error) or f"{error.filename2 or error.filename}: {error.strerror}. {cure}"
        return HTTPStatus.CONFLICT, for_the_screen(told)
    logging.getLogger(__name__).exception("A request failed.")
    return HTTPStatus.INTERNAL_SERVER_ERROR, for_the_screen(
        f"This is a fault in battbench, not in your files ({type(error).__name__}: {error}). "
        "The terminal that started the app has the details."
    )
