"""`battbench list`: the data sets, models and boards that the configs describe."""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from battbench.base.progress import console
from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.data.cyclers.names import printable
from battbench.errors import UserError, check_choice
from battbench.leaderboard.boards import describe_board, list_boards, load_board
from battbench.reports.terminal import print_table
from battbench.runs import catalog, descriptions

Entry = dict[str, Any]

_COLUMNS = {
    "data": {
        "name": "data=",
        "lab": "lab",
        "chemistry": "chemistry",
        "measured": "measured",
        "cells": "cells",
        "download_mb": "download MB",
    },
    "models": {"name": "model=", "summary": "what it is", "paper": "paper", "needs": "needs"},
    "boards": {"name": "board", "question": "question", "data": "data", "models": "models"},
}
_TEXT_COLUMNS = {"data": 4, "models": 4, "boards": 3}


def main(arguments: Sequence[str]) -> int:
    chosen = _parse(arguments)
    user_configs.warn_of_ignored(chosen.config_dir)
    kinds = [chosen.kind] if chosen.kind else list(_COLUMNS)
    listed = {kind: _entries(kind, chosen.config_dir) for kind in kinds}
    if chosen.json:
        print(json.dumps(listed[chosen.kind] if chosen.kind else listed, indent=2, default=str))
        return 0
    for kind, entries in listed.items():
        columns = _COLUMNS[kind]
        rows = [[_shown(entry, key) for key in columns] for entry in entries]
        print_table(list(columns.values()), rows, _TEXT_COLUMNS[kind])
    return 0


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = Parser(
        prog="battbench list", description="Show what can be run. Nothing is downloaded."
    )
    parser.add_argument("kind", nargs="?", metavar="data|models|boards", help="default: all three")
    parser.add_argument("--json", action="store_true", help="print every fact, as JSON")
    user_configs.add_config_dir_flag(parser)
    chosen = parser.parse_args(arguments)
    if chosen.kind is not None:
        check_choice("list", chosen.kind, _COLUMNS)
    return chosen


def _entries(kind: str, folder: Path | None) -> list[Entry]:
    def own_data(name: str) -> Entry:
        config = catalog.compose_command([catalog.choosing("data", name)], folder).config
        return descriptions.describe_data(name, config.get("data") or {})

    def own_model(name: str) -> Entry:
        return descriptions.describe_model(name, folder)

    def own_board(name: str) -> Entry:
        return describe_board(load_board(name, folder))

    if kind == "data":
        return descriptions.list_data() + _own(folder, "data", own_data)
    if kind == "models":
        return descriptions.list_models() + _own(folder, "model", own_model)
    return list_boards() + _own(folder, "board", own_board)


def _own(folder: Path | None, group: str, describe: Callable[[str], Entry]) -> list[Entry]:
    """The user's own entries. A broken config is named, and hides none of the others."""
    entries = []
    for name in catalog.own_options(group, folder):
        try:
            entries.append(describe(name))
        except UserError as error:
            console.print(f"Warning: {group}/{name}.yaml is left out. {error}")
    return entries


def _shown(entry: Entry, key: str) -> str:
    value = entry[key]
    if key == "needs":
        value = descriptions.needs_in_brief(entry)
    elif key == "models":
        value = len(value)
    elif isinstance(value, list):
        value = ", ".join(map(str, value))
    return "-" if value is None else printable(" ".join(str(value).split()))
