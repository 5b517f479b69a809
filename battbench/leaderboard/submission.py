"""Predictions made by another tool: the split it needs, and its place on a board."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.errors import UserError, check_choice, name_some
from battbench.leaderboard.boards import Board, with_references
from battbench.leaderboard.results import KNEES, compact_curves
from battbench.leaderboard.splits import read_references, read_split
from battbench.leaderboard.standings import Line, Standings, ranked, standings, with_pool
from battbench.leaderboard.submitted_file import curves_beside, read_curves, read_submission

SUBMITTED = "(yours)"
_HEALTH = "health_error"
_KEY = ["part", "cell", "cycle"]
_ANSWER = ["prediction", "lower", "upper"]
_MANY, _NEARLY_ALL = 0.25, 0.9


@dataclass(frozen=True)
class Verdict:
    """The board's standings with the submission among them, and what was passed over."""

    standings: Standings
    notes: list[str]

    def line(self, part: str) -> Line:
        return next(line for line in self.standings[part] if line.model == SUBMITTED)


def export_split(board: Board, results: Path) -> pd.DataFrame:
    """A row for each fold's training cells and references, with their lives, and for each sample
    to predict."""
    current = _standings(board, results)
    samples = pd.concat([_wanted(current), *(_censored(board, current, part) for part in current)])
    wanted = samples.filter([*_KEY, "draw", "fold"])
    tables = []
    for data in board.data_sets:
        split = read_split(results, board, data)
        if board.references:
            counts = {board.part_name(data, with_references(k)): k for k in board.references}
            tested = wanted.assign(references=wanted["part"].map(counts)).dropna()
            given = [read_references(results, board, data).assign(part="reference"), tested]
        else:
            split["part"] = [board.part_name(data, part) for part in split["part"]]
            given = [split.drop(columns="cycle_life").merge(wanted)]
        tables.append(pd.concat([split[split["part"] == "train"], *given]).assign(data=data))
    table = pd.concat(tables).sort_values(["data", "fold"], kind="stable")
    numbers = ["cycle", "cycle_life", *(["draw", "references", "place"] * bool(board.references))]
    return table[["data", "fold", "part", "cell", *numbers]].astype(dict.fromkeys(numbers, "Int64"))


def judge(
    path: Path,
    board: Board,
    results: Path,
    parts: list[str] | None = None,
    curves: Path | None = None,
) -> Verdict:
    """Score a file on a board, or on some of its parts. A board may rank by its `curves`."""
    current = _standings(board, results)
    parts = None if parts and board.pooled in parts else parts
    for part in parts or []:
        check_choice(f"part of {board.name}", part, current)
    table = read_submission(path)
    drawn = read_curves(curves or curves_beside(path)) if board.ranks_curves else None
    lines, notes = scored_lines(SUBMITTED, table, path, board, current, results, parts or [], drawn)
    with_it = {part: ranked(board, [*current[part], line]) for part, line in lines.items()}
    return Verdict(with_pool(board, with_it, results), notes)


