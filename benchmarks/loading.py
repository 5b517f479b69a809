"""Times `battbench.load`, from a warm store and from an empty cache. It needs Linux or macOS.

    python benchmarks/loading.py

Each figure is of a new process, imports included. A cold load fetches from `BATTBENCH_MIRROR`, or
from the real host. If the mirror is a folder of zips, it is also served on this machine, with a
delay like a distant host's.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

from battbench.data import remote

WARM_RUNS = 5
WARM_LIMITS_S = {"labs": 5, "imech": 2, "all_labs": 5}
COLD_LIMIT_S, LIMIT_MB = 60, 1000
DELAY_S = 0.1
LOAD = """
import battbench, resource, sys, time
battbench.load(sys.argv[1])
print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def load_once(name: str, **environment: str) -> tuple[float, float, float]:
    """Seconds, CPU seconds and megabytes."""
    started = time.perf_counter()
    command = [sys.executable, "-c", LOAD, name]
    cpu_s, peak = map(float, subprocess.check_output(command, env=os.environ | environment).split())
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak
    return time.perf_counter() - started, cpu_s, peak_bytes / 1e6


def load_cold(**environment: str) -> tuple[float, float, float]:
    with tempfile.TemporaryDirectory() as home:
        return load_once("imech", BATTBENCH_HOME=home, **environment)


@contextmanager
def served(mirror: Path) -> Iterator[str]:
    """The URL of a server on this machine that has the workbooks in the mirror's zips."""
    files = {}
    for path in mirror.glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            files |= {one: archive.read(one) for one in archive.namelist() if one.endswith(".xlsx")}

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            time.sleep(DELAY_S)
            content = files[unquote(self.path[1:])]
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def report(title: str, runs: list[tuple[float, float, float]], limit_s: float) -> bool:
    """Prints the medians, and says whether they are within the limits."""
    seconds, cpu_s, megabytes = map(statistics.median, zip(*runs, strict=True))
    print(
        f"{title}: {seconds:.1f} s ({cpu_s:.1f} s of CPU), {megabytes:.0f} MB. Limit: {limit_s} s."
    )
    return seconds < limit_s and megabytes < LIMIT_MB


def main() -> int:
    passed = [report("imech, cold", [load_cold()], COLD_LIMIT_S)]
    if isinstance(mirror := remote.mirror(), Path) and any(mirror.glob("*.zip")):
        with served(mirror) as url:
            run = load_cold(BATTBENCH_MIRROR=url, NO_PROXY="127.0.0.1")
        passed.append(report(f"imech, cold, {DELAY_S} s a request", [run], COLD_LIMIT_S))
    for name, limit_s in WARM_LIMITS_S.items():
        load_once(name)  # Downloads and converts whatever is not in the store yet.
        passed.append(report(f"{name}, warm", [load_once(name) for _ in range(WARM_RUNS)], limit_s))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
