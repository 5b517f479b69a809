"""Predictions made by another tool: the split it needs, and its place on a board."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from battbench.data.cyclers import values
from battbench.data.cyclers.header import TOTAL
from battbench.errors import UserError, check_choice, name_some
from battbench.leaderboard.boards import Board
from battbench.leaderboard.standings import Line, Standings, ranked, standings

SUBMITTED = "(yours)"
_KEY = ["part", "cell", "cycle"]
_TITLE_ROWS = 20
_WORD = re.compile(r"\w")
_PREDICTION_DIGITS = 2


@dataclass(frozen=True)
class Verdict:
    """The board's standings with the submission among them, and what was passed over."""

    standings: Standings
    notes: list[str]

    def line(self, part: str) -> Line:
        return next(line for line in self.standings[part] if line.model == SUBMITTED)


def export_split(board: Board, results: Path) -> pd.DataFrame:
    """A row for each fold's training cell, with its life, and for each sample to predict."""
    wanted = _wanted(_standings(board, results))
    tables = []
    for data in board.data_sets:
        split = _split(board, results, data)
        split["part"] = [board.part_name(data, part) for part in split["part"]]
        tested = split.drop(columns="cycle_life").merge(
            wanted[[*_KEY, "fold"]].astype({"cycle": "Int64"})
        )
        tables.append(pd.concat([split[split["part"] == "train"], tested]).assign(data=data))
    table = pd.concat(tables).sort_values(["data", "fold"], kind="stable")
    return table[["data", "fold", "part", "cell", "cycle", "cycle_life"]]


def judge(path: Path, board: Board, results: Path, parts: list[str] | None = None) -> Verdict:
    """Score a file on a board, or on some of its parts."""
    current = _standings(board, results)
    for part in parts or []:
        check_choice(f"part of {board.name}", part, current)
    known = pd.concat(_split(board, results, data) for data in board.data_sets)["cell"]
    spelt = {name.lower(): name for name in known}
    table = _read(path)
    table["cell"] = pd.Series([spelt.get(name.lower(), name) for name in table["cell"]], dtype=str)
    _check_split(table, board, results, path)
    given = _answers(table, board, path)
    wanted = _wanted(current)
    key = _needed_key(given, wanted, path)
    scored = wanted[wanted["part"].isin(parts or list(current))]

    is_wanted = _among(given, wanted, key)
    spare = ~is_wanted & given["cell"].isin(known)
    problems = {
        "Unknown": given[~is_wanted & ~spare],
        "Repeated": given[is_wanted & given.duplicated(key)],
        "Missing": scored[~_among(scored, given, key)],
        "Not a finite number": given[
            _among(given, scored, key) & ~np.isfinite(given["prediction"])
        ],
    }
    if found := [f"{what}: {_named(rows, key)}." for what, rows in problems.items() if len(rows)]:
        raise UserError(
            f"{path} cannot be scored on {board.name}.\n" + "\n".join(found) + "\n"
            f"`battbench export --board {board.name}` lists what to predict. "
            "To score some parts only, name them with --part."
        )

    passed_over = given[~_among(given, scored, key)]
    impossible = given[_among(given, scored, key) & _is_no_life(given, board)]
    remarks = {
        "Not scored here (training, censored or other samples)": passed_over,
        "Warning: a life that is negative or zero cannot be true, but was scored": impossible,
    }
    notes = [f"{what}: {_named(rows, key)}." for what, rows in remarks.items() if len(rows)]
    joined = scored.merge(given[[*key, "prediction"]], on=key).assign(lower=np.nan, upper=np.nan)
    # The board's own rows are kept to this many decimals, and a rerun of one should tie with it.
    joined["prediction"] = joined["prediction"].round(_PREDICTION_DIGITS)
    with_it = {}
    for part, rows in joined.groupby("part", sort=False):
        others = current[str(part)]
        with_it[str(part)] = ranked(board, [*others, Line(SUBMITTED, rows, unit=others[0].unit)])
    return Verdict(with_it, notes)


def _is_no_life(given: pd.DataFrame, board: Board) -> pd.Series:
    """No remaining cycles is possible, and no cycles at all is not."""
    prediction = given["prediction"]
    return prediction <= 0 if board.output == "cycle_life" else prediction < 0


def _split(board: Board, results: Path, data: str) -> pd.DataFrame:
    return pd.read_csv(results / board.name / data / "split.csv", dtype={"cycle_life": "Int64"})


def _check_split(table: pd.DataFrame, board: Board, results: Path, path: Path) -> None:
    """A run's own file lists its training cells, and so can show that it broke the split."""
    if not {"part", "fold"} <= set(table):
        return
    folds = [
        rows for data in board.data_sets for _, rows in _split(board, results, data).groupby("fold")
    ]
    for _, own in table.groupby("fold"):
        trained = set(own.loc[own["part"] == "train", "cell"])
        tested = set(own["cell"]) - trained
        theirs = [(set(rows.loc[rows["part"] != "train", "cell"])) for rows in folds]
        clashes = [held & trained for held in theirs if held & tested]
        if clashes and all(clashes):
            raise UserError(
                f"{path} does not keep to the split of {board.name}: it trained on "
                f"{name_some(sorted(clashes[0]))}, which the board holds out."
            )


