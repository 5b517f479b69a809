"""Measures how far networks' predictions move on a processor without AVX-512.

It needs one with AVX-512. The other is imitated: LLVM is told of a Haswell, and torch, MKL, oneDNN
and OpenBLAS are held to AVX2. Each case is a new process, which compiles anew.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from llvmlite import binding

MODELS = ("ic_cnn", "knot_cnn")
HELD_TO_AVX2 = {
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "OPENBLAS_CORETYPE": "Haswell",
}


def run_case(processor: str, target: str) -> None:
    if processor == "other":
        features = binding.get_host_cpu_features()
        features.update({name: False for name in features if name.startswith(("avx5", "evex"))})
        binding.get_host_cpu_features = lambda: features
        binding.get_host_cpu_name = lambda: "haswell"
    if target == "own":
        os.environ["NUMBA_CPU_NAME"] = binding.get_host_cpu_name()
    import battbench

    cells, found = battbench.load("severson"), {}
    for model in MODELS:
        for _ in range(2):  # The first turn compiles.
            started = time.process_time()
            result = battbench.run(model, cells, threads=1, interval={"method": "none"})
        lives = result.predictions.query("seed == 'all' and output == 'cycle_life'")
        found[model] = lives["prediction"].tolist(), time.process_time() - started
    print(json.dumps(found))


def in_new_process(processor: str, target: str) -> dict[str, tuple[list[float], float]]:
    with tempfile.TemporaryDirectory() as cache:
        held = HELD_TO_AVX2 if processor == "other" else {}
        printed = subprocess.check_output(
            [sys.executable, __file__, processor, target],
            env=os.environ | held | {"NUMBA_CACHE_DIR": cache},
        )
    return json.loads(printed.splitlines()[-1])


def main() -> None:
    if not binding.get_host_cpu_features().get("avx512f"):
        sys.exit("This processor has no AVX-512, so there is nothing to compare.")
    for target in ("shared", "own"):
        here, other = (in_new_process(processor, target) for processor in ("this", "other"))
        for model in MODELS:
            moved = np.abs(np.subtract(here[model][0], other[model][0])).max()
            print(
                f"{model}, {target} target: moves up to {moved:.3f} cycles; "
                f"a run takes {here[model][1]:.1f} CPU-seconds here",
                flush=True,
            )


if __name__ == "__main__":
    run_case(*sys.argv[1:]) if sys.argv[1:] else main()
