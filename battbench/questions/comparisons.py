"""Is A better than B? The ratio of two groups' lives, from ended and running cells alike."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from battbench.data.dates import date_of
from battbench.questions.grouping import NOT_GIVEN, ending_of, in_order, name_of
from battbench.questions.outcomes import EVEN_SHARES, GroupLives, even_normal

COLUMNS = [
    *("factor", "a", "b", "ratio", "ratio_lower", "ratio_upper", "longer", "verdict"),
    *("ask_again_cycle", "ask_again_date", "measure"),
]
DIFFER, TOO_EARLY, NO_CLEAR_DIFFERENCE = "differ", "too early", "no clear difference"
TOO_FEW_CELLS = "too few cells"
_BORROWED_DEGREES = 4
"""The spread in the other groups counts for at most this many of a group's own cells."""
_MEASURING_ERROR = 0.01
"""Of a group's life: what channels and chambers do to all of its cells alike."""
_LOOKS = 2
"""Weekly reports share most of their data, and give chance about this many tries at a verdict."""
_SHORTEST_WAIT = 1.1
"""In multiples of the age."""


@dataclass(frozen=True, eq=False)
class _Side:
    """One side of a comparison: a group, or the mean of several.

    Attributes:
        of_cells: in each outcome, the mean log life of the tested cells.
        of_kind: the same of all cells of their kind, which a few cells tell only roughly.
    """

    name: str
    groups: list[GroupLives]
    of_cells: np.ndarray
    of_kind: np.ndarray


def compare_groups(
    groups: Sequence[GroupLives], factors: Sequence[str], level: float, random: np.random.Generator
) -> pd.DataFrame:
    """Every pair of groups. With two factors, each factor's mean effect comes first.

    The intervals are widened until all of them hold together with the chance `level`, also for a
    lab that asks again every week.
    """
    groups = [own for own in groups if own.cells and NOT_GIVEN not in own.group.levels]
    sides = _sides(groups, random)
    pairs = [*_main_effects(sides, factors), *_pairs(sides, factors)]
    if not pairs:
        return pd.DataFrame(columns=COLUMNS)
    ends = np.array([_log_ratio(a, b, level) for _, a, b in pairs])
    widening = _widening([(a, b) for _, a, b in pairs], ends, 1 - (1 - level) / _LOOKS)
    middle = ends[:, :1]
    ratios = np.exp(np.c_[middle, middle + widening * (ends[:, 1:] - middle)])
    rows = [
        {"factor": factor, "a": a.name, "b": b.name, "measure": a.groups[0].group.measure}
        | dict(zip(("ratio", "ratio_lower", "ratio_upper"), ratio, strict=True))
        | _verdict(a, b, *ratio)
        for (factor, a, b), ratio in zip(pairs, ratios, strict=True)
    ]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"ask_again_cycle": "Int64"})
    text = {
        name: pd.Series([row.get(name) for row in rows], dtype=object)
        for name in ("longer", "ask_again_date")
    }
    return table.assign(**text)


def _sides(groups: Sequence[GroupLives], random: np.random.Generator) -> list[_Side]:
    """Student's t of each outcome, with a variance that borrows from the other groups."""
    logs = [np.log(own.possible) for own in groups]
    squares = np.array([own.var(axis=1) * own.shape[1] for own in logs])
    degrees = np.array([len(own.cells) - 1 for own in groups])
    all_squares, all_degrees = squares.sum(axis=0), degrees.sum()
    sides = []
    for lives, own, own_squares, own_degrees in zip(groups, logs, squares, degrees, strict=True):
        mean, error = own.mean(axis=1), np.nan
        if own_degrees:
            borrowed = min(all_degrees - own_degrees, _BORROWED_DEGREES)
            of_others = (all_squares - own_squares) / max(all_degrees - own_degrees, 1)
            variance = (own_squares + borrowed * of_others) / (own_degrees + borrowed)
            student = random.permutation(_even_student(own_degrees + borrowed))
            error = np.sqrt(variance / own.shape[1]) * student
        of_kind = mean + error + _MEASURING_ERROR * even_normal(random)
        sides.append(_Side(lives.group.name, [lives], mean, of_kind))
    return sides


@functools.cache
def _even_student(degrees: int) -> np.ndarray:
    return stdtrit(degrees, EVEN_SHARES)


