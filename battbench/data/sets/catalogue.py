"""Data sets by name.

A module of this package that has a `LAB` and a `convert()` is a data set of its own name.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from battbench.base.cache import code_digest, digest
from battbench.base.plugins import allow_own_classes, outside_configs, read_config
from battbench.base.progress import console
from battbench.base.specs import check_settings
from battbench.cell import Cell
from battbench.data.cleaning import clean
from battbench.data.life import check_end_of_life, with_end_of_life
from battbench.data.selection import Wanted, select
from battbench.data.sets.matr.conditions import with_conditions
from battbench.data.sets.matr.protocols import with_protocols
from battbench.data.sets.outside import outside_cells
from battbench.data.sets.released import upgraded
from battbench.data.store import stored
from battbench.errors import UserError, check_choice, check_count, unknown_name

LAB_SETS = (
    *("matr", "tongji", "hust", "xjtu", "tongji_ncm", "tongji_blend", "rwth", "hnei", "calce"),
    *("isu", "munich", "stanford_formation", "stanford_dynamic", "sandia"),
)
"""The sets of `labs`. A new set does not join by itself, so that scores on `labs` keep."""

ALL_LAB_SETS = (
    *LAB_SETS,
    *("imech", "kit", "naumann_cycle", "naumann_calendar", "denso", "michigan_formation"),
    *("harris", "idaho", "nasa", "calb"),
)
"""The sets of `all_labs`: every public cell, once."""

SET_ASIDE = ("kit", "denso", "michigan_formation", "idaho", "nasa")
"""The sets that no feature, setting or calibration of battbench's own models is chosen on."""

_MATR_LAB = "MATR"
_NOT_SETS = ("catalogue", "conditions", "outside", "released", "simulated")
_PROTOCOLS = ("listed", "measured")


def load(
    name: str = "simulated",
    *,
    part: str | None = None,
    min_life: int | None = None,
    max_life: int | None = None,
    end_of_life: float | None = None,
    end_of_life_of: str | None = None,
    where: Wanted | None = None,
    without: Wanted | None = None,
    config_dir: str | Path | None = None,
    **options: object,
) -> list[Cell]:
    """The cleaned cells of a data set.

    Args:
        name: a built-in set, a plug-in's, or one in `config_dir`.
        part: keep only one side of the published split, such as `train`.
        min_life, max_life: keep only the cells whose life is known to be in this range.
        end_of_life, end_of_life_of: life ends under this share of the `nominal` or the `first`
            capacity. None keeps each set's own.
        where: keep only the cells that match all of these, such as `{"lab": "KIT",
            "temperature_c": "25..45"}`. A name is a condition, or `id`, `set`, `lab`, `group`,
            `protocol`, `axis` or `nominal_ah`. A value is a number, a range, a name that may have
            `*`, or a list of those.
        without: leave out the cells that match any of these.
        config_dir: a folder with your `data/NAME.yaml`, as for `--config-dir`.
        options: the source's own, as in `conf/data/`.
    """
    options.pop("about", None)  # A config's description of the set.
    target = options.pop("_target_", None)
    if target is None and name not in SOURCES:
        given: dict[str, Any] = {"part": part, "min_life": min_life, "max_life": max_life}
        given |= {"where": where, "without": without}
        given |= {"end_of_life": end_of_life, "end_of_life_of": end_of_life_of}
        chosen = {key: value for key, value in given.items() if value is not None}
        settings: dict[str, Any] = _outside_section(name, config_dir) | chosen | options
        return load(**settings)
    check_end_of_life(end_of_life, end_of_life_of)
    if target and name in SOURCES:
        raise UserError(f"Give the data config of {target} a `name:` that no built-in set has.")
    if target is None:
        check_settings("data", SOURCES[name], options)
    if name == "folder":  # Its reader knows more of each cycle than the record keeps.
        ends = {"end_of_life": end_of_life, "end_of_life_of": end_of_life_of}
        cells = _folder(**options, **{key: value for key, value in ends.items() if value})
    else:
        cells = outside_cells(str(target), options) if target else SOURCES[name](**options)
        cells = [with_end_of_life(cell, end_of_life, end_of_life_of) for cell in cells]
    cells = select([replace(cell, source=cell.source or name) for cell in cells], where, without)
    if part is not None:
        check_choice("data.part", part, {cell.part for cell in cells if cell.part})
        cells = [cell for cell in cells if cell.part == part]
    if min_life is not None or max_life is not None:
        low, high = min_life or 0, max_life or float("inf")
        cells = [cell for cell in cells if cell.cycle_life and low <= cell.cycle_life <= high]
        if not cells:
            raise UserError(f"No cell of {name} has a life between {low} and {high} cycles.")
    return [clean(cell) for cell in cells]


