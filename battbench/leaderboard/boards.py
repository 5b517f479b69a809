"""A board is a file of `conf/board/`. It fixes the work, and lists the rows that do it."""

import shlex
from dataclasses import dataclass
from typing import Any

from battbench.runs import catalog

_EVERY_ROW = ("threads=1", "logger=none")
"""One thread, since a network's last digits depend on the number."""


@dataclass(frozen=True)
class Row:
    """One model on one of a board's data sets."""

    board: str
    data: str
    model: str
    overrides: tuple[str, ...]

    @property
    def name(self) -> str:
        return f"{self.board}/{self.data}/{self.model}"

    @property
    def command(self) -> str:
        return shlex.join(["battbench", "run", *self.overrides])


@dataclass(frozen=True)
class Board:
    """
    Attributes:
        output: what is scored: `cycle_life` or `remaining_life`.
        left_out: for each model without a row, why.
    """

    name: str
    order: int
    question: str
    description: str
    output: str
    rows: tuple[Row, ...]
    left_out: dict[str, str]

    @property
    def data_sets(self) -> list[str]:
        return list(dict.fromkeys(row.data for row in self.rows))

    def part_name(self, data: str, part: str) -> str:
        """On a board with several data sets, each one's `test` part takes its name."""
        return data if part == "test" and len(self.data_sets) > 1 else part


def load_board(name: str) -> Board:
    config = catalog.read("board", name)
    known = catalog.options("model")
    models = dict.fromkeys(known) if config["models"] == "all" else config["models"]
    rows = []
    for data, own in config["data"].items():
        for model, extra in models.items():
            words = [f"model={model}", f"data={data}", *own["overrides"], *(extra or [])]
            words += [*own.get("budget", {}).get(model, []), *_EVERY_ROW]
            rows.append(Row(name, data, model, tuple(words)))
    reasons = config.get("left_out", {})
    left_out = {
        model: reasons.get(model, reasons.get("others", ""))
        for model in known
        if model not in models
    }
    texts = config["question"], config["description"].strip(), config["output"]
    return Board(name, config["order"], *texts, tuple(rows), left_out)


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
