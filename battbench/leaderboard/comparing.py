"""`compare`: methods side by side on a board, each with its place and its ratio to one of them."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from battbench.errors import UserError, check_choice, name_some
from battbench.leaderboard.admission import admitted
from battbench.leaderboard.bends import bend_facts
from battbench.leaderboard.boards import Board, load_board
from battbench.leaderboard.comparison import Comparison, Scores
from battbench.leaderboard.contenders import Contender, Source, contenders_in
from battbench.leaderboard.placing import Placing
from battbench.leaderboard.results import results_of
from battbench.leaderboard.rivals import Ranking, ranking, standings_of
from battbench.leaderboard.standings import Line, standings, with_pool

LEVEL = 0.9


def compare(
    rows: Source | Sequence[Source] | Mapping[str, Source],
    board: str,
    *,
    against: str | Path | None = None,
    parts: str | Sequence[str] = (),
    level: float = LEVEL,
    config_dir: str | Path | None = None,
) -> Comparison:
    """Compare methods on a board, as `battbench compare` does.

    Args:
        rows: folders of `bench`, runs as folders or `Result`s, tables of predictions as files, data
            frames or series by cell, or names of the board's rows. A dictionary, or `NAME=PATH`,
            gives them names of your own.
        against: the row to which ratios are taken. The default is the last one, or the board's
            leader if there is only one. Where the board cannot rank, it is `mean`.
        parts: only these of the board's test sets.
        level: of the intervals. The boards' own pages have 0.95.
        config_dir: a folder with your `board/NAME.yaml`, as for `--config-dir`.
    """
    loaded = load_board(board, config_dir)
    entries = {entry for own in ranking(loaded, results_of(loaded)).values() for entry in own}
    contenders: list[Contender] = []
    labelled: dict[str, Contender] = {}
    for label, source in _labelled(rows):
        for one in contenders_in(source, label, loaded, entries):
            if label in labelled and one.answers and labelled[label].answers:
                labelled[label].answers += one.answers  # One method's runs on several data sets.
            elif not (one.source and _is_among(one, contenders)):
                contenders.append(one)
                labelled |= {label: one} if label else {}
    if not contenders:
        raise UserError("Name at least one row to compare.")
    baseline = None if against is None else _baseline(against, contenders, loaded, entries)
    return compared(
        loaded, contenders, baseline, [parts] if isinstance(parts, str) else parts, level
    )


def compared(
    board: Board,
    contenders: Sequence[Contender],
    baseline: Contender | None = None,
    parts: Sequence[str] = (),
    level: float = LEVEL,
    alone: bool = False,
) -> Comparison:
    """With `alone`, the board's own rows are left out, and the first contender sets the samples."""
    if not 0 < level < 1:
        raise UserError(f"--level is a share between 0 and 1, such as 0.95, not {level}.")
    results = results_of(board)
    scores = {} if alone else ranking(board, results)
    contenders = [*contenders, *([baseline] if baseline and baseline not in contenders else [])]
    if len(contenders) == 1 and not baseline and scores:
        contenders += _leader(board, scores, contenders[0], parts)
    baseline = baseline or contenders[-1]
    _tell_apart(contenders)

    if scores:
        field = standings_of(board, results, [one.entry for one in contenders], scores)
    else:
        results, field = _field_of(board, contenders)
    field.pop(board.pooled, None)
    chosen = _chosen_parts(board, parts, list(field))
    lines: dict[str, list[Line]] = {part: [] for part in chosen}
    notes = []
    for one in contenders:
        own, remarks = admitted(one, board, field, results, chosen)
        own |= {
            part: replace(line, model=one.name)
            for part in chosen
            for line in field[part]
            if line.model == one.entry
        }
        if not own:
            raise UserError(f"{one.name} has no predictions for {name_some(chosen)}.")
        notes += remarks
        for part, line in own.items():
            lines[part].append(line)

    # Test sets on which only the board's rows have scores say nothing of the user's.
    if outsiders := {one.name for one in contenders if not one.entry}:
        lines = {p: own for p, own in lines.items() if any(x.model in outsiders for x in own)}
    lines = {part: own for part, own in lines.items() if own}
    for one in contenders:
        if lacking := [p for p, own in lines.items() if all(x.model != one.name for x in own)]:
            notes.append(f"{one.name} has no row on {name_some(lacking)}, and so no mean.")
    placing = Placing(board.metric, scores, outsiders, baseline.name, level)
    pooled = with_pool(board, lines, results).get(board.pooled, [])
    by_part = {part: placing.of_part(part, own) for part, own in lines.items()}
    if board.ranks_curves:
        _add_bends(by_part, board, lines, contenders, level, alone=not scores)
    by_part |= {board.pooled: placing.of_part(board.pooled, pooled)} if pooled else {}
    mean = by_part[board.pooled] if pooled else placing.of_mean(lines)
    return Comparison(board, baseline.name, level, by_part, mean, notes, lines, contenders)