def scored_lines(
    name: str,
    table: pd.DataFrame,
    path: Path | str,
    board: Board,
    current: Standings,
    results: Path,
    parts: Sequence[str],
    curves: pd.DataFrame | None = None,
) -> tuple[dict[str, Line], list[str]]:
    """A table's line on some parts, or on all of `current`, and what was passed over.

    Beside the board's samples, a line keeps the table's knees, and its own fold, cycle and truth.
    A board that ranks by them needs `curves`: points, or the compact table of a stored row.
    """
    sets = dict.fromkeys(map(board.data_of, current))
    splits = {data: read_split(results, board, data) for data in sets}
    known = pd.concat(splits.values())["cell"]
    spelt = {name.lower(): name for name in known}
    table = table.assign(cell=[spelt.get(name.lower(), name) for name in table["cell"]])
    table["cell"] = table["cell"].astype(str)
    tested_sets = dict.fromkeys(map(board.data_of, parts or current))
    _check_split(table, board, {data: splits[data] for data in tested_sets}, results, path)
    given = _answers(table, board, path).reset_index(drop=True)
    # A run's own file calls its one test set "test".
    names_no_part = "part" not in given or (given["part"] == "test").all()
    if parts and len(parts) == 1 and names_no_part and len(board.data_sets) > 1:
        given = given.assign(part=parts[0])
    wanted = _wanted(current)
    key = _needed_key(given, wanted, path)
    scored = wanted[wanted["part"].isin(parts or list(current))]
    given = given.reindex(columns=[*given.columns.difference(_ANSWER), *_ANSWER])

    is_wanted, is_scored = _among(given, wanted, key), _among(given, scored, key)
    spare = ~is_wanted & given["cell"].isin(known)
    unbounded = _in_folds_without_intervals(given, is_scored)
    given.loc[unbounded, ["lower", "upper"]] = np.nan
    problems = {
        "Unknown": given[~is_wanted & ~spare],
        "Repeated": given[is_wanted & given.duplicated(key)],
        "Missing": scored[~_among(scored, given, key)],
        "Not a finite number": given[is_scored & ~np.isfinite(given["prediction"])],
        "No interval from lower to upper, which others have": _without_interval(
            given[is_scored & ~unbounded]
        ),
    }
    if found := [f"{what}: {_named(rows, key)}." for what, rows in problems.items() if len(rows)]:
        raise UserError(
            f"{path} cannot be scored on {board.name}.\n" + "\n".join(found) + "\n"
            f"`battbench export --board {board.name}` lists what to predict. "
            "To score some parts only, name them with --part."
        )

    passed_over = given[~is_scored]
    impossible = given[is_scored & _is_no_life(given, board)]
    remarks = {
        "Not scored here (training, censored or other samples)": passed_over,
        "Warning: a life that is negative or zero cannot be true, but was scored": impossible,
    }
    notes = [f"{what}: {_named(rows, key)}." for what, rows in remarks.items() if len(rows)]
    if unbounded.any():
        names = name_some(dict.fromkeys(given.loc[unbounded, "part"]))
        notes.append(f"Warning: the intervals of {names} are not scored, since a fold has none.")
    own = {f"own_{name}": given[name] for name in ("fold", "cycle", "truth") if name in given}
    joined = scored.merge(given.filter([*key, *_ANSWER, *KNEES, _HEALTH]).assign(**own), on=key)
    notes += _doubts(joined, board)
    # The board's own rows are kept to this many decimals, and a rerun of one should tie with it.
    joined[_ANSWER] = joined[_ANSWER].round(1 if board.references else 2)
    lines = {}
    for part, rows in joined.groupby("part", sort=False):
        own_curves = _curves(curves, path, board, str(part), rows) if board.ranks_curves else None
        unit = current[str(part)][0].unit
        line = Line(name, rows, curves=own_curves, unit=unit, metric=board.metric)
        if (censored := _censored(board, current, str(part))) is not None:
            answers = given.filter([*key, *_ANSWER, _HEALTH]).drop_duplicates(key)
            line.censored = censored.merge(answers, how="left", on=key).round(2)
            if rows["lower"].notna().any() and line.censored["upper"].isna().any():
                line.samples[["lower", "upper"]] = np.nan
                notes.append(
                    f"Warning: the intervals of {part} are not scored, since cells that never "
                    "ended judge them too, and some of those have none."
                )
        lines[str(part)] = line
    return lines, notes


def _curves(
    curves: pd.DataFrame | None, path: Path | str, board: Board, part: str, samples: pd.DataFrame
) -> pd.DataFrame:
    """The compact table of the samples' curves."""
    if curves is None or curves.empty:
        raise UserError(
            f"{board.name} ranks by the fade curve, and {path} comes with none.\nGive score "
            "--curves FILE, or put NAME.curves.csv beside NAME.csv. A model of the life alone "
            "gets a curve from target=from_life."
        )
    if "at_cycle" not in curves:
        return curves[curves["cell"].isin(samples["cell"])]
    from battbench.leaderboard.shapes import curve_points  # It loads the code that reads cells.

    return compact_curves(curve_points(curves, path, board, part, samples))


