"""The tables of docs/verdicts.md: how the verdicts of `report` fare on replays of real tests.

python benchmarks/verdicts.py
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from general import print_markdown
from replays import SMALL_SIZES, Replay, all_labs, like_tests, paired_tests, tests_of_many_groups
from scipy import stats

from battbench import Cell
from battbench.base.survival import censored_quantiles
from battbench.data.sets.catalogue import SET_ASIDE
from battbench.inputs.experiments import by_experiment
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import read_row, shipped_results
from battbench.questions.forecasted import ForecastedTest
from battbench.questions.verdicts import Verdicts

SPLITS_OF_A_LAB, FEWEST_SPLITS, MANY_GROUPS = 60, 2, 4
MIN_FOR_B10, CLOSE_RATIO = 8, 1.5
WILD_SCORE, MIN_DEGREES = 4, 4
CLEAR_P, LOG_RANK_P = 0.05, 0.1
STAGES = {"none ended": 0.0, "up to half ended": 0.5, "most ended": 0.999, "all ended": 1.0}
Row = dict[str, Any]


def answers(test: ForecastedTest, group_of: Mapping[str, str]) -> Verdicts:
    sources = [replace(cell, group=group_of[cell.id]) for cell in test.sources]
    answered = {cell.id for cell in test.cells}
    cells = [cell for cell in sources if cell.id in answered]
    return Verdicts(replace(test, cells=cells, sources=sources), ["group"])


def looks(replay: Replay, group_of: Mapping[str, str]) -> Iterator[tuple[Row, Verdicts]]:
    """At each age, what is known of the look, and the report's answers."""
    final = sum(not cell.censored for cell in replay.cells)
    for age, test in replay.looks.items():
        if test.cells:
            ended = sum(not cell.censored for cell in test.sources) / max(final, 1)
            stage = next(name for name, most in STAGES.items() if ended <= most)
            look = {"lab": replay.lab, "set_aside": replay.set_aside, "age": age, "stage": stage}
            yield look, answers(test, group_of)


