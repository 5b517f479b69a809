"""A board is a file of `conf/board/`. It fixes the work, and lists the rows that do it."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from battbench.errors import UserError, check_choice
from battbench.runs import catalog
from battbench.runs.descriptions import describe_outside

_EVERY_ROW = ("threads=1", "logger=none")
"""One thread, since a network's last digits depend on the number."""
_OPTIONAL_KEYS = ("metric", "samples_of", "pooled", "variants", "shown", "experiments", "asked_by")
ASKERS = {"engineer": "An engineer asks", "researcher": "A researcher asks"}
"""Whose question a board may answer, with the heading of that group of boards."""
CURVE_MAPE = "curve_mape"
"""The metric of a board that ranks by the whole fade curve, and keeps its rows' knees."""
_DEFAULTS: dict[str, Any] = {
    "order": 100,
    "question": "",
    "description": "",
    "output": "cycle_life",
}


@dataclass(frozen=True)
class Row:
    """One model on one of a board's data sets.

    Attributes:
        version: names a model's further row on the same data, such as `tuned`.
        references, draws: if any, the row is a sweep over these counts of reference cells, each
            drawn so many times.
        may_be_unfed: the board takes every model, so data that cannot feed this one is no failure.
        lists_split: the board's `split.csv` is written with this row.
        config_dir: the user's folder of configs, if the row needs one.
        experiments: those of a board of conditions.
        keeps_bends: its knees and elbows are stored beside its lives.
    """

    board: str
    data: str
    model: str
    overrides: tuple[str, ...]
    version: str = ""
    references: tuple[int, ...] = ()
    draws: int = 0
    may_be_unfed: bool = False
    lists_split: bool = True
    config_dir: Path | None = None
    experiments: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    keeps_bends: bool = False

    @property
    def entry(self) -> str:
        """What the tables call it: `pls`, or `pls+tuned`."""
        return f"{self.model}+{self.version}" if self.version else self.model

    @property
    def name(self) -> str:
        return f"{self.board}/{self.data}/{self.entry}"

    @property
    def command(self) -> str:
        bench = ["bench", self.model, "--board", self.board, "--data", self.data, "--output", "DIR"]
        run = ["battbench", *(bench if self.experiments else ["run"])]
        run += ["--config-dir", str(self.config_dir)] if self.config_dir else []
        if self.experiments:
            return shlex.join([*run, *(word for word in self.overrides if "model." in word)])
        if not self.references:
            return shlex.join([*run, *self.overrides])
        counts, seeds = (",".join(map(str, own)) for own in (self.references, range(self.draws)))
        sweep = [f"references={counts}", f"++split.seed={seeds}"]
        return shlex.join([*run, "-m", *self.overrides, *sweep])


