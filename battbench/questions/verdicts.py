"""All that a report says of groups, taken from one set of possible outcomes of the test."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.errors import name_some
from battbench.prediction.answer import Forecast
from battbench.questions import specification
from battbench.questions.comparisons import compare_groups
from battbench.questions.forecasted import ForecastedTest
from battbench.questions.grouping import grouped, grouping_notes
from battbench.questions.outcomes import GroupLives, has_interval, possible_lives
from battbench.questions.weibull import MIN_ENDED

_POINT_COLUMNS = ["group", "cell", "life", "share_ended"]
_LINE_COLUMNS = ["group", "fit", "share_ended", "life", "life_lower", "life_upper"]


@dataclass(frozen=True)
class Verdicts:
    """The fields are those of the same names in `Report`."""

    group_of: dict[str, str]
    groups: pd.DataFrame
    comparisons: pd.DataFrame
    weibull_points: pd.DataFrame
    weibull_lines: pd.DataFrame
    notes: list[Note]


def verdicts_of(test: ForecastedTest, factors: Sequence[str], spec: float | None) -> Verdicts:
    """The draws are seeded, so the same test always gets the same figures."""
    cells, level = [*test.cells, *test.unanswered], test.level
    groups, axis = grouped(cells, factors), main_axis(cells)
    forecasts = {forecast.id: forecast for forecast in test.forecasts}
    for_lives, for_fits, for_ratios = np.random.default_rng(0).spawn(3)
    lives = possible_lives(groups, forecasts, for_lives)
    rows, points, lines = [], [], []
    for own in lives:
        fits = specification.fits_of(own, for_fits)
        applies = spec is not None and own.group.cells[0].record.axis == axis
        own_spec = spec if spec and applies else np.nan
        rows.append(specification.group_row(own, fits, forecasts, own_spec, level))
        points += specification.weibull_points(own)
        lines += specification.weibull_lines(own.group.name, fits, level)
    passes = pd.Series([row["passes"] for row in rows], dtype=object)
    return Verdicts(
        {cell.id: group.name for group in groups for cell in group.cells},
        pd.DataFrame(rows).assign(passes=passes),
        compare_groups(lives, factors, level, for_ratios),
        pd.DataFrame(points, columns=_POINT_COLUMNS),
        pd.DataFrame(lines, columns=_LINE_COLUMNS),
        [*grouping_notes(groups, factors), *_notes(lives, forecasts, rows, spec)],
    )


def main_axis(cells: Sequence[Cell]) -> str:
    """What a specification counts: the commonest axis, and days only if there is no other."""
    counts = Counter(cell.record.axis for cell in cells)
    return min(counts, key=lambda axis: (axis == "days", -counts[axis], axis))


def _notes(
    lives: Sequence[GroupLives],
    forecasts: Mapping[str, Forecast],
    rows: Sequence[Mapping[str, object]],
    spec: float | None,
) -> Iterator[Note]:
    counted = [cell for own in lives for cell in own.cells]
    if not any(own.ended.any() for own in lives):
        text = "No cell has ended, so there is no classical fit, and every life is a forecast."
        yield Note.warning("none_ended", text)
    elif few := [o.group.name for o in lives if o.ended.sum() < MIN_ENDED <= len(o.cells)]:
        text = f"A classical fit needs two ended cells, so there is none for {name_some(few)}."
        yield Note.info("no_classical_fit", text)
    if left := sorted({c.id for own in lives for c in own.group.cells} - {c.id for c in counted}):
        text = f"Not in the figures of their groups, for want of a forecast: {name_some(left)}."
        yield Note.warning("not_counted", text)
    if vague := [c.id for c in counted if c.censored and not has_interval(forecasts.get(c.id))]:
        text = f"With no interval of their own, {name_some(vague)} count with a very wide one."
        yield Note.warning("counted_vaguely", text)
    doubted = [c for c in counted if c.id in forecasts and forecasts[c.id].trust == "no"]
    if running := [cell.id for cell in doubted if cell.censored]:
        text = (
            f"The forecasts of {name_some(running)} are not to be trusted, so they count with "
            "intervals twice as wide."
        )
        yield Note.warning("untrusted_forecasts", text)
    if ended := [cell.id for cell in doubted if not cell.censored]:
        text = (
            f"The measured lives of {name_some(ended)} are in doubt, and count as they stand. "
            "If they are faults of the test, leave those cells out."
        )
        yield Note.warning("life_in_doubt", text)
    if spec and (other := [str(row["name"]) for row in rows if row["passes"] is None]):
        text = f"The specification is not applied to {name_some(other)}, on another axis."
        yield Note.warning("spec_on_other_axis", text)
    judged = (row for row in rows if row["passes"] is not None)
    if unseen := [str(row["name"]) for row in judged if pd.isna(row["retention_at_spec"])]:
        text = (
            f"There is no retention at the specification for {name_some(unseen)}. Most of "
            "their cells end before it, or have no forecast curve."
        )
        yield Note.info("no_retention", text)
