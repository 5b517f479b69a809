import threading
import time

import pytest
import requests

pytest.importorskip("uvicorn", reason="needs the extra app")

from battbench.app.server import Server

PATIENCE_S = 300
"""Only a hang should reach this, however busy the machine."""


class Client(requests.Session):
    """A browser without a screen, let in to a running app."""

    def __init__(self, server):
        super().__init__()
        self.trust_env = False
        self.server, self.folder = server, server.workspace.folder
        self.base = server.origin + server.keys.root
        self.get(server.url(), allow_redirects=False)
        self.headers["Origin"] = server.origin

    def _finished(self, method, path, **options):
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            response = self.request(method, f"{self.base}/{path}", timeout=PATIENCE_S, **options)
            if response.status_code != 202:
                return response
            time.sleep(0.05)
        raise AssertionError(f"{path} never finished")

    def page(self, path, **query):
        return self._finished("GET", path, params=query)

    def act(self, path, **form):
        return self._finished("POST", path, json=form).json()

    def send_files(self, files):
        """The upload's path, and the answer to the last file."""
        path = self.act("uploads", bytes=0)["url"].removeprefix(f"{self.server.keys.root}/")
        for name, content in files.items():
            answer = self._finished("PUT", path, params={"name": name}, data=content).json()
        return path, answer

    def upload(self, files, **choices):
        path, answer = self.send_files(files)
        return answer or self.act(f"{path}/finish", **choices)


@pytest.fixture
def serve():
    """Starts the app of a folder on a free port of loopback."""
    started = []

    def start(folder, **options):
        server = Server(folder, port=0, **options)
        thread = threading.Thread(target=server.run, daemon=True)
        started.append((server, thread))
        thread.start()
        return server

    yield start
    for server, _ in started:
        server.stop()


def fade(first_ah=2.0, cycles=60, loss_ah=0.004, header="cycle,discharge_ah"):
    rows = (f"{n},{first_ah - loss_ah * n * (1 + n / 200):.5f}" for n in range(1, cycles + 1))
    return ("\n".join([header, *rows]) + "\n").encode()


def contents(folder):
    """Every file under it but the app's own."""
    files = (path for path in folder.rglob("*") if path.is_file())
    named = {path.relative_to(folder).as_posix(): path for path in files}
    return {name: path.read_bytes() for name, path in named.items() if ".battbench" not in name}


@pytest.fixture
def folder(tmp_path):
    """Two groups of three cells, of which the last has ended."""
    (test := tmp_path / "test").mkdir()
    rows = ["cell,nominal_ah,group,temperature_c"]
    for at, name in enumerate("abcdef"):
        (test / f"{name}.csv").write_bytes(fade(loss_ah=0.003 + 0.0005 * at))
        rows.append(f"{name},2,{'xy'[at // 3]},{25 + 10 * (at // 2)}")
    (test / "cells.csv").write_text("\n".join(rows) + "\n")
    return test


@pytest.fixture
def app(serve, folder):
    return Client(serve(folder))
