"""A comparison's rows: each line's scores, its place, and its ratio to the baseline."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from battbench.evaluation.jackknife import Estimate
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.rivals import Ranking
from battbench.leaderboard.standings import Line, mean_estimate
from battbench.leaderboard.tables import line_facts

_TIE = 1e-9
"""A rerun of a row differs from it by rounding, and shares its place."""


@dataclass(frozen=True)
class Placing:
    """Places are among all the board's rows, whose errors are in `scores`, and the `outsiders`."""

    metric: str
    scores: Ranking
    outsiders: Collection[str]
    baseline: str
    level: float

    def of_part(self, part: str, lines: Sequence[Line]) -> list[dict[str, Any]]:
        facts = {line.model: line_facts(line, self.level) for line in lines}
        estimates = {line.model: line.score for line in lines}
        return self._placed(facts, estimates, list(self.scores.get(part, {}).values()))

    def of_mean(self, parts: Mapping[str, Sequence[Line]]) -> list[dict[str, Any]]:
        """Of the rows that are in every part."""
        by_name = [{line.model: line for line in lines} for lines in parts.values()]
        facts, estimates = {}, {}
        for name in (name for name in by_name[0] if all(name in own for own in by_name)):
            lines = [own[name] for own in by_name]
            means = {metric: mean_estimate(lines, metric) for metric in lines[0].estimates}
            facts[name] = {
                "n": sum(len(line.samples) for line in lines),
                **pd.DataFrame([line.scores for line in lines]).mean().to_dict(),
                "ranked_by": self.metric,
                "can_rank": all(line.can_rank for line in lines),
                "intervals": {
                    metric: mean.interval(self.level) if mean.has_interval else None
                    for metric, mean in means.items()
                },
            }
            estimates[name] = means[self.metric]
        rivals = pd.DataFrame({part: self.scores.get(part, {}) for part in parts}).dropna()
        return self._placed(facts, estimates, rivals.mean(axis="columns").tolist())

    def _placed(
        self, facts: Mapping[str, dict], estimates: Mapping[str, Estimate], rivals: Sequence[float]
    ) -> list[dict[str, Any]]:
        outsiders = [own[self.metric] for name, own in facts.items() if name in self.outsiders]
        field = np.array([*rivals, *outsiders])
        rows = [
            {
                "name": name,
                **own,
                "rank": 1 + int(np.sum(field < own[self.metric] * (1 - _TIE))),
                "of": len(field),
                **self._to_baseline(name, estimates),
            }
            for name, own in facts.items()
        ]
        return sorted(rows, key=lambda row: row["rank"])

    def _to_baseline(self, name: str, estimates: Mapping[str, Estimate]) -> dict[str, Any]:
        """NaN stands for a baseline without a row here, or for too few clusters."""
        baseline = estimates.get(self.baseline)
        gap = Gap.between(estimates[name], baseline, self.level) if baseline else Gap()
        return {"ratio": asdict(gap), "verdict": None if name == self.baseline else gap.verdict}
