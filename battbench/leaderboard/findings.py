"""The findings of the front page and the README. Templates have the words, and rows the figures.

A template puts each finding in `{% call finding(NAME, BOARD...) %}`, and passes whatever it asserts
through `claim(WORDS, TEST...)`. A finding with a false claim is left off the page, and reported.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from battbench.data.sets.catalogue import SET_ASIDE
from battbench.evaluation.jackknife import Estimate
from battbench.leaderboard.bends import shape_contents
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.gaps import BETTER, Gap
from battbench.leaderboard.standings import Line, Standings, better_than
from battbench.leaderboard.tables import by_mean_rmse, mean_rmse
from battbench.leaderboard.windows import has_window, with_and_without
from battbench.reports.pages import render
from battbench.runs import catalog

HEADLINE_BOARD = "early_life"


@dataclass(frozen=True)
class Figures:
    """Looks up the scores that the findings quote. One that is missing is a KeyError."""

    scored: Mapping[str, Standings]

    def lines(self, board: str, part: str) -> list[Line]:
        return self.scored[board][part]

    def line(self, board: str, part: str, model: str) -> Line:
        return {line.model: line for line in self.lines(board, part)}[model]

    def gap(self, board: str, part: str, model: str, other: str) -> Gap:
        own, theirs = (self.line(board, part, name).score for name in (model, other))
        return Gap.between(own, theirs)

    def beats(self, board: str, part: str, model: str, other: str) -> bool:
        return self.gap(board, part, model, other).verdict == BETTER

    def winners(self, board: str, part: str, control: str) -> list[str]:
        """The rows that clearly beat a control, by name."""
        self.line(board, part, control)  # Without its row, "none beats it" would seem to hold.
        return sorted(line.model for line in better_than(control, self.lines(board, part)) or [])

    @cached_property
    def means(self) -> dict[str, Estimate]:
        """Each model's RMSE over the test sets of the headline board, best first."""
        rows = by_mean_rmse(self.scored[HEADLINE_BOARD])
        return {model: mean_rmse(lines) for model, lines, _ in rows}

    def mean(self, model: str) -> Estimate:
        return self.means[model]

    @property
    def best_mean(self) -> str:
        return next(iter(self.means))

    def mean_gap(self, model: str, other: str) -> Gap:
        return Gap.between(self.means[model], self.means[other])

    def mean_verdicts(self) -> list[str]:
        """Of every other row, against the one with the lowest mean."""
        return [self.mean_gap(model, self.best_mean).verdict for model in list(self.means)[1:]]

    def versions(self, version: str) -> list[str]:
        """The verdict of each row such as `pls+tuned` against its plain row, in mean RMSE."""
        plain = [model for model in self.means if f"{model}+{version}" in self.means]
        return [self.mean_gap(f"{model}+{version}", model).verdict for model in plain]

    def shapes_against_controls(self) -> list[str]:
        """The verdict of each row of `fade_curve` against its `+from_life` row, by the curve."""
        shapes = shape_contents(load_board("fade_curve"), self.lines("fade_curve", "test"))
        return [curve.verdict for _, (_, curve, _) in shapes["controlled"]]

    def has_window(self, model: str) -> bool:
        """On the headline board."""
        stored = self.line(HEADLINE_BOARD, next(iter(self.scored[HEADLINE_BOARD])), model).stored
        return stored is not None and has_window(stored.row, stored.provenance)

    def windows(self) -> list[dict[str, Any]]:
        return with_and_without(self.scored[HEADLINE_BOARD])

    def curve_readers(self) -> dict[str, tuple[list[str], list[str]]]:
        """For each set of `every_lab` with curves: the rows that read them, and those of them that
        clearly beat `mean`."""
        of_capacity = {line.model for line in self.lines("every_lab", "labs")}
        found = {}
        for part, lines in self.scored["every_lab"].items():
            if readers := sorted({line.model for line in lines} - of_capacity):
                winners = self.winners("every_lab", part, "mean")
                found[part] = readers, [model for model in readers if model in winners]
        return found

    def is_mostly_too_long(self, part: str, model: str) -> bool:
        """Whether most of its error on a part of the headline board is a bias to long lives."""
        scores = self.line(HEADLINE_BOARD, part, model).scores
        return scores["bias"] > 0.7 * scores["rmse"]

    def worst_cells_share(self, line: Line) -> float:
        """Of its MAPE."""
        errors = (line.samples["prediction"] / line.samples["truth"] - 1).abs()
        return float(errors.max() / errors.sum())

    def least_coverage(self, line: Line) -> float:
        return min(line.interval_scores_of(rows)["coverage"] for rows in line.by_lab.values())

    def set_aside(self, part: str, model: str) -> Line:
        """A line of `running_test`, on the labs whose scores did not guide `general`."""
        line = self.line("running_test", part, model)
        labs = [catalog.about(catalog.section("data", name))["lab"] for name in SET_ASIDE]
        return replace(line, samples=line.samples[line.samples["cluster"].isin(labs)])


class _FalseClaimError(Exception):
    """Its message is the claim's words."""


@dataclass
class Findings:
    """Renders templates of findings, and keeps in `failures` why any was left out."""

    figures: Figures
    failures: list[str] = field(default_factory=list)

    def render(self, template: str, **values: Any) -> str:
        def finding(name: str, *boards: str, caller: Callable[[], str]) -> str:
            if not all(self.figures.scored.get(board) for board in boards):
                return ""  # Results may hold only some of the boards.
            try:
                return caller()
            except _FalseClaimError as words:
                why = f'the rows do not bear out "{words}"'
            except KeyError as missing:
                why = f"the results lack {missing}"
            self.failures.append(
                f"The finding '{name}' is left out: {why}. Reword it in {template}."
            )
            return ""

        return render(template, figures=self.figures, finding=finding, claim=_claim, **values)


def _claim(words: str, test: object, *more: object) -> str:
    if not all((test, *more)):
        raise _FalseClaimError(words)
    return words
