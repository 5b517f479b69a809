"""A board's or a split's samples as arrays, and as batches for Lightning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from battbench.base.specs import construct
from battbench.cell import Cell
from battbench.data.provenance import data_digest
from battbench.data.sets.catalogue import load
from battbench.errors import MismatchError, UserError, check_choice, check_count, name_some
from battbench.evaluation.splits import Split, default_split
from battbench.inputs.base import Axis, Input
from battbench.leaderboard.boards import Board, load_board
from battbench.leaderboard.jobs import row_config
from battbench.leaderboard.rivals import scored_samples
from battbench.notebook.inputs import cells_from, check_any, column_names, input_for, shared_axes
from battbench.runs import catalog
from battbench.runs.configured import plan_of
from battbench.training.labelling import key_points
from battbench.training.samples import Samples, Window, collect
from battbench.training.scaling import Scaler

if TYPE_CHECKING:
    from battbench.training.networks.plain_data import PlainData

CURVE = "capacity_curve"
_OF_SAMPLING = ("observe", "faded", "cut", "stride", "last_cycle", "split")


class FoldRows(NamedTuple):
    """The rows of a fold's training samples, and those of each test set. All have a known life."""

    train: np.ndarray
    test: dict[str, np.ndarray]


@dataclass
class Arrays:
    """Samples, each a cell seen at a cycle. Every array and table has a row for each.

    Attributes:
        x: (samples, ...) the inputs, unscaled. NaN marks what a cell lacks.
        axes: what each further axis of `x` runs over.
        ids: `cell`, `cycle`, `lab` and `protocol`. On a board, `part` is the test set that scores
            the sample, or `train`. With a `prediction`, `compare` takes its rows.
        folds: which rows train and which are tested. Censored cells are in neither.
        cells: the cell of each sample.
    """

    x: np.ndarray = field(repr=False)
    axes: tuple[Axis, ...] = field(repr=False)
    ids: pd.DataFrame = field(repr=False)
    folds: list[FoldRows] = field(repr=False)
    cells: list[Cell] = field(repr=False)
    input: Input

    @property
    def columns(self) -> list[str]:
        """The names of a sample's values, once flattened."""
        return column_names(self.axes)

    @property
    def frame(self) -> pd.DataFrame:
        """`x`, flattened into named columns."""
        return pd.DataFrame(self.x.reshape(len(self.x), -1), columns=self.columns)

    @property
    def y(self) -> np.ndarray:
        """The cycle life; NaN for a censored cell."""
        return np.array([cell.cycle_life or np.nan for cell in self.cells], float)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """`cycle_life`, `remaining_life`, `knee_onset`, `knee_point`, and the other outputs of
        `target=key_points`. NaN is unknown. The knees are fitted when this is first read."""
        by_cell = {cell: key_points(cell) for cell in dict.fromkeys(self.cells)}
        table = pd.DataFrame([by_cell[cell] for cell in self.cells])
        table.insert(1, "remaining_life", table["cycle_life"] - self.ids["cycle"])
        return table

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The measured capacity in Ah, with a column for each cycle until the end of life.

        NaN is a cycle that was not measured. A set that gives only health has shares of the first.
        """

        def measured(cell: Cell) -> pd.Series:
            cycle, capacity_ah = cell.record.measured("discharge_ah")
            kept = (cycle > cell.formation_cycles) & (cycle <= (cell.cycle_life or np.inf))
            return pd.Series(capacity_ah[kept], cycle[kept])

        table = pd.DataFrame({cell.id: measured(cell) for cell in dict.fromkeys(self.cells)}).T
        table = table.sort_index(axis="columns").rename_axis(columns="cycle")
        return table.loc[self.ids["cell"]].reset_index(drop=True)

    def label(self, name: str) -> np.ndarray:
        """(samples, values) of a column of `labels`, or of `capacity_curve`."""
        lives = {"cycle_life": self.y, "remaining_life": self.y - self.ids["cycle"].to_numpy()}
        if name in lives:  # They need no knee to be fitted.
            return lives[name][:, None]
        if name == CURVE:
            return self.curves.to_numpy()
        check_choice("label", name, [*self.labels, CURVE])
        return self.labels[[name]].to_numpy()


def arrays(
    cells: str | Sequence[Cell] | None = None,
    input: str | Input = "features",
    *,
    board: str | None = None,
    data: str | None = None,
    config_dir: str | Path | None = None,
    **overrides: Any,
) -> Arrays:
    """The inputs, labels, ids and folds of a board, or of a split of some cells.

    Args:
        cells: cells from `load`, or the name of a data set. Give these or a `board`.
        input: the name of an input's config, or an `Input`.
        board: take the cells, the folds and the cycles from this board.
        data: which of the board's data sets, if it has several.
        config_dir: a folder with your configs, as for `--config-dir`.
        overrides: `split`, `observe` and the other keys of a run that choose samples, which a board
            fixes; `window`, for more training samples; and the input's, as `**{"input.points": 9}`.
    """
    settings = {k.removeprefix("input."): v for k, v in overrides.items() if k.startswith("input.")}
    overrides = {key: value for key, value in overrides.items() if not key.startswith("input.")}
    if board is None and cells is None:
        cells, data = data, None
    if (board is None) == (cells is None):
        raise UserError("Give either cells, as in arrays('severson'), or board='early_life'.")
    for key in (key.split(".")[0] for key in overrides):
        check_choice("key of arrays", key, [*_OF_SAMPLING, "window"])
        if board and key != "window":
            raise UserError(f"The board {board} fixes {key}. To set it, give cells instead.")

    folder = None if config_dir is None else Path(config_dir).expanduser()
    loaded = None if board is None else load_board(board, folder)
    if loaded is None:
        given = cells_from(cells or (), folder)
        config = catalog.compose("mean", {"split": default_split(given).name} | overrides, folder)
    else:
        loaded.check_of_cells()
        data = _data_set(loaded, data)
        config = row_config(loaded.plain_rows()[loaded.data_sets.index(data)])
        if loaded.references or config["references"]:
            raise UserError(
                f"{board} gives each test cell references, which arrays cannot hold. Write a "
                f"Forecaster for battbench bench, or see: battbench export --board {board}"
            )
        for key, value in overrides.items():
            catalog.set_key(config, key, value)
        given = load(**config["data"])
    found = _sampled(given, input, settings, config, folder)
    return _as_on_board(found, loaded, str(data), data_digest(given)) if loaded else found


def datamodule(
    cells: str | Sequence[Cell] | None = None,
    input: str | Input = "features",
    *,
    fold: int = 0,
    labels: str | Sequence[str] = "cycle_life",
    batch_size: int = 32,
    validation_share: float = 0.2,
    seed: int = 0,
    **choices: Any,
) -> "PlainData":
    """One fold of `arrays` as a LightningDataModule, whose batches are `(x, y)`.

    `x` is standardised by the training samples, with their mean where a value is missing. `y` is
    (batch, labels), in natural units, and NaN where it is unknown. The test and predict loaders
    hold all test sets in the order of `test_ids`.

    Args:
        labels: columns of `Arrays.labels`, or `capacity_curve`.
        validation_share: of the fold's training cells.
        seed: chooses those cells, and the order of the batches.
        choices: `board`, `split` and all else that `arrays` takes.
    """
    from battbench.training.networks.plain_data import PlainData

    check_count("batch_size", batch_size)
    if not 0 <= validation_share < 1:
        raise UserError(f"validation_share must be from 0 to under 1, not {validation_share!r}.")
    if not len(labels):
        raise UserError("labels must name at least one, such as 'cycle_life'.")
    found = arrays(cells, input, **choices)
    if fold not in range(len(found.folds)):
        raise UserError(f"fold must be from 0 to {len(found.folds) - 1}, not {fold!r}.")
    train, test = found.folds[fold]
    held = np.zeros(len(train), bool)
    if validation_share:
        holdout = Split("holdout", test_share=float(validation_share), seed=seed)
        (inner,) = holdout(list(dict.fromkeys(found.cells[row] for row in train)))
        held = found.ids["cell"].iloc[train].isin([c.id for c in inner.test["test"]]).to_numpy()
    x = Scaler.fit(found.x[train[~held]], found.input.scaling).scale_and_fill(found.x)
    y = np.hstack([found.label(name) for name in ([labels] if isinstance(labels, str) else labels)])
    tested = np.concatenate([train[:0], *test.values()])
    parts = [part for part, rows in test.items() for _ in rows]
    test_ids = found.ids.iloc[tested].assign(part=parts).reset_index(drop=True)
    rows = {"train": train[~held], "validation": train[held], "test": tested}
    return PlainData(x, y, rows, test_ids, batch_size, seed)


def _data_set(board: Board, data: str | None) -> str:
    if data is None and len(board.data_sets) > 1:
        raise UserError(
            f"{board.name} has several data sets. Choose data= from: {', '.join(board.data_sets)}."
        )
    check_choice(f"data set of {board.name}", data or board.data_sets[0], board.data_sets)
    return data or board.data_sets[0]


def _sampled(
    given: Sequence[Cell],
    input: str | Input,
    settings: Mapping[str, Any],
    config: Mapping[str, Any],
    config_dir: Path | None,
) -> Arrays:
    """The samples that a run would train on or predict, with cycles in the files' numbering."""
    as_given = {cell.without_formation(): cell for cell in given}
    cells = list(as_given)
    chosen = input_for(cells, input, settings, config_dir)
    sampling, window = (
        plan_of(config).sampling.settled(cells),
        construct("window", Window, config["window"]),
    )
    observed = {cell: sampling.observed(cell, chosen) for cell in cells}
    training = {cell: sampling.training(cell, chosen, window) for cell in cells}
    samples = collect(chosen, cells, lambda cell: np.union1d(observed[cell], training[cell]))
    check_any(samples, chosen, sampling)
    folds = [
        FoldRows(
            _rows(samples, fold.train, training),
            {part: _rows(samples, own, observed) for part, own in fold.test.items()},
        )
        for fold in construct("split", Split, config["split"])(cells)
    ]
    of_samples = [as_given[cell] for cell, rows in samples.rows.items() for _ in rows]
    ids = pd.DataFrame(
        [
            (cell.id, int(cycle) + cell.formation_cycles, cell.lab, cell.record.protocol)
            for cell, cycle in zip(of_samples, samples.cycle, strict=True)
        ],
        columns=["cell", "cycle", "lab", "protocol"],
    )
    return Arrays(samples.x, shared_axes(chosen, samples), ids, folds, of_samples, chosen)