@dataclass(frozen=True)
class Board:
    """
    Attributes:
        output: what is scored: `cycle_life` or `remaining_life`.
        left_out: for each model without a row, why.
        metric: what ranks the rows: `rmse`, `mae`, `mape`, or `CURVE_MAPE`.
        samples_of: the model whose samples every row is scored on, where inputs see different ones.
        pooled: the name of a further part that holds all the data sets, if there is one.
        variants: for each model that the data cannot feed as its paper did, what it gets instead.
        shown: the parts that stand for the board on the front page and the cards; all if empty.
        experiments: if any, its samples are their conditions, and its models `ConditionModel`s.
        asked_by: whose question it answers: one of `ASKERS`.
        config: its file's content, from which any model's rows can be made.
        config_dir: the user's folder of configs, if one was given.
        plug_in: the folder that it came from, unless it is built in.
    """

    name: str
    order: int
    question: str
    description: str
    output: str
    rows: tuple[Row, ...]
    left_out: dict[str, str]
    metric: str = "rmse"
    samples_of: str = ""
    pooled: str = ""
    variants: dict[str, str] = field(default_factory=dict)
    shown: Sequence[str] = ()
    experiments: Mapping[str, Any] = field(default_factory=dict, repr=False)
    asked_by: str = "researcher"
    config: Mapping[str, Any] = field(default_factory=dict, repr=False)
    config_dir: Path | None = None
    plug_in: Path | None = None

    @cached_property
    def data_sets(self) -> list[str]:
        return list(dict.fromkeys(row.data for row in self.rows))

    @property
    def references(self) -> tuple[int, ...]:
        return self.rows[0].references if self.rows else ()

    def rows_of(self, entry: str) -> list[Row]:
        """Any model's row on each data set, with the board's own settings for it if it has some."""
        extra = _entries(self.config).get(entry)
        return [_row(self.name, data, entry, extra, self.config) for data in self.data_sets]

    def plain_rows(self) -> list[Row]:
        """A row on each data set that has the board's work, and no model's settings."""
        rows = {row.data: row for row in self.rows}
        return [
            replace(
                row,
                model="mean",
                version="",
                overrides=("model=mean", *self.work_on(data), *_EVERY_ROW),
            )
            for data, row in rows.items()
        ]

    @property
    def metric_name(self) -> str:
        return "curve MAPE" if self.ranks_curves else self.metric.upper()

    @property
    def ranks_curves(self) -> bool:
        return self.metric == CURVE_MAPE

    def set_of(self, data: str) -> str:
        """The name of the data config behind one of `data_sets`."""
        return self.config["data"][data].get("set", data)

    def work_on(self, data: str) -> list[str]:
        """The overrides that every row on a data set has."""
        return [f"data={self.set_of(data)}", *self.config["data"][data]["overrides"]]

    def data_of(self, part: str) -> str:
        """The data set that a part belongs to. A published split's parts are the first set's."""
        names = ["test", *map(with_references, self.references)]
        own = (data for data in self.data_sets if part in (self.part_name(data, n) for n in names))
        return next(own, self.data_sets[0])

    def worded(self, text: str) -> str:
        """A text on cells and labs, in the words for what the board's samples are."""
        if not self.experiments:
            return text
        return re.sub(r"\blab(?=s?\b)", "experiment", re.sub(r"\bcell(?=s?\b)", "condition", text))

    def check_of_cells(self) -> None:
        """Refuse what only makes sense where samples are cells."""
        if self.experiments:
            raise UserError(
                f"The samples of {self.name} are conditions, not cells. Enter a ConditionModel "
                "with battbench bench, and get the cells with battbench.load."
            )

    def shows(self, part: str) -> bool:
        return part in self.shown or not self.shown

    def part_name(self, data: str, part: str) -> str:
        """On a board with several data sets, each one's `test` part takes its name."""
        if part in map(with_references, self.references):
            return f"{data}_{part}"
        return data if part == "test" and len(self.data_sets) > 1 else part


def with_references(count: int) -> str:
    """The part that holds the predictions made with so many references."""
    return f"with_{count}"


def load_board(name: str, config_dir: str | Path | None = None) -> Board:
    path = catalog.path_of("board", name, config_dir)
    config: dict[str, Any] = (
        _DEFAULTS | {"models": ["mean"]} | catalog.read("board", name, config_dir)
    )
    plug_in = None if name in catalog.built_in("board") else path.parent.parent
    config = _checked(config, path) if plug_in else config
    folder = None if config_dir is None else Path(config_dir).expanduser()
    entries = _entries(config)
    rows = tuple(
        replace(_row(name, data, entry, extra, config), config_dir=folder if plug_in else None)
        for data in config["data"]
        for entry, extra in entries.items()
    )
    reasons, listed = config.get("left_out", {}), {row.model for row in rows}
    left_out = {
        model: reasons.get(model, reasons.get("others", ""))
        for model in catalog.built_in("model")
        if model not in listed and "experiments" not in config
    }
    texts = config["question"], config["description"].strip(), config["output"]
    optional = {key: config[key] for key in _OPTIONAL_KEYS if key in config}
    optional |= {"config": config, "config_dir": folder, "plug_in": plug_in}
    return Board(name, config["order"], *texts, rows, left_out, **optional)


