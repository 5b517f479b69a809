"""`battbench list`: the data sets, models and boards that the configs describe."""

import argparse
import json
from collections.abc import Sequence
from typing import Any

from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.data.cyclers.names import printable
from battbench.errors import check_choice
from battbench.leaderboard.boards import list_boards
from battbench.reports.terminal import print_table
from battbench.runs import descriptions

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
_LISTS = {"data": descriptions.list_data, "models": descriptions.list_models, "boards": list_boards}
_TEXT_COLUMNS = {"data": 4, "models": 4, "boards": 3}


def main(arguments: Sequence[str]) -> int:
    chosen = _parse(arguments)
    user_configs.warn_of_ignored(chosen.config_dir)
    kinds = [chosen.kind] if chosen.kind else list(_COLUMNS)
    listed = {kind: _LISTS[kind](chosen.config_dir) for kind in kinds}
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


def _shown(entry: Entry, key: str) -> str:
    value = entry[key]
    if key == "needs":
        value = descriptions.needs_in_brief(entry)
    elif key == "models":
        value = len(value)
    elif isinstance(value, list):
        value = ", ".join(map(str, value))
    return "-" if value is None else printable(" ".join(str(value).split()))