def split_at_random(replays: Sequence[Replay]) -> Iterator[Row]:
    random, trials = np.random.default_rng(0), itertools.count()
    sizes = pd.Series([replay.lab for replay in replays]).value_counts()
    for replay in replays:
        count = len(replay.cells)
        splits = max(SPLITS_OF_A_LAB * (count > 8) * 4 // sizes[replay.lab], FEWEST_SPLITS)
        for parts in (2, MANY_GROUPS)[: 1 + (count >= 2 * MANY_GROUPS)]:
            for trial in itertools.islice(trials, splits):
                names = map(str, random.permutation(count) % parts)
                group_of = {cell.id: name for cell, name in zip(replay.cells, names, strict=True)}
                for look, found in looks(replay, group_of):
                    verdict = found.comparisons["longer"].notna().any()
                    yield look | {"trial": trial, "parts": parts, "cells": count, "told": verdict}


def bounds_of_b10(replays: Iterable[Replay]) -> Iterator[Row]:
    """The truth is the Kaplan-Meier quantile of all the replicates, of which a group may be few."""
    for trial, replay in enumerate(replays):
        groups, group_of = named(replay)
        populations = {name: replay.population or group for name, group in groups.items()}
        if max(map(len, populations.values())) < MIN_FOR_B10:
            continue
        for look, found in looks(replay, group_of):
            for row in found.groups.dropna(subset="b10").itertuples():
                if len(population := populations[row.name]) < MIN_FOR_B10:
                    continue
                lives = np.array([cell.cycle_life or cell.last_cycle for cell in population])
                ended = np.array([not cell.censored for cell in population])
                b10, median = censored_quantiles(lives, ended, np.array([0.1, 0.5]))
                yield look | {
                    "trial": f"{trial} {row.name}",
                    "cells": len(groups[row.name]),
                    "lower_holds": row.b10_lower <= b10,
                    "upper_holds": not row.b10_upper < b10,
                    "lower_share": row.b10_lower / b10,
                    "median_holds": not (
                        median < row.median_life_lower or median > row.median_life_upper
                    ),
                }


def named(replay: Replay) -> tuple[dict[str, list[Cell]], dict[str, str]]:
    groups = {str(place): group for place, group in enumerate(replay.groups)}
    return groups, {cell.id: name for name, group in groups.items() for cell in group}


def compared(replays: Iterable[Replay]) -> Iterator[Row]:
    """Each pair of protocols at each look, with how it turned out."""
    for trial, replay in enumerate(replays):
        groups, group_of = named(replay)
        truths = {
            pair: final_ratio(groups[pair[0]], groups[pair[1]])
            for pair in itertools.combinations(groups, 2)
        }
        for look, found in looks(replay, group_of):
            for row in found.comparisons.itertuples():
                truth, a, b = truths[row.a, row.b], groups[row.a], groups[row.b]
                yield (
                    look
                    | truth
                    | {
                        "trial": f"{trial} {row.a} {row.b}",
                        "told": row.longer is not None,
                        "right": row.longer == (row.a if truth["ratio"] > 1 else row.b),
                        "holds": row.ratio_lower <= truth["ratio"] <= row.ratio_upper,
                        "has_interval": np.isfinite(row.ratio_lower),
                        "ask_again": row.ask_again_cycle,
                        "by_log_rank": log_rank_tells(a, b, look["age"]),
                    }
                )


def final_ratio(a: Sequence[Cell], b: Sequence[Cell]) -> Row:
    """Groups differ if Welch's test of their final lives says so. A stopped cell counts its age."""
    first, second = ([np.log(c.cycle_life or c.last_cycle) for c in group] for group in (a, b))
    return {
        "ratio": np.exp(np.mean(first) - np.mean(second)),
        "gap": np.exp(abs(np.mean(first) - np.mean(second))),
        "differ": stats.ttest_ind(first, second, equal_var=False).pvalue < CLEAR_P,
        "last_end": np.exp(max(*first, *second)),
    }


def log_rank_tells(a: Sequence[Cell], b: Sequence[Cell], age: int) -> bool:
    """What a lab could tell at that age with no forecast."""
    samples, ended = [], 0
    for group in (a, b):
        then = [cell.until(age) for cell in group]
        lives = [cell.cycle_life or cell.last_cycle for cell in then]
        samples.append(stats.CensoredData.right_censored(lives, [c.censored for c in then]))
        ended += sum(not cell.censored for cell in then)
    with np.errstate(invalid="ignore"):
        return bool(ended) and stats.logrank(*samples).pvalue < LOG_RANK_P


def share(rows: pd.DataFrame, column: str) -> str:
    """Every lab weighs alike."""
    by_lab = rows.astype({column: float}).groupby("lab")[column].mean()
    return f"{by_lab.mean():.0%}" if len(rows) else "–"


def by_stage(rows: pd.DataFrame, column: str) -> dict[str, str]:
    return {stage: share(rows[rows["stage"] == stage], column) for stage in STAGES}


def false_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    halves, is_whole = rows[rows["parts"] == 2], rows["cells"] > 8
    parts = {f"{lab}, in halves": own for lab, own in halves[is_whole[halves.index]].groupby("lab")}
    parts |= {f"all labs, {n // 2} against {n // 2}": halves[halves["cells"] == n] for n in (4, 8)}
    parts[f"all labs, in {MANY_GROUPS} groups"] = rows[rows["parts"] == MANY_GROUPS]
    table = {}
    for name, own in parts.items():
        ever = own.groupby(["lab", "trial"], as_index=False)["told"].any()
        table[name] = {"splits": len(ever), **by_stage(own, "told"), "ever": share(ever, "told")}
    return pd.DataFrame(table).T


def b10_table(kinds: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = {}
    for name, own in kinds.items():
        table[name] = {
            "groups": own["trial"].nunique(),
            **by_stage(own, "lower_holds"),
            "the bound over B10": f"{own.groupby('lab')['lower_share'].median().median():.2f}",
            "upper bound holds": share(own, "upper_holds"),
            "median in its interval": share(own, "median_holds"),
        }
    return pd.DataFrame(table).T


def first_verdicts(rows: pd.DataFrame) -> pd.DataFrame:
    """For each pair, the first look with a verdict. One that never gets any has waited it out."""
    found = []
    for (lab, _), own in rows.groupby(["lab", "trial"]):
        told, end = own[own["told"]], own["last_end"].iloc[0]
        ages = {name: min([*own["age"][own[name]], end]) / end for name in ("told", "by_log_rank")}
        first = (
            {"right": told["right"].iloc[0], "stage": told["stage"].iloc[0]} if len(told) else {}
        )
        found.append({"lab": lab, "ever": len(told) > 0, **first, **ages})
    return pd.DataFrame(found)


def differences_table(kinds: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    table = {}
    for name, rows in kinds.items():
        differing = rows[rows["differ"]]
        first = first_verdicts(differing)
        ages = first.groupby("lab")[["told", "by_log_rank"]].median().median()
        table[name] = {
            "pairs that differ": len(first),
            "labs": first["lab"].nunique(),
            "their median ratio": f"{differing.groupby('trial')['gap'].first().median():.1f}",
            "get a verdict": share(first, "ever"),
            "first verdicts that are right": share(first[first["ever"]], "right"),
            "all verdicts that are right": share(differing[differing["told"]], "right"),
            "the same, with the pairs that do not": share(rows[rows["told"]], "right"),
            "final ratio in the interval": share(rows[rows["has_interval"]], "holds"),
            "first verdict, as a share of the test's length": f"{ages['told']:.0%}",
            "the same for a log-rank test": f"{ages['by_log_rank']:.0%}",
            "a verdict by when it said to ask again": share(asked_again(differing), "told"),
        }
    return pd.DataFrame(table)


def asked_again(rows: pd.DataFrame) -> pd.DataFrame:
    """The first look at or after each cycle that a "too early" named."""
    waiting = rows.dropna(subset="ask_again").astype({"ask_again": int})
    return pd.merge_asof(
        waiting[["trial", "ask_again"]].sort_values("ask_again"),
        rows[["trial", "lab", "age", "told"]].sort_values("age"),
        left_on="ask_again",
        right_on="age",
        by="trial",
        direction="forward",
    ).dropna()


def error_shares() -> pd.DataFrame:
    """Of the variance of `general`'s errors on running_test, each in units of its own interval."""
    experiments = enumerate(by_experiment([c for c in all_labs() if c.source not in SET_ASIDE]))
    facts = {c.id: (c.lab, place, c.record.protocol) for place, own in experiments for c in own}
    cells = pd.DataFrame(facts, index=["lab", "experiment", "protocol"]).T
    variances = []
    for row in (row for row in load_board("running_test").rows if row.entry == "general"):
        lives = read_row(shipped_results(), row).lives.dropna(subset="truth").set_index("cell")
        error = np.log(lives["truth"] / lives["prediction"])
        reach = np.log(lives["upper"].where(error > 0, lives["lower"]) / lives["prediction"]).abs()
        scores = (error / reach * stats.norm.ppf(0.95)).clip(-WILD_SCORE, WILD_SCORE)
        scored = cells.join(scores.rename("score"), how="inner")
        for (lab, _), own in scored.groupby(["lab", "experiment"]):
            groups = own.groupby("protocol")["score"].agg(["mean", "var", "size"])
            if (degrees := groups["size"] - 1).sum() >= MIN_DEGREES:
                within = (groups["var"] * degrees).sum() / degrees.sum()
                between = groups["mean"].var() - (within / groups["size"]).mean()
                parts = {
                    "test": groups["mean"].mean() ** 2,
                    "group": max(between, 0),
                    "cell": within,
                }
                variances.append({"lab": lab, **parts})
    mean = pd.DataFrame(variances).groupby("lab").mean().mean()
    return (mean / mean.sum()).map("{:.0%}".format).to_frame("share").T


def main() -> None:
    print_markdown("Who shares a forecast's error", error_shares())
    like, pairs = list(like_tests()), list(paired_tests())
    splits = pd.DataFrame(split_at_random(like))
    print_markdown("Like cells that get a verdict", false_verdicts(splits))

    alone, beside = (pd.DataFrame(bounds_of_b10(tests)) for tests in (like, pairs))
    kinds = {f"{size} like cells": alone[alone["cells"] == size] for size in SMALL_SIZES}
    kinds["20 to 48 like cells"] = alone[~alone["cells"].isin(SMALL_SIZES)]
    kinds["8 to 10, beside another group"] = beside[~beside["set_aside"]]
    kinds["the same, set aside"] = beside[beside["set_aside"]]
    print_markdown("B10's lower bound holds", b10_table(kinds))

    two, many = (pd.DataFrame(compared(tests)) for tests in (pairs, tests_of_many_groups()))
    kinds = {
        "two groups": two[~two["set_aside"]],
        f"under {CLOSE_RATIO} times apart": two[~two["set_aside"] & (two["gap"] < CLOSE_RATIO)],
        "three to six groups": many[~many["set_aside"]],
        "two groups, set aside": two[two["set_aside"]],
    }
    print_markdown("Groups that differ", differences_table(kinds))


if __name__ == "__main__":
    main()
