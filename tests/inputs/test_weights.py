"""The real huggingface_hub, against a server on loopback that breaks off every transfer."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from battbench.inputs.embedded import load_backbone
from tests.small import SMALL_JOB

hub_settings = pytest.importorskip("huggingface_hub.constants")


class CuttingOff(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200)
        self.send_header("X-Repo-Commit", "0" * 40)
        self.send_header("ETag", '"weights"')
        self.send_header("Content-Length", "1000")
        self.end_headers()

    def do_GET(self):
        self.server.transfers += self.path.endswith(".safetensors")
        self.do_HEAD()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), CuttingOff) as server:
        server.transfers = 0
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        template = address + "/{repo_id}/resolve/{revision}/{filename}"
        monkeypatch.setattr(hub_settings, "ENDPOINT", address)
        monkeypatch.setattr(hub_settings, "HUGGINGFACE_CO_URL_TEMPLATE", template)
        monkeypatch.setattr(hub_settings, "HF_HUB_CACHE", str(tmp_path / "hub"))
        monkeypatch.setattr(hub_settings, "HF_HUB_OFFLINE", False)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr("time.sleep", lambda _: None)  # Between its tries.
        load_backbone.cache_clear()
        yield server
        server.shutdown()


def test_a_download_that_is_cut_off_is_explained(command, server):
    status, _, errors = command("run", "model=backbone", "model.backbone=resnet18", *SMALL_JOB)
    assert server.transfers > 0
    assert status == 2
    assert "Error: The weights of resnet18 could not be had" in errors
