"""The front page's findings. The words are `findings.md`'s, and the figures are the boards'.

`tests/leaderboard/test_findings.py` holds each claim against the paired tests.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from battbench.data.sets.catalogue import SET_ASIDE
from battbench.evaluation.jackknife import Estimate
from battbench.leaderboard.standings import Line, Standings
from battbench.leaderboard.tables import by_mean_rmse, mean_rmse
from battbench.reports.pages import render
from battbench.runs import catalog

HEADLINE_BOARD = "early_life"


@dataclass(frozen=True)
class Figures:
    """Looks up the scores that the findings quote. One that is missing is a KeyError."""

    scored: Mapping[str, Standings]

    def line(self, board: str, part: str, model: str) -> Line:
        return {line.model: line for line in self.scored[board][part]}[model]

    def leader(self, board: str, part: str) -> Line:
        return self.scored[board][part][0]

    def means(self) -> dict[str, Estimate]:
        """Each model's RMSE over the test sets of the headline board, best first."""
        rows = by_mean_rmse(self.scored[HEADLINE_BOARD])
        return {model: mean_rmse(lines) for model, lines, _ in rows}

    def mean(self, model: str) -> Estimate:
        return self.means()[model]

    def with_best_mean(self) -> list[str]:
        """The model with the lowest mean RMSE, and those that cannot be told from it."""
        means = self.means()
        best = next(iter(means.values()), None)
        return [name for name, own in means.items() if best and not best.is_clearly_below(own)]

    def tuning_outcomes(self) -> tuple[list[str], list[str]]:
        """The models whose mean RMSE a search clearly lowered, and those where it raised it."""
        means = self.means()
        pairs = {m: (own, means[f"{m}+tuned"]) for m, own in means.items() if f"{m}+tuned" in means}
        gains = [name for name, (given, tuned) in pairs.items() if tuned.is_clearly_below(given)]
        losses = [name for name, (given, tuned) in pairs.items() if given.is_clearly_below(tuned)]
        return gains, losses

    def least_coverage(self, line: Line) -> float:
        return min(line.interval_scores_of(rows)["coverage"] for rows in line.by_lab.values())

    def set_aside(self, part: str, model: str) -> Line:
        """A line of `running_test`, on the labs whose scores did not guide `general`."""
        line = self.line("running_test", part, model)
        labs = [catalog.about(catalog.section("data", name))["lab"] for name in SET_ASIDE]
        return replace(line, samples=line.samples[line.samples["cluster"].isin(labs)])


def findings(scored: Mapping[str, Standings]) -> str:
    """The findings in Markdown; none for results that lack a row which they speak of."""
    try:
        return render("findings.md", figures=Figures(scored))
    except KeyError:
        return ""