def _pairs(sides: Sequence[_Side], factors: Sequence[str]) -> Iterator[tuple[str, _Side, _Side]]:
    for a, b in itertools.combinations(sides, 2):
        first, second = a.groups[0].group, b.groups[0].group
        if first.measure == second.measure:
            levels = zip(factors, first.levels, second.levels, strict=True)
            yield " and ".join(factor for factor, one, other in levels if one != other), a, b


def _main_effects(
    sides: Sequence[_Side], factors: Sequence[str]
) -> Iterator[tuple[str, _Side, _Side]]:
    """Two levels of one factor, averaged over the levels of the other at which both were tested."""
    if len(factors) < 2:
        return
    measures = sorted({side.groups[0].group.measure for side in sides})
    for measure in measures:
        ending = ending_of(measure, measures)
        usable = [s for s in sides if s.groups[0].group.measure == measure and _has_spread(s)]
        for place, factor in enumerate(factors):
            by_level: dict[str, dict[str, _Side]] = {}
            for side in usable:
                levels = side.groups[0].group.levels
                by_level.setdefault(levels[place], {})[levels[1 - place]] = side
            for pair in itertools.combinations(sorted(by_level, key=in_order), 2):
                shared = [other for other in by_level[pair[0]] if other in by_level[pair[1]]]
                if len(shared) > 1:
                    parts = ([by_level[one][other] for other in shared] for one in pair)
                    a, b = (_mean(factors, place, own, ending) for own in parts)
                    yield factor, a, b


def _mean(factors: Sequence[str], place: int, parts: Sequence[_Side], ending: str) -> _Side:
    levels = [f"any {factor}" for factor in factors]
    levels[place] = parts[0].groups[0].group.levels[place]
    return _Side(
        name_of(factors, levels) + ending,
        [part.groups[0] for part in parts],
        np.mean([part.of_cells for part in parts], axis=0),
        np.mean([part.of_kind for part in parts], axis=0),
    )


def _has_spread(side: _Side) -> bool:
    return bool(np.isfinite(side.of_kind[0]))


def _log_ratio(a: _Side, b: _Side, level: float) -> tuple[float, float, float]:
    """The value, and the ends of its own interval."""
    lower, upper = np.quantile(a.of_kind - b.of_kind, [(1 - level) / 2, (1 + level) / 2])
    return float(np.median(a.of_cells - b.of_cells)), lower, upper


def _widening(pairs: Sequence[tuple[_Side, _Side]], ends: np.ndarray, level: float) -> float:
    """How far the worst of the comparisons strays from its value, in its own half widths."""
    worst = np.zeros(len(pairs[0][0].of_kind))
    for (a, b), (middle, lower, upper) in zip(pairs, ends, strict=True):
        away = a.of_kind - b.of_kind - middle
        worst = np.fmax(worst, np.maximum(away / (upper - middle), away / (lower - middle)))
    return max(float(np.quantile(worst, level)), 1.0)


def _verdict(a: _Side, b: _Side, ratio: float, lower: float, upper: float) -> dict[str, Any]:
    if np.isnan(lower):
        is_final = any(len(own.group.cells) == 1 for own in (*a.groups, *b.groups))
        return {"verdict": TOO_FEW_CELLS if is_final else TOO_EARLY}
    if lower > 1 or upper < 1:
        return {"longer": a.name if lower > 1 else b.name, "verdict": DIFFER}
    if all(own.ended.all() for own in (*a.groups, *b.groups)):
        return {"verdict": NO_CLEAR_DIFFERENCE}
    return {"verdict": TOO_EARLY} | _when_to_ask_again(a, b, ratio, lower if ratio > 1 else upper)


def _when_to_ask_again(a: _Side, b: _Side, ratio: float, bound: float) -> dict[str, Any]:
    """When the `bound` would reach 1, if it closes in as the cells near their forecast ends.

    It is at the latest when the first of the two sides that still runs is expected to end.
    """
    running = [
        [
            (cell, life)
            for own in side.groups
            for cell, life in zip(own.cells, own.expected, strict=True)
            if cell.censored
        ]
        for side in (a, b)
    ]
    sooner = min(
        (side for side in running if side), key=lambda side: np.median([life for _, life in side])
    )
    cell, life = sorted(sooner, key=lambda pair: pair[1])[len(sooner) // 2]
    share_to_wait = 1 - np.log(ratio) / np.log(ratio / bound)
    cycle = cell.last_cycle + share_to_wait * (life - cell.last_cycle)
    cycle = int(np.ceil(max(cycle, _SHORTEST_WAIT * cell.last_cycle)))
    return {"ask_again_cycle": cycle, "ask_again_date": date_of(cell.record, cycle)}
