"""The MATLAB files of NASA's Prognostics Center: a list of steps, each with its own clock."""

import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.table import Table, from_arrays
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, name_some

_HEADER_BYTES = 128
_COMPRESSED = 15
_PIECE_BYTES = 2**14
_WAYS = {"charge": 1, "discharge": -1, "C": 1, "D": -1, "R": 0}
_FIELDS = {
    # The ageing sets' name, and that of the sets of randomised use.
    "Time (s)": ("Time", "relativeTime"),
    "Current_measured (A)": ("Current_measured", "current"),
    "Voltage_measured (V)": ("Voltage_measured", "voltage"),
    "Temperature_measured (C)": ("Temperature_measured", "temperature"),
}
_CURE = "Only NASA's layout of steps is read. Save time, current and voltage as CSV."


def read_matlab(path: Path, options: Options) -> Table:
    from scipy.io import loadmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise UserError(
                f"It is a MATLAB 7.3 file. {_CURE} For MATR's own files, see data.edition=full."
            )
    _check_unpacked_size(path)
    with path.open("rb") as file:
        content = loadmat(file, simplify_cells=True)
    variables = {name: value for name, value in content.items() if not name.startswith("__")}
    found = [steps for value in (variables, *variables.values()) if (steps := _steps(value))]
    if len(found) != 1:
        raise UserError(
            f"It is a MATLAB file of no known layout, with {name_some(map(repr, variables))}. "
            + _CURE
        )
    return replace(from_arrays("nasa", _columns(found[0]), options), is_whole_cell=True)


def _steps(value: Any) -> list[tuple[int, dict[str, np.ndarray]]]:
    """The direction and samples of each step that has some. Those of impedance have none."""
    steps = value.get("cycle", value.get("step")) if isinstance(value, dict) else None
    found = []
    for step in steps if isinstance(steps, list) else [steps]:
        if isinstance(step, dict) and (way := _WAYS.get(str(step.get("type")))) is not None:
            data = step.get("data", step)
            samples = {
                column: np.ravel(next((data[name] for name in names if name in data), [])).real
                for column, names in _FIELDS.items()
            }
            times, currents, voltages, _ = map(len, samples.values())
            if times == currents == voltages > 0:
                found.append((way, samples))
    return found


def _columns(steps: list[tuple[int, dict[str, np.ndarray]]]) -> dict[str, np.ndarray]:
    pieces = []
    start_s, cycle, before = 0.0, 1, 0
    for way, samples in steps:
        time_s, current_a, voltage_v, temperature_c = (
            own.astype(float) for own in samples.values()
        )
        cycle += before < 0 and way != 0
        # A charge opens with one reading of the load that is being switched off.
        turned = np.sign(np.nansum(current_a)) * current_a < 0
        current_a = way * np.where(turned, 0.0, np.abs(current_a))
        if len(temperature_c) != len(time_s):
            temperature_c = np.full(len(time_s), np.nan)
        label = np.full(len(time_s), cycle)
        pieces.append((start_s + time_s, current_a, voltage_v, temperature_c, label))
        start_s += np.nanmax(time_s, initial=0)
        before = way or before
    return dict(
        zip([*_FIELDS, "cycle"], map(np.concatenate, zip(*pieces, strict=True)), strict=True)
    )


def _check_unpacked_size(path: Path) -> None:
    size_bytes = unpacked_bytes = path.stat().st_size
    limits.check_in_memory(size_bytes)
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            end, stream = min(file.tell() + length, size_bytes), zlib.decompressobj()
            while kind == _COMPRESSED and (left := end - file.tell()):
                unpacked_bytes += len(stream.decompress(file.read(min(left, _PIECE_BYTES))))
                limits.check_in_memory(unpacked_bytes)
                limits.check_packing(size_bytes, unpacked_bytes)
            file.seek(end)
