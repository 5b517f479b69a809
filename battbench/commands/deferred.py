"""Keeps transformers out of Lightning's import, of which it would be a quarter.

Lightning imports torchmetrics, which takes two classes from transformers for its BERTScore.
"""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PACKAGE = "transformers"
_WANTED = ("AutoModel", "AutoTokenizer")


class _Deferred:
    """Stands for a class of transformers, and imports it at first use."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(getattr(importlib.import_module(_PACKAGE), self._name), attribute)


@contextmanager
def transformers_deferred() -> Iterator[None]:
    """Within it, an import of anything but those two classes gets the real package, as it does
    afterwards."""
    if _PACKAGE in sys.modules or (spec := importlib.util.find_spec(_PACKAGE)) is None:
        yield
        return
    stand_in = importlib.util.module_from_spec(spec)

    def withdraw() -> None:
        if sys.modules.get(_PACKAGE) is stand_in:
            del sys.modules[_PACKAGE]

    def real_attribute(name: str) -> Any:
        withdraw()
        return getattr(importlib.import_module(_PACKAGE), name)

    vars(stand_in).update({name: _Deferred(name) for name in _WANTED}, __getattr__=real_attribute)
    sys.modules[_PACKAGE] = stand_in
    try:
        yield
    finally:
        withdraw()
