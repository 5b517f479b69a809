"""Puts the routes together behind the gate, and serves them."""

import socket
from http import HTTPStatus
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from battbench.app import adding, answers, conditions, files, jobs, known, responses
from battbench.app.gate import EVERY_ADDRESS, LOOPBACK, Gate, Keys
from battbench.app.own_files import NAME, own_path, saving
from battbench.app.routing import Call, action, page
from battbench.app.uploads import LIMIT_MB
from battbench.app.workspace import Workspace
from battbench.base.files import atomic_path
from battbench.data.example import write_test_matrix
from battbench.errors import UserError
from battbench.reports import shell

USUAL_PORT = 8765
_MEDIA_TYPES = shell.STATIC_FILES | responses.STATIC_FILES
_SHUTDOWN_S = 2


class Server:
    """The app of a folder. It has its port from the start, and answers once it is `run`.

    Args:
        port: 0 takes a free one, and None the usual one if that is free.
    """

    def __init__(
        self,
        folder: Path,
        port: int | None = None,
        host: str = LOOPBACK,
        upload_limit_mb: float = LIMIT_MB,
    ) -> None:
        folder, limit_bytes = folder.expanduser().resolve(), round(upload_limit_mb * 1e6)
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder} is a file. Give its folder, or drop it into the app.")
        self.keys, self.socket = Keys(), _listening(host, port)
        shown = LOOPBACK if host in EVERY_ADDRESS else f"[{host}]" if ":" in host else host
        self.origin = f"http://{shown}:{self.socket.getsockname()[1]}"
        root = self.keys.root
        self.workspace = Workspace(folder, root, folder.name or "Cell test", limit_bytes)
        example = Workspace(folder / NAME / "example", f"{root}/example", "Example", limit_bytes)
        own_routes = [
            Route("/static/{name}", _static),
            Route("/progress/{id}", _progress),
            action("/open-example", lambda call: _open_example(call, example)),
            Mount("/example", _screens(example, root, [])),
            *adding.ROUTES,  # Not for the example, which is written anew each time.
        ]
        self.app = Gate(Mount(root, _screens(self.workspace, root, own_routes)), self.keys, host)
        config = uvicorn.Config(
            self.app,
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=_SHUTDOWN_S,
        )
        self._uvicorn = uvicorn.Server(config)

    def url(self, token: str = "") -> str:
        return f"{self.origin}/?token={token or self.keys.token}"

    def run(self) -> None:
        """Until Ctrl+C, or `stop`."""
        try:
            self._uvicorn.run([self.socket])
        finally:
            self.workspace.forget()

    def stop(self) -> None:
        self._uvicorn.should_exit = True


def _screens(workspace: Workspace, root: str, more: list[BaseRoute]) -> Starlette:
    routes = [*more, *answers.ROUTES, *files.ROUTES, *known.ROUTES, *conditions.ROUTES]
    app = Starlette(routes=[*routes, page("/{other:path}", _not_found)])
    app.state.workspace, app.state.root = workspace, root
    return app


def _listening(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, OverflowError) as error:
        if port is None:
            return _listening(host, 0)
        raise UserError(
            f"The app cannot listen on {host}, port {port}: {error}. --port 0 takes a free one."
        ) from error


def _static(request: Request) -> Response:
    if (name := request.path_params["name"]) not in _MEDIA_TYPES:
        return Response(status_code=HTTPStatus.NOT_FOUND)
    # Each run has another path, so these cannot be out of date.
    headers = {"Cache-Control": "private, max-age=604800, immutable"}
    return Response(responses.static_text(name), headers=headers, media_type=_MEDIA_TYPES[name])


def _progress(request: Request) -> Response:
    job = jobs.by_id.get(request.path_params["id"])
    if job is None or job.finished.wait(0.3):
        return JSONResponse({"finished": True})
    return JSONResponse({"step": job.step, "done": job.done, "total": job.total})


def _open_example(call: Call, example: Workspace) -> dict[str, Any]:
    """In a folder of its own, so that simulated cells never get among the user's."""
    with saving(folder := call.workspace.folder), atomic_path(own_path(folder, "example")) as new:
        write_test_matrix(new)
    example.forget()
    return {"go": f"{example.url}/report"}


def _not_found(call: Call) -> Response:
    return call.page("problem.html", HTTPStatus.NOT_FOUND, message="There is no such page.")
