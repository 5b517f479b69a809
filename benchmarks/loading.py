"""Times `battbench.load("labs")` from a warm store. It needs Linux or macOS.

    python benchmarks/loading.py

Each figure is the wall time and peak memory of a new process, imports included.
"""

import statistics
import subprocess
import sys
import time

RUNS = 5
LIMIT_S, LIMIT_MB = 5, 1000
LOAD = "import battbench; assert len(battbench.load('labs')) == 1217"
REPORT_PEAK = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"


def load_once() -> tuple[float, float]:
    """Seconds and megabytes."""
    started = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", f"{LOAD}; {REPORT_PEAK}"]))
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak
    return time.perf_counter() - started, peak_bytes / 1e6


def main() -> int:
    load_once()  # Downloads and converts whatever is not in the store yet.
    seconds, megabytes = zip(*(load_once() for _ in range(RUNS)), strict=True)
    print(
        f"load('labs'): median {statistics.median(seconds):.1f} s ({min(seconds):.1f} to "
        f"{max(seconds):.1f}), {max(megabytes):.0f} MB. Limits: {LIMIT_S} s, {LIMIT_MB} MB."
    )
    return int(statistics.median(seconds) >= LIMIT_S or max(megabytes) >= LIMIT_MB)


if __name__ == "__main__":
    sys.exit(main())
