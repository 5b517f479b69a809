"""Spares Hydra composing the whole config a second time, only to read `hydra.mode` from it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from hydra._internal.hydra import Hydra

from battbench.runs import catalog

_OWN_SEARCH_PATH = {"pkg://hydra.conf", str(catalog.CONF_DIR), "structured://"}
_MODE_KEYS = re.compile(rb"\b(mode|searchpath)\b")


@contextmanager
def mode_read_only_if_set() -> Iterator[None]:
    """Wherever an override or a config might set the mode, Hydra looks for itself."""
    hydra_class: Any = Hydra
    get_mode = hydra_class.get_mode

    def get_mode_if_set(hydra: Hydra, config_name: str | None, overrides: list[str]) -> Any:
        search_path = {entry.path for entry in hydra.config_loader.get_search_path().get_path()}
        if search_path <= _OWN_SEARCH_PATH and not _may_set_mode(overrides):
            return None
        return get_mode(hydra, config_name, overrides)

    hydra_class.get_mode = get_mode_if_set
    try:
        yield
    finally:
        hydra_class.get_mode = get_mode


def _may_set_mode(overrides: Sequence[str]) -> bool:
    texts = [override.encode(errors="replace") for override in overrides]
    texts += [
        path.relative_to(catalog.CONF_DIR).as_posix().encode() + b"\n" + path.read_bytes()
        for path in catalog.CONF_DIR.rglob("*.yaml")
    ]
    return any(b"hydra" in text and _MODE_KEYS.search(text) for text in texts)
