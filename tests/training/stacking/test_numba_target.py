import os
import subprocess
import sys

import pytest

from battbench.base.numba_target import SHARED_TARGET, numba_target

pytestmark = pytest.mark.skipif(
    numba_target() != SHARED_TARGET, reason="numba cannot be given the shared target here"
)

# A sum that numba vectorises. The order of its terms, and so its rounding, follows the target.
SUM = """
import numpy as np
from llvmlite import binding
{before}
from battbench.training.stacking.narrow_kernels import _correlate
import numba
from battbench.data.provenance import versions
signal = np.random.default_rng(0).normal(size=4100).astype(np.float32)
taps = np.zeros(4, np.float32)
loops = numba.njit(fastmath=_correlate.targetoptions["fastmath"])(_correlate.py_func)
loops(signal, np.arange(4, dtype=np.uint64), signal[4:], taps)
print(versions()["numba_target"], taps.tobytes().hex(), sep="\\n")
"""
ANOTHER_PROCESSOR = """
features = binding.get_host_cpu_features()
features.update({name: False for name in features if name.startswith(("avx5", "avx10", "evex"))})
binding.get_host_cpu_features, binding.get_host_cpu_name = lambda: features, lambda: "haswell"
"""


def target_and_sum(before="", **environment):
    command = [sys.executable, "-c", SUM.format(before=before)]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return done.stdout.splitlines()


@pytest.mark.slow
def test_sums_round_alike_on_another_processor_unless_the_user_chooses_a_target():
    here = target_and_sum()
    assert here[0] == SHARED_TARGET
    assert target_and_sum(ANOTHER_PROCESSOR) == here
    target, total = target_and_sum(NUMBA_CPU_NAME="generic")
    assert target == "generic"
    assert total != here[1]


@pytest.mark.slow
def test_a_run_records_that_numba_had_settled_on_the_machine_before_it():
    target, _ = target_and_sum("import numba; numba.njit(lambda: 1)")
    assert target.endswith("with the machine's features")
