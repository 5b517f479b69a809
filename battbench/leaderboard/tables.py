"""The cells of the leaderboard's tables, shared by its Markdown and its page."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from battbench.leaderboard.standings import METRICS, Line, Standings
from battbench.reports.pages import percent

HEADERS = (
    *("rank", "model", "RMSE", "MAE", "MAPE %", "curve MAPE %", "seed SD", "in 90% interval"),
    *("parameters", "training s", "seeds", "tuning trials"),
)


class Field(NamedTuple):
    """A table cell: what it shows, and what it sorts by."""

    text: str
    value: float | str | None


def fields(line: Line) -> list[Field]:
    assert line.stored is not None
    facts = line.stored.provenance

    def plain(value: float, text: str) -> Field:
        return Field(text, round(value, 3)) if np.isfinite(value) else Field("–", None)

    def with_interval(metric: str) -> Field:
        decimals = int(metric == "mape")
        value, low, high = (
            f"{v:.{decimals}f}" for v in (line.scores[metric], *line.interval(metric))
        )
        return plain(line.scores[metric], f"{value} ({low}–{high})")

    return [
        Field(f"{line.rank}{' ≈' if line.with_leader else ''}", line.rank),
        Field(line.model, line.model),
        *map(with_interval, METRICS),
        plain(line.curve_mape, f"{line.curve_mape:.2f}"),
        plain(line.seed_deviation, f"{line.seed_deviation:.0f}"),
        plain(line.coverage, percent(line.coverage)),
        plain(facts["parameters"], f"{facts['parameters']:,}"),
        plain(facts["fit_seconds"], f"{facts['fit_seconds']:.1f}"),
        plain(len(facts["seeds"]), str(len(facts["seeds"]))),
        plain(facts["tuning_trials"], str(facts["tuning_trials"])),
    ]


def by_mean_rmse(parts: Standings) -> list[tuple[str, list[Line], float]]:
    """Each model that is in every part, with its lines and mean RMSE, best first."""
    by_model = [{line.model: line for line in lines} for lines in parts.values()]
    complete = [model for model in (by_model or [{}])[0] if all(model in part for part in by_model)]
    rows = [(model, [part[model] for part in by_model]) for model in complete]
    means = [float(np.mean([line.scores["rmse"] for line in lines])) for _, lines in rows]
    return sorted(
        ((*row, mean) for row, mean in zip(rows, means, strict=True)), key=lambda row: row[2]
    )


def reproduction(boards: Mapping[str, Standings]) -> Iterator[dict[str, Any]]:
    """The entries of `quoted.yaml`, each figure with our `measured` one."""
    for entry in yaml.safe_load(
        Path(__file__).with_name("quoted.yaml").read_text(encoding="utf-8")
    ):
        for figure in entry["figures"]:
            board, part, model, metric = figure["ours"]
            line = next((x for x in boards.get(board, {}).get(part, []) if x.model == model), None)
            value = (line.scores | {"curve_mape": line.curve_mape})[metric] if line else np.nan
            decimals = {"mape": 1, "curve_mape": 2}.get(metric, 0)
            figure["measured"] = f"{value:.{decimals}f}" if np.isfinite(value) else "not run"
            figure["where"] = board if part == "test" else f"{board}, {part}"
        yield entry