def _censored(board: Board, current: Standings, part: str) -> pd.DataFrame | None:
    """In a running test, the samples that judge intervals alone, without any row's answers."""
    lines = current[part]
    line = next((line for line in lines if line.model == board.samples_of), lines[0])
    if line.censored is None:
        return None
    columns = ["cell", "cycle", "fold", "truth", "survived", "cluster"]
    return line.censored[columns].assign(part=part)


def _in_folds_without_intervals(given: pd.DataFrame, is_scored: np.ndarray) -> pd.Series:
    """The scored samples of each part in which one fold has no intervals, and others have some.

    A run gives none in a fold with too few training cells, and its lives still count.
    """
    has_bound = given[["lower", "upper"]].notna().any(axis="columns") & is_scored
    if not {"part", "fold"} <= set(given) or not has_bound.any():
        return pd.Series(False, given.index)
    fold_has_none = ~has_bound.groupby([given["part"], given["fold"]]).transform("any")
    return given["part"].isin(given.loc[fold_has_none & is_scored, "part"]) & is_scored


def _doubts(joined: pd.DataFrame, board: Board) -> list[str]:
    """Signs that a table answers another question than the board's."""
    doubts = []
    if "own_cycle" in joined and len(early := joined[joined["own_cycle"] < joined["cycle"]]):
        which = name_some(dict.fromkeys(early["cell"]), 4)
        doubts.append(f"Warning: it predicts {which} from earlier cycles than the other rows do.")
    is_late_in_life = joined["truth"] < joined["cycle"]
    is_past_cycle = joined["prediction"] >= joined["cycle"]
    if (
        board.output == "remaining_life"
        and is_late_in_life.mean() > _MANY
        and is_past_cycle.mean() > _NEARLY_ALL
    ):
        doubts.append(
            f"Warning: the predictions look like whole lives, and {board.name} scores the "
            "remaining life. If so, subtract the cycle."
        )
    return doubts


def _without_interval(given: pd.DataFrame) -> pd.DataFrame:
    """Intervals are scored for all samples or none, or the hard ones could be left out."""
    has_any = given[["lower", "upper"]].notna().to_numpy().any()
    is_sound = np.isfinite(given["upper"] - given["lower"]) & (given["lower"] <= given["upper"])
    return given[~is_sound & has_any]


def _is_no_life(given: pd.DataFrame, board: Board) -> pd.Series:
    """No remaining cycles is possible, and no cycles at all is not."""
    prediction = given["prediction"]
    return prediction <= 0 if board.output == "cycle_life" else prediction < 0


def _check_split(
    table: pd.DataFrame,
    board: Board,
    splits: dict[str, pd.DataFrame],
    results: Path,
    path: Path | str,
) -> None:
    """A run's own file lists its training cells, and so can show that it broke the split."""
    if not {"part", "fold"} <= set(table) or not (table["part"] == "train").any():
        return
    theirs = [
        set(rows.loc[rows["part"] != "train", "cell"])
        for split in splits.values()
        for _, rows in split.groupby("fold")
    ]
    if board.references:
        references = set(read_references(results, board, board.data_sets[0])["cell"])
        theirs = [held - references for held in theirs]
    for _, own in table.groupby("fold"):
        trained = set(own.loc[own["part"] == "train", "cell"])
        tested = set(own["cell"]) - trained
        clashes = [held & trained for held in theirs if held & tested]
        if clashes and all(clashes):
            raise UserError(
                f"{path} does not keep to the split of {board.name}: it trained on "
                f"{name_some(sorted(clashes[0]))}, which the board holds out."
            )


