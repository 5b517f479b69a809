"""An input by its name, its values as a table, and the names of that table's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.specs import check_settings, from_spec
from battbench.cell import KINDS, Cell
from battbench.data.sets.catalogue import load
from battbench.errors import MismatchError, UserError, check_cell_names
from battbench.inputs.base import Axis, Input
from battbench.runs import catalog
from battbench.runs.settling import settled
from battbench.training.samples import Samples, Sampling, collect


def features(
    cells: str | Sequence[Cell],
    input: str | Input = "features",
    observe: int | str = 100,
    *,
    config_dir: str | Path | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """An input's values in named columns, with a row for each cell, indexed by its id.

    No value depends on a later cycle than `observe`, and no column is a label. The row of a cell
    that is dead or unmeasured by then is NaN.

    Args:
        cells: cells from `load` or `read_cells`, or the name of a data set.
        input: the name of an input's config, or an `Input`.
        observe: a cycle, `first` or `faded`, as in a run.
        config_dir: a folder with your inputs and data sets, as for `--config-dir`.
        settings: the input's own, as in `points=100`.
    """
    if observe == "all":
        raise UserError("features has one row for each cell. For observe='all', use arrays.")
    ordinary = [cell.without_formation() for cell in cells_from(cells, config_dir)]
    chosen = input_for(ordinary, input, settings, config_dir)
    sampling = Sampling(observe).settled(ordinary)
    samples = collect(chosen, ordinary, lambda cell: sampling.observed(cell, chosen))
    check_any(samples, chosen, sampling)
    table = pd.DataFrame(
        samples.x.reshape(len(samples.x), -1),
        index=[cell.id for cell in samples.rows],
        columns=column_names(shared_axes(chosen, samples)),
    )
    return table.reindex(pd.Index([cell.id for cell in ordinary], name="cell"))


def cells_from(cells: str | Sequence[Cell], config_dir: str | Path | None) -> list[Cell]:
    if isinstance(cells, str):
        return load(cells, config_dir=config_dir)
    found: list[Cell] = [cells] if isinstance(cells, Cell) else list(cells)
    if not found or not all(isinstance(cell, Cell) for cell in found):
        raise UserError("cells must be the name of a data set, or a list of cells, as from load.")
    check_cell_names(cell.id for cell in found)
    return found


def input_for(
    cells: Sequence[Cell],
    input: str | Input,
    settings: Mapping[str, Any],
    config_dir: str | Path | None,
) -> Input:
    """The input, with its `auto` settings settled for these cells as a run would."""
    if isinstance(input, Input):
        check_settings("input", type(input), settings)
        chosen = replace(input, **settings)
    else:
        chosen = from_spec(
            "input", catalog.read("input", input, config_dir) | dict(settings), Input
        )
    chosen = settled(chosen, [cell.record for cell in cells])
    if not any(len(cell.record.cycles_with(chosen.needs)) for cell in cells):
        raise MismatchError(
            f"{type(chosen).__name__} needs {KINDS[chosen.needs]}, which these cells lack.\n"
            "input='capacity_features' needs only the capacity."
        )
    return chosen


def check_any(samples: Samples, input: Input, sampling: Sampling) -> None:
    if not samples.rows:
        raise MismatchError(
            f"No cell is alive at observe={sampling.observe} with {input.min_cycles} or more "
            f"recent cycles of {KINDS[input.needs]}."
        )


def shared_axes(input: Input, samples: Samples) -> tuple[Axis, ...]:
    """The axes of the arrays. One that differs among samples, as voltages may, is only counted."""
    ends = [
        (cell, int(samples.cycle[rows[at]]))
        for cell, rows in samples.rows.items()
        for at in {0, len(rows) - 1}
    ]
    by_sample = [input.axes(cell.view(cycle)) for cell, cycle in ends]
    axes = [
        first
        if all(np.array_equal(first.values, other.values) for other in others)
        else Axis(f"{first.label.partition(' (')[0]} step", np.arange(len(first.values)))
        for first, *others in zip(*by_sample, strict=True)
    ]
    if tuple(len(axis.values) for axis in axes) != samples.x.shape[1:]:
        return tuple(Axis("index", np.arange(length)) for length in samples.x.shape[1:])
    return tuple(axes)


def column_names(axes: Sequence[Axis]) -> list[str]:
    """A name for each value of a flattened array, such as `current, voltage (V) 3.2`."""

    def names(axis: Axis) -> list[str]:
        own = [v if isinstance(v, str) else f"{axis.label} {v:.5g}" for v in axis.values]
        is_distinct = len(set(own)) == len(own)
        return list(map(str, own)) if is_distinct else [f"{n} #{i}" for i, n in enumerate(own)]

    return [", ".join(parts) for parts in product(*map(names, axes))]
