"""Data sets by name."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from battbench.base.cache import code_digest, digest
from battbench.base.specs import check_settings
from battbench.cell import Cell
from battbench.data.cleaning import clean
from battbench.data.sets.matr.protocols import with_protocols
from battbench.data.store import stored
from battbench.errors import UserError, check_choice, check_count


def load(
    name: str = "simulated",
    *,
    part: str | None = None,
    min_life: int | None = None,
    max_life: int | None = None,
    **options: object,
) -> list[Cell]:
    """The cleaned cells of a data set.

    Args:
        name: one of `SOURCES`.
        part: keep only one side of the published split, such as `train`.
        min_life, max_life: keep only the cells whose life is known to be in this range.
        options: the source's own, as in `conf/data/`.
    """
    options.pop("about", None)  # A config's description of the set.
    check_choice("data set", name, SOURCES)
    check_settings("data", SOURCES[name], options)
    cells = SOURCES[name](**options)
    if part is not None:
        check_choice("data.part", part, {cell.part for cell in cells if cell.part})
        cells = [cell for cell in cells if cell.part == part]
    if min_life is not None or max_life is not None:
        low, high = min_life or 0, max_life or float("inf")
        cells = [cell for cell in cells if cell.cycle_life and low <= cell.cycle_life <= high]
        if not cells:
            raise UserError(f"No cell of {name} has a life between {low} and {high} cycles.")
    return [clean(cell) for cell in cells]


def _simulated(cells: int = 40, seed: int = 0, typical_life: int = 500) -> list[Cell]:
    from battbench.data.sets.simulated import simulate

    check_count("data.cells", cells)
    check_count("data.seed", seed, minimum=0)
    check_count("data.typical_life", typical_life, minimum=10)
    code = code_digest("data/sets/simulated.py", "data/summarise.py", "data/life.py")
    key = digest(cells, seed, typical_life, code)[:12]
    return stored(f"simulated-{key}", partial(simulate, cells, seed, typical_life))


def _matr(
    *names: str, edition: str = "extract", path: str | Path | None = None, protocols: str = "listed"
) -> list[Cell]:
    check_choice("data.protocols", protocols, ["listed", "measured"])
    return with_protocols(_matr_cells(names, edition, path), protocols)


def _matr_cells(names: tuple[str, ...], edition: str, path: str | Path | None) -> list[Cell]:
    check_choice("data.edition", edition, ["extract", "full"])
    if edition == "full":
        from battbench.data.sets.matr.official import load_official

        folder = None if path is None else Path(str(path)).expanduser()
        return [cell for name in names for cell in load_official(name, folder)]
    if path is not None:
        raise UserError("data.path names a folder of the official files: add data.edition=full.")

    def convert(name: str) -> list[Cell]:
        from battbench.data.sets.matr.extract import convert_extract

        return list(convert_extract(name))

    return [cell for name in names for cell in stored(name, partial(convert, name))]


def _attia_charge(edition: str = "extract") -> list[Cell]:
    from battbench.data.sets.matr.extract import convert_charge

    check_choice("data.edition of attia_charge", edition, ["extract"])
    return stored("attia_charge", convert_charge)


def _tongji(edition: str = "extract") -> list[Cell]:
    from battbench.data.sets.tongji import convert

    check_choice("data.edition of tongji", edition, ["extract"])
    return stored("tongji", convert)


def _folder(**options: Any) -> list[Cell]:
    from battbench.data.cyclers.folder import folder_cells

    return folder_cells(**options)


SOURCES: dict[str, Callable[..., list[Cell]]] = {
    "simulated": _simulated,
    "severson": partial(_matr, "severson"),
    "attia": partial(_matr, "attia"),
    "matr": partial(_matr, "severson", "attia"),
    "attia_charge": _attia_charge,
    "tongji": _tongji,
    "folder": _folder,
}
