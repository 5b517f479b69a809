"""All that a report says of groups, taken from one set of possible outcomes of the test."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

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
from battbench.questions.life_fits import Fit, fits_of
from battbench.questions.outcomes import GroupLives, has_interval, possible_lives
from battbench.questions.weibull import MIN_ENDED

_POINT_COLUMNS = ["group", "cell", "life", "share_ended"]
_LINE_COLUMNS = ["group", "fit", "share_ended", "life", "life_lower", "life_upper"]


class Verdicts:
    """The attributes are those of the same names in `Report`, each made when it is first asked for.

    The draws are seeded, so the same test always gets the same figures.
    """

    def __init__(
        self, test: ForecastedTest, factors: Sequence[str], spec: float | None = None
    ) -> None:
        cells = [*test.cells, *test.unanswered]
        self.factors, self.spec, self.level = factors, spec, test.level
        self.axis = _main_axis(cells)
        self._groups = grouped(cells, factors)
        self.group_of = {cell.id: group.name for group in self._groups for cell in group.cells}
        self._forecasts = {forecast.id: forecast for forecast in test.forecasts}
        for_lives, self._for_fits, self._for_ratios = np.random.default_rng(0).spawn(3)
        self._lives = possible_lives(self._groups, self._forecasts, for_lives)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        return compare_groups(self._lives, self.factors, self.level, self._for_ratios)

    @cached_property
    def groups(self) -> pd.DataFrame:
        passes = pd.Series([row["passes"] for row in self._rows], dtype=object)
        return pd.DataFrame(self._rows).assign(passes=passes)

    @cached_property
    def weibull_points(self) -> pd.DataFrame:
        points = [point for own in self._lives for point in specification.weibull_points(own)]
        return pd.DataFrame(points, columns=_POINT_COLUMNS)

    @cached_property
    def weibull_lines(self) -> pd.DataFrame:
        lines = [
            line
            for group, fits in zip(self._groups, self._fits, strict=True)
            for line in specification.weibull_lines(group.name, fits, self.level)
        ]
        return pd.DataFrame(lines, columns=_LINE_COLUMNS)

    @cached_property
    def notes(self) -> list[Note]:
        of_lives = _notes(self._lives, self._forecasts, self._rows, self.spec)
        return [*grouping_notes(self._groups, self.factors), *of_lives]

    @cached_property
    def _fits(self) -> list[dict[str, Fit]]:
        return [fits_of(own, self._for_fits) for own in self._lives]

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for own, fits in zip(self._lives, self._fits, strict=True):
            is_on_axis = own.group.cells[0].record.axis == self.axis
            spec = self.spec if self.spec and is_on_axis else np.nan
            rows.append(specification.group_row(own, fits, self._forecasts, spec, self.level))
        return rows


def _main_axis(cells: Sequence[Cell]) -> str:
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
