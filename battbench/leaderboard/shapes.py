"""Scores another tool's fade curves and knees. Their truth comes from the cells themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.errors import UserError, name_some
from battbench.evaluation.curves import CURVE_OUTPUTS, scored_points
from battbench.evaluation.metrics import errors
from battbench.leaderboard.bends import bend_facts, bend_line
from battbench.leaderboard.boards import Board
from battbench.leaderboard.jobs import cells_of, row_config
from battbench.leaderboard.results import KNEES
from battbench.leaderboard.standings import Line, Standings
from battbench.leaderboard.submitted_file import read_curves
from battbench.leaderboard.tables import line_facts
from battbench.training.labelling import key_points

CURVE = CURVE_OUTPUTS["discharge_ah"]
_PLAUSIBLE_RATIO = 3


def knee_scores(
    board: Board, part: str, line: Line, lines: Sequence[Line]
) -> dict[str, dict[str, Any]]:
    """The scores of each knee that a line predicts, and its place if other `lines` have it."""
    if placed := bend_facts(board, line, [one for one in lines if one is not line]):
        return placed
    if not any(name in line.samples for name in KNEES):
        return {}
    cells = _cells(board, part)
    truths = pd.DataFrame([key_points(cells[name]) for name in line.samples["cell"]])
    found = {name: bend_line(line, name, truths[name].to_numpy()) for name in KNEES}
    return {name: line_facts(own) for name, own in found.items() if own}


def curve_scores(
    path: Path, board: Board, parts: Standings, yours: Mapping[str, Line]
) -> dict[str, dict[str, Any]]:
    """For each part, the errors of a file's curves, and the MAPE of the rows that have curves."""
    table, scores = read_curves(path), {}
    assert table is not None
    for part, line in yours.items():
        if len(yours) > 1 and "part" in table and not (table["part"] == part).any():
            raise UserError(f"{path} has no curves for the part {part}.")
        points = curve_points(table, path, board, part, line.samples)
        rivals = _rivals([one for one in parts[part] if one is not line], set(points["cell"]))
        found = errors(points["truth"].to_numpy(), points["prediction"].to_numpy())
        scores[part] = {"n": len(points), "cells": points["cell"].nunique()} | found
        rank = 1 + sum(mape < round(found["mape"], 3) - 1e-3 for mape in rivals.values())
        scores[part] |= {"rank": rank, "rows": rivals}
    return scores


def curve_points(
    table: pd.DataFrame, origin: Path | str, board: Board, part: str, samples: pd.DataFrame
) -> pd.DataFrame:
    """A part's curves beside the measurements, in the columns of a run's own `curves.csv`."""
    if samples["cell"].duplicated().any():
        raise UserError(f"Curves are scored where a cell is seen once, unlike in {board.name}.")
    table = table[table["output"] == CURVE] if "output" in table else table
    if "part" in table:
        is_own = table["part"] == part
        table = table[is_own if is_own.any() else table["part"] != "train"]
    return _points(table, _cells(board, part), samples, origin).assign(part=part)


def _cells(board: Board, part: str) -> dict[str, Cell]:
    row = next(row for row in board.rows if row.data == board.data_of(part))
    return {cell.id: cell for cell in cells_of(row_config(row))}


def _points(
    table: pd.DataFrame, cells: Mapping[str, Cell], samples: pd.DataFrame, path: Path | str
) -> pd.DataFrame:
    """Each curve at the cycles where a run's is scored. Beyond its ends it is held level."""
    curves = {str(name).lower(): rows for name, rows in table.groupby("cell")}
    blocks, faults = [], dict[str, list[str]]()
    for name, cycle in zip(samples["cell"], samples["cycle"], strict=True):
        at_cycle, truth_ah = scored_points(cells[name], cycle, "discharge_ah")
        if not len(at_cycle):
            continue
        if fault := _fault(curves.get(name.lower()), cycle, truth_ah):
            faults.setdefault(fault, []).append(name)
            continue
        curve = curves[name.lower()].sort_values("at_cycle")
        predicted_ah = np.interp(at_cycle, curve["at_cycle"], curve["prediction"])
        points = {"at_cycle": at_cycle, "truth": truth_ah, "prediction": predicted_ah}
        blocks.append(pd.DataFrame({"cell": name} | points))
    if faults or not blocks:
        listed = "".join(f"\n{fault}: {name_some(names)}." for fault, names in faults.items())
        raise UserError(f"The curves of {path} cannot be scored.{listed or ' No record is whole.'}")
    return pd.concat(blocks)


def _fault(curve: pd.DataFrame | None, cycle: int, truth_ah: np.ndarray) -> str:
    if curve is None:
        return "Missing"
    if not np.isfinite(curve[["at_cycle", "prediction"]]).to_numpy().all():
        return "Not a finite number"
    if curve["at_cycle"].duplicated().any():
        return "Several capacities at one cycle"
    if "cycle" in curve and (curve["cycle"] > cycle).any():
        return "Predicted from later cycles than the board allows"
    ratio = curve["prediction"].max() / truth_ah[0]
    return "" if 1 / _PLAUSIBLE_RATIO < ratio < _PLAUSIBLE_RATIO else "Not in the cells' unit, Ah"


def _rivals(lines: list[Line], cells: set[str]) -> dict[str, float]:
    """The curve MAPE of the board's rows on these very cells, best first."""
    found = {
        line.model: replace(line, curves=line.curves[line.curves["cell"].isin(cells)]).curve_mape
        for line in lines
        if line.curves is not None and cells <= set(line.curves["cell"])
    }
    return dict(sorted(found.items(), key=lambda pair: pair[1]))
