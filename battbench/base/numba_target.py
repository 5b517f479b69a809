"""The processor that numba compiles for.

Its default is the one at hand. The width of the vectors then sets the order of each sum, and
training amplifies the rounding to tens of cycles. numba keeps its cached code apart by target.
"""

import os
import sys

SHARED_TARGET = "x86-64-v3"
"""AVX2 without AVX-512, which most x86 processors since 2015 can run."""
_ITS_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")


def fix_numba_target() -> None:
    """Call before the first `njit`: numba then settles on one target for the whole process."""
    from numba.core import config

    is_chosen = (config.CPU_NAME, config.CPU_FEATURES) != (None, None)  # type: ignore[attr-defined]
    if not is_chosen and _target_in_use() is None and _runs_shared_target():
        vars(config).update(CPU_NAME=SHARED_TARGET, CPU_FEATURES="")


def numba_target() -> str:
    """What this process's loops are compiled for, or would be. It does not wait for numba."""
    from llvmlite import binding

    if in_use := _target_in_use():
        return in_use
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if name is None and features is None and _runs_shared_target():
        return SHARED_TARGET
    return _described(name or binding.get_host_cpu_name(), features != "")


def _target_in_use() -> str | None:
    registry = sys.modules.get("numba.core.registry")
    if registry is None or "_toplevel_target_context" not in vars(registry.cpu_target):
        return None
    _, name, features = registry.cpu_target.target_context.codegen().magic_tuple()
    return _described(name, bool(features))


def _described(name: str, has_own_features: bool) -> str:
    return f"{name} with the machine's features" if has_own_features else name


def _runs_shared_target() -> bool:
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot read them on every system.
        return False
    return all(features.get(name) for name in _ITS_FEATURES)