def _checked(config: dict[str, Any], path: Path) -> dict[str, Any]:
    """A board's config, with a plain list of models as a mapping."""
    known = [*_DEFAULTS, *_OPTIONAL_KEYS, "data", "models", "also", "budget", "left_out"]
    for key in config:
        check_choice(f"key of the board {path}", key, [*known, "references", "draws"])
    check_choice(f"output of {path}", config["output"], ["cycle_life", "remaining_life"])
    metrics = ["rmse", "mae", "mape", CURVE_MAPE]
    check_choice(f"metric of {path}", config.get("metric", "rmse"), metrics)
    check_choice(f"asked_by of {path}", config.get("asked_by", "researcher"), ASKERS)
    data, models = config.get("data"), config["models"]
    sections = data.values() if isinstance(data, dict) and data else [None]
    if not all(
        isinstance(own, dict) and isinstance(own.get("overrides"), list) for own in sections
    ):
        raise UserError(
            f"{path} must list its data sets, as in "
            "`data: {hust: {overrides: [split=protocol, observe=100]}}`."
        )
    experiments = config.get("experiments", {})
    if not isinstance(experiments, dict) or not all(
        isinstance(own, dict) and isinstance(own.get("data"), dict) for own in experiments.values()
    ):
        raise UserError(f"{path} must list its experiments as in `ours: {{data: {{name: kit}}}}`.")
    if not models or not (models == "all" or isinstance(models, list | dict)):
        raise UserError(f"The models of {path} must be `all`, or a list of names.")
    return config | {"models": dict.fromkeys(models) if isinstance(models, list) else models}


def _entries(config: Mapping[str, Any]) -> dict[str, list[str] | None]:
    """The board's own rows, each with the overrides that it has on every data set."""
    takes_all = config["models"] == "all"
    models = dict.fromkeys(catalog.built_in("model")) if takes_all else config["models"]
    return models | config.get("also", {})


def _row(
    board: str, data: str, entry: str, extra: Sequence[str] | None, config: Mapping[str, Any]
) -> Row:
    own, (model, _, version) = config["data"][data], entry.partition("+")
    if experiments := config.get("experiments"):
        settings = (*own["overrides"], *(extra or []))
        return Row(board, data, model, settings, version, experiments=experiments)
    budget = config.get("budget", {}) | own.get("budget", {})
    words = [catalog.choosing("model", model), f"data={own.get('set', data)}", *own["overrides"]]
    words += [*(extra or []), *budget.get(entry, budget.get(model, []))]
    return Row(
        board,
        data,
        model,
        (*words, *_EVERY_ROW),
        version,
        references=tuple(config.get("references", ())),
        draws=config.get("draws", 0),
        may_be_unfed=config["models"] == "all",
        lists_split=entry == config.get("samples_of", entry),
        keeps_bends=config.get("metric") == CURVE_MAPE,
    )


def load_boards() -> list[Board]:
    """The built-in boards."""
    return sorted(map(load_board, catalog.built_in("board")), key=lambda board: board.order)


def list_boards(config_dir: str | Path | None = None) -> list[dict[str, Any]]:
    """Each board's `name`, `question`, `description`, scored `output`, `data` and `models`."""
    own = describe_outside("board", config_dir, lambda n: describe_board(load_board(n, config_dir)))
    return [*map(describe_board, load_boards()), *own]


def describe_board(board: Board) -> dict[str, Any]:
    return {
        "name": board.name,
        "question": board.question,
        "description": board.description,
        "output": board.output,
        "data": board.data_sets,
        "models": list(dict.fromkeys(row.model for row in board.rows)),
    }
