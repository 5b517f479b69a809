"""The input of the control that knows each cell's batch, which no view tells."""

import hashlib
from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Input


@dataclass(frozen=True)
class BatchKey(Input):
    """(8,): a hash of the cell's set and `group`. Only `model=protocol` may take it.

    A run fills it in from the cell, for this class alone. From a view it is the key of no batch.
    """

    @property
    def notes(self) -> list[str]:
        return [
            "This control is told each cell's batch, as no model is. battbench predict does not "
            "tell it, and gets the median of all its training cells."
        ]

    def __call__(self, view: Record) -> np.ndarray:
        return np.zeros(8)


def batch_key(source: str, group: str) -> np.ndarray:
    key = hashlib.sha256(repr((source, group)).encode()).digest()[:8]
    return np.frombuffer(key, np.uint8).astype(np.float32)