def _rows(samples: Samples, cells: Sequence[Cell], cycles: Mapping[Cell, np.ndarray]) -> np.ndarray:
    """The rows of those cells that have a known life, at some cycles of each."""
    own = ((samples.rows[c], cycles[c]) for c in cells if c in samples.rows and not c.censored)
    chosen = [rows[np.isin(samples.cycle[rows], at)] for rows, at in own]
    return np.concatenate([np.empty(0, int), *chosen])


def _as_on_board(found: Arrays, board: Board, data: str, digest: str) -> Arrays:
    """With the board's names for the test sets, and only the samples that it scores."""
    is_scored = np.ones(len(found.ids), bool)
    if (wanted := scored_samples(board, data, digest)) is not None:
        ours, theirs = (pd.MultiIndex.from_frame(t[["cell", "cycle"]]) for t in (found.ids, wanted))
        if len(unseen := wanted.loc[~theirs.isin(ours), "cell"].unique()):
            raise MismatchError(
                f"{type(found.input).__name__} cannot see {name_some(unseen)} at the cycles at "
                f"which {board.name} scores them. Choose another input."
            )
        is_scored = ours.isin(theirs)
    found.folds = [
        FoldRows(
            train, {board.part_name(data, p): rows[is_scored[rows]] for p, rows in test.items()}
        )
        for train, test in found.folds
    ]
    found.ids["part"] = "train"
    for fold in found.folds:
        for part, rows in fold.test.items():
            found.ids.loc[rows, "part"] = part
    return found
