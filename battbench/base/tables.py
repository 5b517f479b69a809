"""Tables as CSV files that are safe to open in a spreadsheet, and as rows for JSON and pages."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from battbench.base.files import write_text

_FORMULA = r"^('*[=+\-@\t\r])"
_USERS_TEXT = (
    "cell",
    "id",
    "warnings",
    "group",
    "reason",
    "references",
    "model",
    "lab",
    "name",
    "part",
)


def to_csv(table: pd.DataFrame, float_format: str | None = None) -> str:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe before it."""
    guarded = {
        name: table[name]
        .astype(str)
        .str.replace(_FORMULA, r"'\1", regex=True)
        .where(table[name].notna())
        for name in _USERS_TEXT
        if name in table
    }
    return table.assign(**guarded).to_csv(
        index=False, lineterminator="\n", float_format=float_format
    )


def unguard(names: pd.Series) -> pd.Series:
    """Names as they were before `to_csv`."""
    return names.map(unguard_text, na_action="ignore")


def guard_text(text: str) -> str:
    """One value, as `to_csv` guards it."""
    return re.sub(_FORMULA, r"'\1", text)


def unguard_text(text: str) -> str:
    return re.sub(f"^'{_FORMULA[1:]}", r"\1", text)


def write_csv(path: Path, table: pd.DataFrame, float_format: str | None = None) -> None:
    write_text(path, to_csv(table, float_format))


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with None for whatever is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def failure_rows(failed: Mapping[str, str]) -> list[dict[str, str]]:
    """What every command's JSON has under `failed`."""
    return [{"file": name, "reason": reason} for name, reason in failed.items()]
