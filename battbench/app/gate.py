"""Who may use the app: one who has the token, from the app's own pages.

A browser sends a cookie to every port of a host. So the token is exchanged for a cookie that holds
only under a random path, which no other server on this machine knows.
"""

import ipaddress
import re
import secrets
import socket
from http import HTTPStatus

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from battbench.app.responses import locked_page

LOOPBACK = "127.0.0.1"
EVERY_ADDRESS = ("0.0.0.0", "::")
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::[0-9]{1,5})?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; form-action 'self'; "
    "frame-ancestors 'none'; base-uri 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Keys:
    """The secrets of one run.

    Attributes:
        launch_token: good once, since other users can see the command that starts a browser.
        root: the path under which all pages lie.
    """

    def __init__(self) -> None:
        self.token, self.launch_token, self.cookie = (secrets.token_hex(24) for _ in range(3))
        self.root = f"/{secrets.token_hex(10)}"
        self.cookie_name = f"battbench-{secrets.token_hex(4)}"

    def admit(self, token: str) -> bool:
        if self.launch_token and _is_equal(token, self.launch_token):
            self.launch_token = ""
            return True
        return _is_equal(token, self.token)


class Gate:
    """Every request passes this before its body is read. `host` is the address listened on."""

    def __init__(self, app: ASGIApp, keys: Keys, host: str = LOOPBACK) -> None:
        self._app, self._keys, self._is_everywhere = app, keys, host in EVERY_ADDRESS
        self._names = {LOOPBACK, "localhost", host.lower()}
        if self._is_everywhere:
            self._names.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            answer = self._own_answer(Request(scope)) or self._app
            await answer(scope, receive, send_with_headers)

    def _own_answer(self, request: Request) -> Response | None:
        """None for a request that may pass."""
        host, keys, path = request.headers.get("host", "").lower(), self._keys, request["path"]
        if not self._is_own(host):
            text = "The app does not answer to this name. Use the address that it printed."
            return locked_page(text, HTTPStatus.BAD_REQUEST, asks=False)
        if not _is_from_own_page(request, host):
            return locked_page("This request came from another site's page.", asks=False)
        if path == "/" and (token := request.query_params.get("token")) is not None:
            if not keys.admit(token.strip()):
                return locked_page("That is not the token. The app makes a new one at each start.")
            entrance = RedirectResponse(f"{keys.root}/", HTTPStatus.SEE_OTHER)
            entrance.set_cookie(keys.cookie_name, keys.cookie, path=keys.root, httponly=True)
            return entrance
        has_cookie = _is_equal(request.cookies.get(keys.cookie_name, ""), keys.cookie)
        if has_cookie and path.startswith(f"{keys.root}/"):
            return None
        return locked_page("Open the address that battbench app printed, or paste its token here.")

    def _is_own(self, host: str) -> bool:
        """Another name may be one that a stranger has pointed at this machine."""
        if not (found := _HOST.fullmatch(host)):
            return False
        name = found["v6"] or found["name"]
        return name in self._names or (self._is_everywhere and _is_address(name))


def _is_from_own_page(request: Request, host: str) -> bool:
    """A link may be followed from anywhere. Another port of this machine is another site."""
    origin, site = request.headers.get("origin"), request.headers.get("sec-fetch-site", "none")
    if origin not in (None, f"http://{host}"):
        return False
    if request.method not in ("GET", "HEAD"):
        return origin is not None
    return site in ("none", "same-origin") or request.headers.get("sec-fetch-dest") == "document"


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _is_equal(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
