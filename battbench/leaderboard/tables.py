"""The cells of the leaderboard's tables, shared by its Markdown and its page."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from battbench.evaluation.jackknife import Estimate
from battbench.evaluation.statistics import LEVEL
from battbench.leaderboard.boards import CURVE_MAPE, Board
from battbench.leaderboard.condition_scores import health_mae
from battbench.leaderboard.standings import METRICS, Line, Standings, mean_estimate
from battbench.reports.pages import percent
from battbench.runs import catalog

SCORE_HEADERS = (
    *("rank", "model", "verdict", "ratio to leader", "RMSE", "MAE", "MAPE %", "bias", "within 15%"),
    *("in 90% interval", "width", "widest", "interval score", "curve MAPE %", "seed SD"),
)
RANKING_HEADERS = ("rank", "verdict", "ratio to leader")
"""What a test set lacks if it cannot rank."""
NOT_RUN = "not run"
_DECIMALS = {"mape": 1, "curve_mape": 2}
METRIC_HEADERS = {"rmse": "RMSE", "mae": "MAE", "mape": "MAPE %", CURVE_MAPE: "curve MAPE %"}
COST_HEADERS = ("parameters", "training s", "seeds", "tuning trials")
HEADERS = (*SCORE_HEADERS, *COST_HEADERS)


class Field(NamedTuple):
    """A table cell: what it shows, and what it sorts by."""

    text: str
    value: float | str | None


def fields(line: Line) -> list[Field]:
    """A field for each of `HEADERS`."""

    def plain(value: float, text: str) -> Field:
        return Field(text, round(value, 3)) if np.isfinite(value) else Field("–", None)

    def cycles(name: str) -> Field:
        value = line.interval_scores.get(name, np.nan)
        return plain(value, f"{value:,.0f}")

    ranks_curves = line.metric == CURVE_MAPE
    curve_text = with_interval(line, CURVE_MAPE) if ranks_curves else f"{line.curve_mape:.2f}"

    bias, accuracy = line.scores["bias"], line.scores["within_15_percent"]
    gap = line.to_leader
    return [
        plain(line.rank if line.can_rank else np.nan, str(line.rank)),
        Field(line.model, line.model),
        Field(line.verdict or "–", line.verdict or None),
        plain(gap.value if line.can_rank else np.nan, "1" if line.rank == 1 else str(gap)),
        *(plain(line.scores[metric], with_interval(line, metric)) for metric in METRICS),
        plain(bias, f"{bias:+z.0f}"),
        plain(accuracy, percent(accuracy)),
        plain(line.coverage, percent(line.coverage)),
        *map(cycles, ("width", "widest", "interval_score")),
        plain(line.curve_mape, curve_text),
        plain(line.seed_deviation, f"{line.seed_deviation:.0f}"),
        *_cost_fields(line),
    ]


def _cost_fields(line: Line) -> list[Field]:
    if line.stored is None:  # It pools several rows.
        return [Field("–", None)] * len(COST_HEADERS)
    facts = line.stored.provenance
    seconds = round(facts["fit_seconds"] * facts.get("cpu_share", 1), 2)
    seeds, trials = len(facts["seeds"]), facts["tuning_trials"]
    return [
        Field(f"{facts['parameters']:,}", facts["parameters"]),
        Field(f"{seconds:.1f}", seconds),
        Field(str(seeds), seeds),
        Field(str(trials), trials),
    ]


def line_facts(line: Line, level: float = LEVEL) -> dict[str, Any]:
    """A line's scores as JSON has them."""
    intervals = {
        name: line.estimates[name].interval(level) if line.score.has_interval else None
        for name in line.estimates
    }
    return {
        "n": len(line.samples),
        **line.scores,
        **line.interval_scores,
        **({"health_mae": health_mae(line)} if "health_error" in line.samples else {}),
        "ranked_by": line.metric,
        "resampled": line.unit,
        "clusters": line.cluster_count,
        "can_rank": line.can_rank,
        "intervals": intervals,
    } | ({"by_lab": line.lab_scores()} if line.by_lab else {})


