"""The inputs of the controls: nothing, and the charging protocol alone."""

import hashlib
from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Input


@dataclass(frozen=True)
class Nothing(Input):
    """(1,): a constant."""

    def __call__(self, view: Record) -> np.ndarray:
        return np.zeros(1)


@dataclass(frozen=True)
class ProtocolKey(Input):
    """(8,): a hash of the protocol's name. Equal protocols give equal rows, and that is all."""

    def __call__(self, view: Record) -> np.ndarray:
        key = hashlib.sha256(view.protocol.encode()).digest()[:8]
        return np.frombuffer(key, np.uint8).astype(float)