def _outside_section(name: str, config_dir: str | Path | None) -> dict[str, Any]:
    """The settings in the `data/NAME.yaml` of a user or a plug-in."""
    paths = outside_configs("data", config_dir)
    cure = "A data config names a function that returns cells, as `_target_: module.function`."
    if name not in paths:
        raise UserError(f"{unknown_name('data set', name, [*SOURCES, *paths])}\n{cure}")
    if config_dir is not None:
        allow_own_classes()
    config = read_config(paths[name])
    section = {"name": name} | config.get("data", config)
    if not section.get("_target_") and section["name"] not in SOURCES:
        raise UserError(f"{paths[name]} does not say where its cells come from.\n{cure}")
    return section


def _from_lab(lab: str, cells: Iterable[Cell]) -> list[Cell]:
    # Set on loading and not in the store, since stores of version 1 have no lab.
    return [replace(cell, lab=lab) for cell in cells]


def _of_matr(cells: Iterable[Cell]) -> list[Cell]:
    return _from_lab(_MATR_LAB, map(with_conditions, cells))


def _simulated(cells: int = 40, seed: int = 0, typical_life: int = 500) -> list[Cell]:
    from battbench.data.sets.simulated import simulate

    check_count("data.cells", cells)
    check_count("data.seed", seed, minimum=0)
    check_count("data.typical_life", typical_life, minimum=10)
    code = code_digest("data/sets/simulated.py", "data/summarise.py", "data/life.py")
    key = digest(cells, seed, typical_life, code)[:12]
    return stored(f"simulated-{key}", partial(simulate, cells, seed, typical_life))


def _matr(
    *names: str,
    edition: str = "extract",
    path: str | Path | None = None,
    protocols: str = "measured",
) -> list[Cell]:
    check_choice("data.protocols", protocols, _PROTOCOLS)
    return _of_matr(with_protocols(_matr_cells(names, edition, path), protocols))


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
    return _of_matr(stored("attia_charge", convert_charge))


def _matr_whole_life(edition: str = "extract", protocols: str = "measured") -> list[Cell]:
    from battbench.data.sets.matr.whole_life import convert_others, convert_shortest

    check_choice("data.edition", edition, ["extract", "full"])
    check_choice("data.protocols", protocols, _PROTOCOLS)
    cells = stored("matr_whole_life", convert_shortest)
    if edition == "full":
        console.print(
            "Warning: data.edition=full adds about 0.8 GB of files that this reader has not been "
            "run on. Look at their fade curves before you trust a score."
        )
        cells += stored("matr_whole_life-others", convert_others)
    return _of_matr(with_protocols(cells, protocols))


def _from_module(name: str, /, edition: str = "extract") -> list[Cell]:
    check_choice(f"data.edition of {name}", edition, ["extract"])
    module = importlib.import_module(f"{__package__}.{name}")
    cells = (
        cell if cell.record.conditions else upgraded(cell, name, module.CONDITIONS)
        for cell in stored(name, module.convert)
    )
    return _from_lab(module.LAB, cells)


def _together(names: Iterable[str], /) -> list[Cell]:
    # MATR's published split means nothing among the other labs' cells.
    return [
        replace(cell, id=f"{name}/{cell.id}", group=name, part="", source=name)
        for name in names
        for cell in SOURCES[name]()
    ]


def _folder(**options: Any) -> list[Cell]:
    from battbench.data.cyclers.folder import folder_cells

    return folder_cells(**options)


_MODULES = [
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if not module.ispkg and module.name not in _NOT_SETS
]

SOURCES: dict[str, Callable[..., list[Cell]]] = {
    "simulated": _simulated,
    "severson": partial(_matr, "severson"),
    "attia": partial(_matr, "attia"),
    "matr": partial(_matr, "severson", "attia"),
    "attia_charge": _attia_charge,
    "matr_whole_life": _matr_whole_life,
    **{name: partial(_from_module, name) for name in _MODULES},
    "labs": partial(_together, LAB_SETS),
    "all_labs": partial(_together, ALL_LAB_SETS),
    "folder": _folder,
}
