"""`battbench app`: a folder of cells in a browser."""

import importlib.util
import ipaddress
import math
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from battbench.app.uploads import LIMIT_MB
from battbench.base.progress import console
from battbench.commands.reading import Parser
from battbench.data.cyclers.names import printable
from battbench.errors import UserError

_USUAL_FOLDER = "battbench_cells"


def main(arguments: Sequence[str]) -> int:
    chosen = _parser().parse_args(arguments)
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise UserError("The app needs an extra: pip install 'battbench[app]'.")
    if not 0 < chosen.upload_limit < math.inf:
        raise UserError(f"--upload-limit is a number of MB above 0, not {chosen.upload_limit:g}.")
    from battbench.app.server import Server

    server = Server(chosen.folder, chosen.port, chosen.host, chosen.upload_limit)
    folder = server.workspace.folder
    state = "" if folder.exists() else ", which is made when files are added"
    console.print(printable(f"The app works in {folder}{state}. Ctrl+C stops it. Open:"))
    print(server.url(), flush=True)
    if not ipaddress.ip_address(server.socket.getsockname()[0]).is_loopback:
        console.print(
            "Warning: other machines can reach the app, at this machine's address and the same "
            "port. Nothing is encrypted, and whoever has the token can read and change the test."
        )
    if not chosen.no_browser:
        url = server.url(server.keys.launch_token)
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    with suppress(UserError, OSError):  # The first page says what is wrong.
        server.workspace.now()
    with suppress(KeyboardInterrupt):
        server.run()
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="battbench app",
        description="Read a test's files, describe its cells and get its report, in a browser.",
    )
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(_USUAL_FOLDER),
        metavar="FOLDER",
        help=f"the test's folder, which may be new (default: {_USUAL_FOLDER})",
    )
    parser.add_argument("--port", type=int, metavar="N", help="0 takes a free one")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="0.0.0.0 serves the network, unencrypted (default: this machine alone)",
    )
    parser.add_argument(
        "--upload-limit",
        type=float,
        default=LIMIT_MB,
        metavar="MB",
        help=f"of one upload, with its zips unpacked (default: {LIMIT_MB})",
    )
    return parser
