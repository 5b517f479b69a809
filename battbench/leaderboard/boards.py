"""A board is a file of `conf/board/`. It fixes the work, and lists the rows that do it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from battbench.runs import catalog

_EVERY_ROW = ("threads=1", "logger=none")
"""One thread, since a network's last digits depend on the number."""
_OPTIONAL_KEYS = ("metric", "samples_of", "pooled", "variants", "shown")


@dataclass(frozen=True)
class Row:
    """One model on one of a board's data sets.

    Attributes:
        version: names a model's further row on the same data, such as `tuned`.
        references, draws: if any, the row is a sweep over these counts of reference cells, each
            drawn so many times.
        may_be_unfed: the board takes every model, so data that cannot feed this one is no failure.
        lists_split: the board's `split.csv` is written with this row.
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

    @property
    def entry(self) -> str:
        """What the tables call it: `pls`, or `pls+tuned`."""
        return f"{self.model}+{self.version}" if self.version else self.model

    @property
    def name(self) -> str:
        return f"{self.board}/{self.data}/{self.entry}"

    @property
    def command(self) -> str:
        if not self.references:
            return shlex.join(["battbench", "run", *self.overrides])
        counts, seeds = (",".join(map(str, own)) for own in (self.references, range(self.draws)))
        sweep = [f"references={counts}", f"++split.seed={seeds}"]
        return shlex.join(["battbench", "run", "-m", *self.overrides, *sweep])


@dataclass(frozen=True)
class Board:
    """
    Attributes:
        output: what is scored: `cycle_life` or `remaining_life`.
        left_out: for each model without a row, why.
        metric: what ranks the rows: `rmse` or `mape`.
        samples_of: the model whose samples every row is scored on, where inputs see different ones.
        pooled: the name of a further part that holds all the data sets, if there is one.
        variants: for each model that the data cannot feed as its paper did, what it gets instead.
        shown: the parts that stand for the board on the front page and the cards; all if empty.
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

    @property
    def data_sets(self) -> list[str]:
        return list(dict.fromkeys(row.data for row in self.rows))

    @property
    def references(self) -> tuple[int, ...]:
        return self.rows[0].references if self.rows else ()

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


def load_board(name: str) -> Board:
    config = catalog.read("board", name)
    rows = tuple(row for data in config["data"] for row in _rows(name, data, config))
    reasons, listed = config.get("left_out", {}), {row.model for row in rows}
    left_out = {
        model: reasons.get(model, reasons.get("others", ""))
        for model in catalog.options("model")
        if model not in listed
    }
    texts = config["question"], config["description"].strip(), config["output"]
    optional = {k: config[k] for k in _OPTIONAL_KEYS if k in config}
    return Board(name, config["order"], *texts, rows, left_out, **optional)


def _rows(board: str, data: str, config: Mapping[str, Any]) -> Iterator[Row]:
    own, takes_all = config["data"][data], config["models"] == "all"
    models = dict.fromkeys(catalog.options("model")) if takes_all else config["models"]
    budget = config.get("budget", {}) | own.get("budget", {})
    for entry, extra in (models | config.get("also", {})).items():
        model, _, version = entry.partition("+")
        words = [f"model={model}", f"data={own.get('set', data)}", *own["overrides"]]
        words += [*(extra or []), *budget.get(entry, budget.get(model, [])), *_EVERY_ROW]
        yield Row(
            board,
            data,
            model,
            tuple(words),
            version,
            references=tuple(config.get("references", ())),
            draws=config.get("draws", 0),
            may_be_unfed=takes_all,
            lists_split=entry == config.get("samples_of", entry),
        )


def load_boards() -> list[Board]:
    return sorted(map(load_board, catalog.options("board")), key=lambda board: board.order)


def list_boards() -> list[dict[str, Any]]:
    """Each board's `name`, `question`, `description`, scored `output`, `data` and `models`."""
    return [
        {
            "name": board.name,
            "question": board.question,
            "description": board.description,
            "output": board.output,
            "data": board.data_sets,
            "models": list(dict.fromkeys(row.model for row in board.rows)),
        }
        for board in load_boards()
    ]
