import hashlib
import subprocess
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from battbench.data import download, remote
from battbench.data.provenance import data_digest
from battbench.data.remote import checksums
from battbench.data.sets.catalogue import ALL_LAB_SETS, LAB_SETS, load
from battbench.errors import UserError

PATH = "owner/repo/commit/cell #1.csv"
CONTENT = bytes(range(256)) * 1024


class Handler(BaseHTTPRequestHandler):
    """Answers each request in the way that is next in the server's script."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        self.server.clients.add(self.client_address)
        self.server.requests.append((self.path, self.headers["Range"]))
        action = self.server.script.pop(0) if self.server.script else "serve"
        if sum(self.server.waits_s) < self.server.busy_s:
            action = 429
        if isinstance(action, int):
            self.send_response(action)
            if self.server.retry_after:
                self.send_header("Retry-After", self.server.retry_after)
            self.send_header("Content-Length", "0")
            self.end_headers()
            return
        content = self.server.content_of(unquote(self.path[1:]))
        start = int((self.headers["Range"] or "bytes=0-")[6:-1]) if action != "restart" else 0
        body = (content[::-1] if action == "alter" else content)[start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if action == "cut" else body)
        self.close_connection = action == "cut"

    def log_message(self, *_):
        pass


class ScriptedServer(ThreadingHTTPServer):
    request_queue_size = 2 * remote.DOWNLOADS_AT_ONCE

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.script, self.requests, self.clients = [], [], set()
        self.busy_s, self.retry_after, self.content_of = 0, None, lambda path: CONTENT
        self.waits_s = []  # The clock: no test really waits.

    def server_close(self):
        super().server_close()
        download._session.cache_clear()  # Its open connections would outlive this server.


@pytest.fixture(autouse=True)
def one_pinned_file(monkeypatch, tmp_path):
    monkeypatch.setattr(remote, "checksums", lambda: {PATH: hashlib.sha256(CONTENT).hexdigest()})
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture
def server(monkeypatch):
    with ScriptedServer() as server:
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=server.waits_s.append))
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


@pytest.mark.parametrize("retry_after", [None, "1", "8", "soon"])
def test_a_busy_host_is_waited_for_over_one_connection(server, retry_after, capsys):
    server.busy_s, server.retry_after = 8, retry_after
    assert remote.fetch(PATH) == CONTENT
    expected = {"1": [1, 1, 2, 4], "8": [8]}.get(retry_after, [1, 2, 4, 8])
    assert server.waits_s == expected
    assert len(server.clients) == 1
    assert f"answered 429. Waiting {expected[-1]} s" in capsys.readouterr().err


def test_retry_after_may_be_a_date(server):
    server.script, server.retry_after = [503], formatdate(time.time() + 300, usegmt=True)
    remote.fetch(PATH)
    assert 100 < server.waits_s[0] <= 300


@pytest.mark.parametrize(
    ("script", "retry_after", "requests", "cause"),
    [([429] * 99, None, 8, "429"), ([429], "3600", 1, "60 minutes"), ([404], None, 1, "404")],
)
def test_a_hopeless_download_ends_with_its_cause(server, script, retry_after, requests, cause):
    server.script, server.retry_after = list(script), retry_after
    with pytest.raises(UserError, match=cause):
        remote.fetch(PATH)
    assert len(server.requests) == requests


@pytest.mark.slow
def test_tongji_survives_a_busy_host_and_an_interruption(real, request, monkeypatch, tmp_path):
    mirror = remote.mirror()
    server = request.getfixturevalue("server")
    monkeypatch.setattr(remote, "checksums", checksums)
    server.content_of = lambda path: remote._read_from_folder(mirror, path)
    server.script = ["serve"] * 20 + ["alter"] * 3
    with pytest.raises(UserError, match="checksum"):
        load("tongji")
    assert not list(tmp_path.rglob("*.h5"))

    server.requests.clear()
    server.busy_s, server.retry_after = sum(server.waits_s) + 8, "8"
    assert len(load("tongji")) == 66
    assert len(server.requests) == 1 + 66 - 20
    assert len(server.clients) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ALL_LAB_SETS if name not in LAB_SETS])
def test_a_set_comes_from_a_server_as_from_the_mirror(name, real, request, monkeypatch, tmp_path):
    monkeypatch.setattr(remote, "checksums", checksums)
    mirror, expected = remote.mirror(), data_digest(load(name))
    server, reading = request.getfixturevalue("server"), threading.Lock()

    def content_of(path):
        with reading:
            return remote._read_from_folder(mirror, path)

    server.content_of, server.script = content_of, ["cut"]
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "empty"))
    assert data_digest(load(name)) == expected


def test_many_files_keep_their_order_and_an_outage_loses_none(server, monkeypatch):
    files = {f"owner/repo/commit/{number}": bytes([number]) * 99 for number in range(30)}
    pinned = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    monkeypatch.setattr(remote, "checksums", lambda: pinned)
    server.content_of, server.script = files.get, ["serve"] * 12 + [404] * 30
    with pytest.raises(UserError, match="404"):
        list(remote.fetch_all(list(files)))
    server.script, server.requests = [], []
    assert list(remote.fetch_all(list(files))) == list(files.values())
    assert len(server.requests) == 30 - 12


def test_a_zip_that_is_replaced_is_read_anew(tmp_path, monkeypatch):
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path))
    zipfile.ZipFile(tmp_path / "any.zip", "w").close()
    with pytest.raises(UserError, match="does not hold"):
        remote.fetch(PATH)
    with zipfile.ZipFile(tmp_path / "any.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr(PATH, CONTENT)
    assert remote.fetch(PATH) == CONTENT


def test_a_file_pinned_by_its_hash_in_git_is_checked(server, monkeypatch):
    hashed = subprocess.run(["git", "hash-object", "--stdin"], input=CONTENT, capture_output=True)
    monkeypatch.setattr(remote, "git_blobs", lambda: {"a/b/c/d": hashed.stdout.decode().strip()})
    server.script = ["alter"] * 3
    with pytest.raises(UserError, match="checksum"):
        remote.fetch("a/b/c/d")
    assert remote.fetch("a/b/c/d") == CONTENT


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


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_download_to_a_full_disk_leaves_no_part(server, tmp_path):
    (tmp_path / "file.partial").symlink_to("/dev/full")
    with pytest.raises(OSError, match=r"No space left on device: .*file'"):
        download.download(f"http://127.0.0.1:{server.server_port}/file", "", tmp_path / "file")
    assert list(tmp_path.glob("*.partial")) == []
