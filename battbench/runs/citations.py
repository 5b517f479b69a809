"""What to cite for a run, from the `about` of its data and its model."""

from collections.abc import Mapping
from typing import Any


def citations(config: Mapping[str, Any]) -> list[str]:
    abouts = ((config.get(section) or {}).get("about") or {} for section in ("data", "model"))
    return list(dict.fromkeys(text for about in abouts for text in about.get("cite", [])))