def remark(board: Board, entry: str) -> str:
    """What stands beside a row's name, since its score must be read with it."""
    model = entry.partition("+")[0]
    if model in board.variants:
        return "variant"
    is_built_in = model in catalog.built_in("model")
    designs = is_built_in and catalog.about(catalog.section("model", model)).get("designs")
    return f"~{designs} designs" if designs else ""


def decimals_of(metric: str) -> int:
    return _DECIMALS.get(metric, 0)


def with_interval(line: Line, metric: str) -> str:
    """A score, and its 95% interval if the test set can give one."""
    decimals = decimals_of(metric)
    value, low, high = (f"{v:.{decimals}f}" for v in (line.scores[metric], *line.interval(metric)))
    return f"{value} ({low}–{high})" if line.estimates[metric].has_interval else value


def extent(line: Line) -> str:
    """How much a test set holds, as in `40 cells of 8 protocols, 560 samples`."""
    cells, samples, clusters = line.samples["cell"].nunique(), len(line.samples), line.cluster_count
    text = f"{cells} cell{'s' * (cells != 1)}"
    if line.unit != "cell":
        text += f" of {clusters} {line.unit}{'s' * (clusters != 1)}"
    if "draw" in line.samples:
        return f"{text}, {line.samples['draw'].nunique()} draws"
    return f"{text}, {samples} samples" if samples > cells else text


def why_unranked(line: Line) -> str:
    """Empty if its test set can rank."""
    return line.too_small and f"This test set cannot rank models: it has {line.too_small}."


def caveat(line: Line) -> str:
    """What a reader must know of a test set's statistics, if they are not as usual."""
    if not line.score.has_interval:
        return f"Too few {line.unit}s for an interval or a test."
    if line.unit == "cell":
        return "No protocols are recorded, so the intervals take the cells as independent."
    return "Each score is a mean over labs." if line.unit == "lab" else ""


def mean_rmse(lines: Sequence[Line]) -> Estimate:
    """One model's RMSE, averaged over test sets."""
    return mean_estimate(lines, "rmse")


def by_mean_rmse(parts: Standings) -> list[tuple[str, list[Line], float]]:
    """Each model that is in every part, with its lines and mean RMSE, best first."""
    by_model = [{line.model: line for line in lines} for lines in parts.values()]
    complete = [model for model in (by_model or [{}])[0] if all(model in part for part in by_model)]
    rows = [(model, [part[model] for part in by_model]) for model in complete]
    means = [float(np.mean([line.scores["rmse"] for line in lines])) for _, lines in rows]
    return sorted(
        ((*row, mean) for row, mean in zip(rows, means, strict=True)), key=lambda row: row[2]
    )


def quoted_entries() -> list[dict[str, Any]]:
    return yaml.safe_load(Path(__file__).with_name("quoted.yaml").read_text(encoding="utf-8"))


def score_text(lines: Sequence[Line], entry: str, metric: str) -> str:
    """A row's score as it stands beside a quoted one."""
    line = next((line for line in lines if line.model == entry), None)
    value = (line.scores | {"curve_mape": line.curve_mape})[metric] if line else np.nan
    return f"{value:.{decimals_of(metric)}f}" if np.isfinite(value) else NOT_RUN


def reproduction(boards: Mapping[str, Standings]) -> Iterator[dict[str, Any]]:
    """The entries of `quoted.yaml`, each figure with our `measured` one."""
    for entry in quoted_entries():
        for figure in entry["figures"]:
            board, part, model, metric = figure["ours"]
            figure["measured"] = score_text(boards.get(board, {}).get(part, []), model, metric)
            figure["where"] = board if part == "test" else f"{board}, {part}"
        yield entry
