"""Data sets from outside battbench: a config that names a function, which returns cells."""

import importlib
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from battbench.base.specs import check_settings
from battbench.cell import Cell
from battbench.errors import UserError, name_some


def outside_cells(target: str, options: dict[str, Any]) -> list[Cell]:
    """The cells that the function at a dotted path returns for these options."""
    function = _function_at(target)
    check_settings("data", function, options)
    returned = function(**options)
    cells = list(returned) if isinstance(returned, Iterable) else [returned]
    if not cells or not all(isinstance(cell, Cell) for cell in cells):
        raise UserError(f"{target} must return a list of battbench.Cell, with at least one.")
    if repeated := [name for name, count in Counter(c.id for c in cells).items() if count > 1]:
        raise UserError(f"{target} returns several cells with the id {name_some(repeated)}.")
    return cells


def _function_at(target: str) -> Callable[..., Any]:
    module, _, name = str(target).rpartition(".")
    try:
        function = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(f"data._target_ '{target}' cannot be imported: {error}.") from error
    if not callable(function):
        raise UserError(f"data._target_ '{target}' is not a function.")
    return function
