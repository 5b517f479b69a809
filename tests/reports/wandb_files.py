"""Reads back what wandb wrote, and stands in for its server on loopback."""

import gzip
import json
import struct
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

BLOCK, HEADER = 32768, 7
WHOLE, LAST_PART = 1, 4


@dataclass
class Written:
    run: object = None
    history: list = field(default_factory=list)
    exit_code: int | None = None


def written(folder):
    """The runs under a folder, oldest first."""
    paths = sorted(folder.rglob("*.wandb"), key=lambda path: path.stat().st_mtime_ns)
    return [_read(path) for path in paths if "latest-run" not in path.parts]


def _read(path):
    """A .wandb file is a LevelDB log of protobuf records, after a header of its own."""
    from wandb.proto.wandb_internal_pb2 import Record

    content, at, parts, found = path.read_bytes(), HEADER, b"", Written()
    while at + HEADER <= len(content):
        if (left := BLOCK - at % BLOCK) < HEADER:
            at += left
            continue
        _, size, kind = struct.unpack_from("<IHB", content, at)
        parts += content[at + HEADER : at + HEADER + size]
        at += HEADER + size
        if kind in (WHOLE, LAST_PART):
            record, parts = Record.FromString(parts), b""
            if record.HasField("run"):
                found.run = record.run
            elif record.HasField("exit"):
                found.exit_code = record.exit.exit_code
            elif record.HasField("history"):
                items = record.history.item
                found.history.append(
                    {i.key or ".".join(i.nested_key): json.loads(i.value_json) for i in items}
                )
    return found


@contextmanager
def server(status=200):
    """Yield the address of a server that agrees to start any run, and the requests it has had."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            zipped = self.headers.get("Content-Encoding") == "gzip"
            requests.append((self.path, json.loads(gzip.decompress(body) if zipped else body)))
            answer = json.dumps(_answer(requests[-1][1]) if status == 200 else {}).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(answer)))
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}", requests
        listening.shutdown()


def _answer(request):
    if "createRunFiles" in request.get("query", ""):  # wandb's service crashes without an answer.
        return {"data": {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": []}}}
    if "upsertBucket" not in request.get("query", ""):
        return {"data": {}}
    project = {"name": "battbench", "entity": {"name": "someone"}}
    bucket = {"id": "1", "name": request["variables"].get("name"), "project": project}
    return {"data": {"upsertBucket": {"bucket": bucket, "inserted": True}}}