def _add_bends(
    by_part: Mapping[str, list[Scores]],
    board: Board,
    lines: Mapping[str, list[Line]],
    contenders: Sequence[Contender],
    level: float,
    alone: bool,
) -> None:
    """Give each row its knees' scores, and their places among the board's rows and the others."""
    theirs = standings(board, results_of(board)) if not alone else {}
    entries = {one.entry for one in contenders}
    for part, rows in by_part.items():
        unnamed = [line for line in theirs.get(part, []) if line.model not in entries]
        for row in rows:
            (own,) = (line for line in lines[part] if line.model == row["name"])
            others = [line for line in lines[part] if line is not own]
            row |= bend_facts(board, own, [*unnamed, *others], level)


def _labelled(rows: Source | Sequence[Source] | Mapping[str, Source]) -> list[tuple[str, Source]]:
    if isinstance(rows, Mapping):
        return [(str(label), source) for label, source in rows.items()]
    found: list[tuple[str, Source]] = []
    for source in [rows] if isinstance(rows, Source) else rows:
        # A sweep's folders have = in their names, and so may a label.
        if isinstance(source, str) and "=" in source and not Path(source).exists():
            cuts = [at for at, letter in enumerate(source) if letter == "="]
            cut = next((at for at in cuts if Path(source[at + 1 :]).exists()), cuts[-1])
            found.append((source[:cut], source[cut + 1 :]))
        else:
            found.append(("", source))
    return found


def _is_among(one: Contender, others: Sequence[Contender]) -> bool:
    return any((other.name, other.source) == (one.name, one.source) for other in others)


def _baseline(
    against: str | Path, contenders: Sequence[Contender], board: Board, entries: Collection[str]
) -> Contender:
    """The contender that `against` means, which may be a further one."""
    text = str(against)
    found = [one for one in contenders if text in (one.source, one.entry)]
    if not found and text not in entries:
        found = [one for one in contenders if one.name == text]
    if not found:
        ((label, source),) = _labelled(against)
        found = contenders_in(source, label, board, entries)
    if len(found) > 1:
        names = name_some(f"{one.name} in {one.source}" for one in found)
        raise UserError(f"--against {text} could be any of {names}. Name one of them.")
    return found[0]


def _leader(
    board: Board, scores: Ranking, other: Contender, parts: Sequence[str]
) -> list[Contender]:
    """The best of the board's rows but `other`, on the parts that will be shown.

    If none of those can rank, it is the control `mean`, where the board has it.
    """
    own = {part for answers in other.answers if answers.data for part in answers.table["part"]}
    shown = [part for part in parts or own if part in scores] or list(scores)
    if board.pooled in scores and set(board.data_sets) <= set(shown):
        shown = [board.pooled]
    witnesses = standings_of(board, results_of(board), [], scores)
    can_rank = [part for part in shown if witnesses[part][0].can_rank]
    if not can_rank and all("mean" in scores[part] for part in shown):
        return [] if other.entry == "mean" else [Contender("mean", "mean", "mean")]
    means = pd.DataFrame({p: scores[p] for p in can_rank or shown}).dropna().mean(axis="columns")
    best = means.drop(other.entry, errors="ignore").nsmallest(1).index
    return [Contender(entry, entry, entry) for entry in best]


def _tell_apart(contenders: Sequence[Contender]) -> None:
    """Where names repeat, the user's rows get their sources too."""
    counts = Counter(one.name for one in contenders)
    for one in contenders:
        if counts[one.name] > 1 and not one.entry and one.source:
            one.name = f"{one.name} ({one.source})"
    if twice := [name for name, n in Counter(one.name for one in contenders).items() if n > 1]:
        raise UserError(f"Several rows are called {twice[0]}. Give each a name, as NAME=PATH.")


def _field_of(board: Board, contenders: Sequence[Contender]) -> tuple[Path, dict[str, list[Line]]]:
    """For a board without rows of its own, the samples of the fullest folder of `bench`."""
    fullest = max(contenders, key=lambda one: len(one.rows))
    if not fullest.rows:
        raise UserError(
            f"{board.name} has no rows of its own to take the samples from. Add a folder from: "
            f"battbench bench mean --board {board.name} --output DIR"
        )
    folder = Path(fullest.source).expanduser()
    rows = [replace(row, model=fullest.rows[0].model) for row in board.plain_rows()]
    return folder, standings(replace(board, rows=tuple(rows)), folder)


def _chosen_parts(board: Board, parts: Sequence[str], known: list[str]) -> list[str]:
    if not parts or board.pooled in parts:
        return known
    for part in parts:
        check_choice(f"part of {board.name}", part, known)
    return [part for part in known if part in parts]
