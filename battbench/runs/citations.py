"""What to cite for a run, from the `about` of its data and its model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from battbench.cell import Cell
from battbench.runs import catalog


def citations(
    config: Mapping[str, Any], cells: Sequence[Cell] = (), config_dir: str | Path | None = None
) -> list[str]:
    """The references for the data, then for the method, each once.

    A run from Python has no `about` for its data, so the sets that its `cells` came from speak.
    So they do where only some cells were chosen.
    """
    data = config.get("data") or {}
    abouts = [catalog.about(data)]
    is_part = bool(cells) and bool(data.get("where") or data.get("without"))
    if is_part or not abouts[0]:
        whole = [] if is_part else [data.get("name")]
        names = dict.fromkeys([*whole, *(cell.source for cell in cells)])
        known = catalog.options("data", config_dir)
        sections = (catalog.section("data", name, config_dir) for name in names if name in known)
        abouts = list(map(catalog.about, sections))
    abouts.append(catalog.about(config.get("model") or {}))
    return list(dict.fromkeys(text for about in abouts for text in about.get("cite", [])))
