"""Loads a pickle of plain data, and runs none of it.

NumPy's own constructors are not called either: stand-ins rebuild its numbers from their bytes.
"""

import io
import pickle
import pickletools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from battbench.data.cyclers import limits
from battbench.errors import UserError

_OPCODES = {ord(opcode.code): opcode for opcode in pickletools.opcodes}
# Numbers and NumPy scalars, of which there are millions, and none of which can ask for much.
_HARMLESS = re.compile(
    rb"(?:G.{8}|[Khq].|M..|[Jj]....|C\x08.{8}|C\x04.{4}|[\x94\x86RNae(]){1,1000}", re.DOTALL
)
_SHOWN_LETTERS = 80


class Array:
    """Stands in for a NumPy array, whose content is `values`."""

    def __init__(self, *_: object) -> None:
        self.values: np.ndarray | list = []

    def __setstate__(self, state: tuple) -> None:
        kind, _, content = state[-3:]
        self.values = content if isinstance(content, list) else kind.read(content)


class _Kind:
    """Stands in for a NumPy dtype."""

    def __init__(self, code: str, *_: object) -> None:
        if not re.fullmatch(r"[biufOUS]\d{1,4}", code):
            raise _refusal(f"NumPy values of the type {code}")
        self.code, self.order = code, "="

    def __setstate__(self, state: tuple) -> None:
        self.order = ">" if state[1] == ">" else "<"

    def read(self, content: bytes) -> np.ndarray:
        if self.code.startswith("O"):
            raise _refusal("NumPy objects as bytes")
        return np.frombuffer(content, self.order + self.code)


def _scalar(kind: _Kind, content: bytes) -> Any:
    return kind.read(content)[0].item() if content else ""


def _from_buffer(content: bytes, kind: _Kind, *_: object) -> Array:
    array = Array()
    array.values = kind.read(content)
    return array


def _latin(text: str, _: str) -> bytes:
    return text.encode("latin-1")


def _listed(items: list | None = None) -> list:
    return items or []


_ALLOWED: dict[str, Callable] = {
    "numpy.ndarray": Array,
    "numpy.dtype": _Kind,
    "numpy.core.multiarray._reconstruct": Array,
    "numpy.core.multiarray.scalar": _scalar,
    "numpy.core.numeric._frombuffer": _from_buffer,
    "_codecs.encode": _latin,
    "collections.OrderedDict": dict,
    "builtins.set": _listed,
    "builtins.frozenset": _listed,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Callable:
        spelt = f"{module}.{name}".replace("numpy._core.", "numpy.core.")
        if (allowed := _ALLOWED.get(spelt.replace("__builtin__.", "builtins."))) is None:
            raise _refusal(f"{module}.{name}")
        # A new function each time, since a pickle may set attributes on what it is given.
        return lambda *arguments: allowed(*arguments)


def plain_data(content: bytes) -> Any:
    """Built-in containers, strings and numbers, with `Array` for each NumPy array."""
    _check_demands(content)
    return _Unpickler(io.BytesIO(content), encoding="latin-1").load()


def _refusal(name: str) -> UserError:
    return UserError(
        f"This pickle asks for {name[:_SHOWN_LETTERS]}, and only plain containers and NumPy's "
        "numbers are allowed, so none of it was run. Save the data as CSV."
    )


def _check_demands(content: bytes) -> None:
    """A few bytes can ask the unpickler for gigabytes, so its instructions are walked first."""
    stream = io.BytesIO(content)
    at = containers = 0
    while True:
        if run := _HARMLESS.match(content, at):
            at = run.end()
            continue
        opcode = _OPCODES[content[at]]
        if opcode.name == "STOP":
            return
        stream.seek(at + 1)
        argument: Any = opcode.arg.reader(stream) if opcode.arg else 0
        at = stream.tell()
        containers += opcode.name.startswith("EMPTY_")
        if opcode.name.endswith(("PUT", "FRAME")) and argument > len(content):
            raise ValueError("it asks for more room than it has data")
        if containers > limits.PICKLE_CONTAINERS:
            raise UserError(
                f"It holds more than the limit of {limits.PICKLE_CONTAINERS:,} lists and "
                "dictionaries. Save the data as CSV."
            )