def _standings(board: Board, results: Path) -> Standings:
    if current := standings(board, results):
        return current
    raise UserError(f"{board.name} has no results yet. Run: battbench leaderboard --run")


def _wanted(current: Standings) -> pd.DataFrame:
    tables = (lines[0].samples.assign(part=part) for part, lines in current.items())
    return pd.concat(tables, ignore_index=True)[[*_KEY, "fold", "truth", "cluster"]]


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(others[key]))


def _named(rows: pd.DataFrame, key: list[str]) -> str:
    names = rows["cell"].tolist()
    if "cycle" in key:
        names = [
            f"{name} at cycle {cycle:g}" for name, cycle in zip(names, rows["cycle"], strict=True)
        ]
    return name_some(dict.fromkeys(names), limit=20)


def _needed_key(given: pd.DataFrame, wanted: pd.DataFrame, path: Path) -> list[str]:
    """The cell, and whichever of part and cycle it takes to tell the board's samples apart."""
    shared_names = wanted.groupby("cell")["part"].nunique().max() > 1
    many_cycles = wanted.groupby(["part", "cell"]).size().max() > 1
    key = ["part"] * shared_names.item() + ["cell"] + ["cycle"] * many_cycles.item()
    if lacking := [name for name in key if name not in given]:
        raise UserError(
            f"This board has several samples of a cell, so {path} needs a column {lacking[0]}."
        )
    if "cycle" in given and not many_cycles:
        # A prediction made later than the board allows would be a leak.
        latest = given["cell"].map(wanted.groupby("cell")["cycle"].max())
        if (late := given["cycle"] > latest).any():
            raise UserError(
                f"{path} predicts from later cycles than the board: {_named(given[late], _KEY)}."
            )
    return key


def _answers(table: pd.DataFrame, board: Board, path: Path) -> pd.DataFrame:
    """The rows to score. A battbench run's own predictions.csv has many more."""
    if "seed" in table and (table["seed"] == "all").any():
        table = table[table["seed"] == "all"]
    if "part" in table:
        table = table[table["part"] != "train"]
    if "output" in table:
        has_own = (table["output"] == board.output).any()
        table = table[table["output"] == (board.output if has_own else "cycle_life")]
        if not has_own and "cycle" in table:
            table = table.assign(prediction=table["prediction"] - table["cycle"])
    if table.empty:
        raise UserError(f"{path} holds no predictions of {board.output} for test cells.")
    return table


def _read(path: Path) -> pd.DataFrame:
    """A table as a spreadsheet may have saved it, with `prediction` and `cycle` as numbers."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.") from error
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = content.decode(encoding, errors="replace").replace("\0", "").splitlines()
    for start, line in enumerate(lines[:_TITLE_ROWS]):
        for delimiter in ",;\t|":
            header = [name.strip(' "\xa0').lower() for name in line.split(delimiter)]
            if {"cell", "prediction"} <= set(header):
                return _parse(path, header, "\n".join(lines[start + 1 :]), delimiter)
    raise UserError(f"{path} needs to be a CSV file with the columns cell and prediction.")


def _parse(path: Path, header: list[str], body: str, delimiter: str) -> pd.DataFrame:
    try:
        reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
        rows = [[field.strip() for field in row] for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from error
    rows = [row for row in rows if not _is_remark(row)]
    if long := [row for row in rows if any(row[len(header) :])]:
        raise UserError(
            f"{path} has a row with more fields than its header: {delimiter.join(long[0])}"
        )
    if twice := [name for name in (*_KEY, "prediction") if header.count(name) > 1]:
        raise UserError(f"{path} has two columns named {twice[0]}.")
    table = pd.DataFrame(
        [dict(zip(header, row, strict=False)) for row in rows], columns=header, dtype=str
    )
    table = table.loc[:, ~table.columns.duplicated()].fillna("")
    if "part" in header:
        table["part"] = table["part"].str.lower()
    for name in {"cycle", "prediction"} & set(header):
        table[name] = _numbers(path, table[name], delimiter)
    return table


def _is_remark(row: list[str]) -> bool:
    """A row of totals or of units, or the fence of a block of Markdown."""
    has_digit = any(letter.isdigit() for field in row for letter in field)
    is_units = not has_digit and not any(_WORD.match(field) for field in row[:1])
    return is_units or bool(TOTAL.fullmatch(row[0].rstrip(": ")))


def _numbers(path: Path, texts: pd.Series, delimiter: str) -> pd.Series:
    try:
        mark = values.decimal_mark(texts, "auto", "," if delimiter == ";" else "")
    except UserError:
        example = texts[texts.str.contains(",")].iloc[0]
        raise UserError(
            f"{path} has a number such as {example}. Save it without thousands separators."
        ) from None
    return pd.Series(values.numbers(pa.array(texts.tolist(), pa.string()), mark), texts.index)
