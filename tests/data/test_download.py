import hashlib
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from battbench.data import download, remote
from battbench.errors import UserError

PATH = "owner/repo/commit/cell #1.csv"
CONTENT = bytes(range(256)) * 1024


class Handler(BaseHTTPRequestHandler):
    """Answers each request in the way that is next in the server's script."""

    def do_GET(self):
        self.server.requests.append((self.path, self.headers["Range"]))
        action = self.server.script.pop(0) if self.server.script else "serve"
        if isinstance(action, int):
            self.send_error(action)
            return
        start = int((self.headers["Range"] or "bytes=0-")[6:-1]) if action != "restart" else 0
        body = {"alter": CONTENT[::-1]}.get(action, CONTENT)[start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if action == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def one_pinned_file(monkeypatch, tmp_path):
    monkeypatch.setattr(remote, "checksums", lambda: {PATH: hashlib.sha256(CONTENT).hexdigest()})
    monkeypatch.setattr(download, "RETRY_WAITS_S", (0, 0))
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.script, server.requests = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("BATTBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        yield server
        server.shutdown()


def test_a_file_is_downloaded_once(server):
    assert remote.fetch(PATH) == remote.fetch(PATH) == CONTENT
    assert server.requests == [("/owner/repo/commit/cell%20%231.csv", None)]


@pytest.mark.parametrize("script", [[503, 503], ["alter"], ["cut", "restart"], ["cut", "cut"]])
def test_a_passing_fault_is_retried(server, script):
    server.script = list(script)
    assert remote.fetch(PATH) == CONTENT


def test_a_cut_off_download_resumes(server):
    server.script = ["cut"]
    remote.fetch(PATH)
    assert server.requests[1][1] == f"bytes={len(CONTENT) // 2}-"


def test_an_altered_download_is_never_cached(server, tmp_path):
    server.script = ["alter"] * 3
    with pytest.raises(UserError, match="checksum"):
        remote.fetch(PATH)
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.stat().st_size]


def test_with_no_network_the_message_gives_the_url_and_the_mirror(server, monkeypatch):
    server.shutdown()
    server.server_close()
    monkeypatch.delenv("BATTBENCH_MIRROR")
    monkeypatch.setattr(remote, "HOST", f"http://127.0.0.1:{server.server_port}")
    with pytest.raises(UserError, match=r"(?s)http://127.*cell%20%231.csv.*BATTBENCH_MIRROR"):
        remote.fetch(PATH)


def test_a_folder_mirror_holds_zips_or_loose_files_and_is_checked(tmp_path, monkeypatch):
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path))
    with pytest.raises(UserError, match="does not hold"):
        remote.fetch(PATH)
    with zipfile.ZipFile(tmp_path / "any.zip", "w") as archive:
        archive.writestr(PATH, CONTENT)
    assert remote.fetch(PATH) == CONTENT
    (tmp_path / PATH).parent.mkdir(parents=True)
    (tmp_path / PATH).write_bytes(CONTENT[:-1])
    with pytest.raises(UserError, match="checksum"):
        remote.fetch(PATH)