def _standings(board: Board, results: Path) -> Standings:
    """Of the parts that have samples of their own."""
    if current := standings(board, results):
        return {part: lines for part, lines in current.items() if part != board.pooled}
    bench = f"bench {board.rows[0].model} --board {board.name} --output {results}"
    raise UserError(
        f"{board.name} has no results yet. Run: battbench "
        + (bench if board.plug_in else "leaderboard --run")
    )


def _wanted(current: Standings) -> pd.DataFrame:
    tables = (lines[0].samples.assign(part=part) for part, lines in current.items())
    return pd.concat(tables, ignore_index=True).filter([*_KEY, "draw", "fold", "truth", "cluster"])


def _among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(others[key]))


def _named(rows: pd.DataFrame, key: list[str]) -> str:
    names = rows["cell"].tolist()
    if "cycle" in key:
        names = [
            f"{name} at cycle {cycle:g}" for name, cycle in zip(names, rows["cycle"], strict=True)
        ]
    if "part" in key:
        names = [f"{name} of {part}" for name, part in zip(names, rows["part"], strict=True)]
    if "draw" in key:
        names = [f"{name} in draw {draw:g}" for name, draw in zip(names, rows["draw"], strict=True)]
    return name_some(dict.fromkeys(names), limit=20)


def _needed_key(given: pd.DataFrame, wanted: pd.DataFrame, path: Path | str) -> list[str]:
    """The cell, and whichever of part, cycle and draw it takes to tell the samples apart."""
    shared_names = wanted.groupby("cell")["part"].nunique().max() > 1
    many_cycles = wanted.groupby(["part", "cell"])["cycle"].nunique().max() > 1
    key = ["part"] * bool(shared_names) + ["cell"] + ["cycle"] * bool(many_cycles)
    key += ["draw"] * ("draw" in wanted)
    if lacking := [name for name in key if name not in given]:
        raise UserError(
            f"This board has several samples of a cell, so {path} needs a column {lacking[0]}."
        )
    if "cycle" in given and not many_cycles:
        # A prediction made later than the board allows would be a leak.
        latest = given[key].merge(wanted[[*key, "cycle"]], how="left")["cycle"].to_numpy()
        if (late := given["cycle"] > latest).any():
            which = _named(given[late], [*key, "cycle"])
            raise UserError(f"{path} predicts from later cycles than the board: {which}.")
    return key


def _answers(table: pd.DataFrame, board: Board, path: Path | str) -> pd.DataFrame:
    """The rows to score. A battbench run's own predictions.csv has many more."""
    if "seed" in table and (table["seed"] == "all").any():
        table = table[table["seed"] == "all"]
    if "part" in table:
        table = table[~table["part"].isin(["train", "reference"])]
    if "at_cycle" in table:
        raise UserError(f"{path} holds curves. Give it with --curves, beside the file of lives.")
    if "truth" in table:
        table = table.assign(truth=pd.to_numeric(table["truth"], errors="coerce"))
    if "output" in table:
        table = _with_knees(table)
        has_own = (table["output"] == board.output).any()
        table = table[table["output"] == (board.output if has_own else "cycle_life")]
        if not has_own and "cycle" in table:
            in_cycles = table.columns.intersection([*_ANSWER, "truth"])
            table = table.assign(**{name: table[name] - table["cycle"] for name in in_cycles})
    if table.empty:
        raise UserError(f"{path} holds no predictions of {board.output} for test cells.")
    return table


def _with_knees(table: pd.DataFrame) -> pd.DataFrame:
    """Knees that have rows of their own, as in a run's file, become columns."""
    sample = [name for name in (*_KEY, "draw") if name in table]
    for knee in KNEES:
        rows = table[table["output"] == knee].drop_duplicates(sample)
        if len(rows) and knee not in table:
            table = table.merge(rows[sample].assign(**{knee: rows["prediction"]}), how="left")
    return table
