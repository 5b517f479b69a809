"""How long would this cell last at conditions that were not tested?"""

import copy
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.notes import Note, Severity
from battbench.base.progress import progress_bar
from battbench.base.tables import records
from battbench.cell import AXES, Cell
from battbench.data.cyclers.folder import read_cells
from battbench.errors import UserError, name_some
from battbench.evaluation.conditions import Prediction, outcome_scores, outcomes
from battbench.models.conditions.base import ConditionModel
from battbench.models.conditions.design import Ageing, Conditions, Design, Factor, Tested
from battbench.models.conditions.process import ConditionProcess
from battbench.models.distribution import LEVEL, LifeDistribution, check_level
from battbench.questions import whatif_insights as insights
from battbench.questions.whatif_asking import Coverage, completed, in_set_points
from battbench.questions.whatif_factors import (
    FEWEST_CONDITIONS,
    conditions_text,
    design_of,
    row_of,
    value_text,
)

Asked = Mapping[str, Any]

_CURVE_POINTS = 41
_MOST_LEFT_OUT_SINGLY, _FOLDS = 70, 10
_FADED_ENOUGH = 0.5
"""With no cell ended and none so far, unseen knees made lives up to four times too long."""
_FEW_ENDED = 0.25
_WIDE_RATIO = 10
_BEYOND_RECORDS = 5


@dataclass(frozen=True)
class Answer:
    """The life at one condition. Ages are in the cycles or days of the records.

    Attributes:
        at: the value of every factor, with those that were `assumed` for want of one.
        cycle_life, lower, upper: of the median cell there.
        cell_lower, cell_upper: the interval of one new cell's life, which has both the median's
            uncertainty and the spread between cells; NaN if no condition has replicates.
        extrapolates: the factors in which it is outside what was tested.
        curve: the median cell's `health` by `age`, and the `lower` and `upper` age at that health.
    """

    at: Conditions
    cycle_life: float
    lower: float
    upper: float
    cell_lower: float
    cell_upper: float
    extrapolates: list[str]
    assumed: list[str]
    notes: list[Note]
    curve: pd.DataFrame
    distribution: LifeDistribution

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "distribution"}
        return fields | {
            **{name: _or_none(fields[name]) for name in ("cell_lower", "cell_upper")},
            "notes": [note.to_dict() for note in self.notes],
            "curve": self.curve.to_dict("list"),
        }


class WhatIfFit:
    """A model fitted to one experiment, which can be asked again and again. See `fit_whatif`.

    Attributes:
        factors: each with its `name` and tested `levels`, and a numeric one's `span`.
        unused: the other columns that vary, any of which could be made a factor.
        confounded: each group of factors that always moved together.
    """

    def __init__(
        self,
        cells: Sequence[Cell | Ageing],
        factors: Sequence[str] | None = None,
        model: ConditionModel | None = None,
        asked: Collection[str] = (),
    ) -> None:
        self._unfitted = model or ConditionProcess()
        self.design, self.unused, self.notes = design_of(cells, factors, asked)
        self.factors: tuple[Factor, ...] = self.design.factors
        self._coverage = Coverage(self.design)
        self.confounded = self._coverage.confounded
        self.notes += self._coverage.notes() + _progress_notes(self.design)
        self.model = copy.deepcopy(self._unfitted)
        self.model.design = self.design
        self.model.fit(self.design)

    @property
    def spread(self) -> LifeDistribution:
        """Of a cell's life over the median of its replicates."""
        return LifeDistribution.log_normal(1, self.model.spread())

    def ask(
        self, at: Asked | Sequence[Asked] = (), *, level: float = LEVEL, leave_out: bool = True
    ) -> "WhatIf":
        """Answers for some conditions. The first call with `leave_out` fits many times."""
        check_level(level)
        answers = [self.answer(one, level) for one in _listed(at)]
        return WhatIf(answers, self, level, outcomes(self.left_out, level) if leave_out else None)

    def answer(self, at: Asked, level: float = LEVEL) -> Answer:
        whole, assumed = completed(self.design, at, self.unused)
        (life,) = self.model.life([whole])
        if not 0 < life.median < np.inf:
            raise UserError(f"The model has no life for {conditions_text(whole)}: {life.median}.")
        life = life.at_least(self.design.least_life(whole))
        lower, upper = life.interval(level)
        extrapolates, notes = self._coverage.outside(whole)
        if assumed:
            usual = conditions_text({name: whole[name] for name in assumed})
            notes.insert(
                0, Note.warning("assumed", f"Not given, so as most often tested: {usual}.")
            )
        notes += _answer_notes(self.design, whole, life, level)
        least, most = LifeDistribution.of_samples(np.outer(life.lives, self.spread.lives)).interval(
            level
        )
        # The quantiles lack the far tails, which would make a wide interval narrower for one cell.
        cells = float(np.minimum(least, lower)), float(np.maximum(most, upper))
        age = life.median * np.linspace(0, 1, _CURVE_POINTS) ** 1.5
        curve = pd.DataFrame({"age": age, "health": self.model.health([whole], age[None])[0]})
        curve = curve.assign(lower=age * lower / life.median, upper=age * upper / life.median)
        return Answer(
            whole, life.median, lower, upper, *cells, extrapolates, assumed, notes, curve, life
        )

    def predictions(self, tested: Sequence[Tested]) -> list[Prediction]:
        """Its answers for conditions whose cells it may not have seen, where it has any."""
        asked = {}
        for one in tested:
            with suppress(UserError):  # Such as the only test of a name.
                asked[one] = completed(self.design, one.at)[0]
        if not asked:
            return []
        # Lives first, since the age of a last measurement may be a life.
        lives = [self.answer(at).distribution for at in asked.values()]
        ages = np.array([[one.last_health[0]] for one in asked])
        healths = self.model.health(list(asked.values()), ages)[:, 0].tolist()
        return list(map(Prediction, asked, lives, healths))

    def refitted(self, cells: Sequence[Cell | Ageing]) -> "WhatIfFit":
        """The same model, fitted anew to other cells, by those of the factors that vary there."""
        read = [own for one in cells if (own := Ageing.of(one) if isinstance(one, Cell) else one)]
        rows = [row_of(ageing.cell) for ageing in read]
        names = [f.name for f in self.factors if len({row[f.name] for row in rows}) > 1]
        return WhatIfFit(read, names, self._unfitted)

    def held_out(self, tested: Sequence[Tested]) -> list[Prediction]:
        """Some of `design.tested`, predicted by a fit that has seen none of their cells."""
        others = [own for own in self.design.tested if own not in tested]
        if len(others) < FEWEST_CONDITIONS:
            return []
        return self.refitted([one for own in others for one in own.replicates]).predictions(tested)

    @cached_property
    def left_out(self) -> list[Prediction]:
        """Each condition as predicted from the others. Of over 70, a tenth at a time."""
        tested, found = self.design.tested, []
        folds = len(tested) if len(tested) <= _MOST_LEFT_OUT_SINGLY else _FOLDS
        with progress_bar("Leaving out each condition", folds) as advance:
            for fold in range(folds):
                found += self.held_out(tested[fold::folds])
                advance(1)
        return sorted(found, key=lambda one: tested.index(one.tested))


@dataclass(frozen=True)
class WhatIf:
    """
    Attributes:
        fit: what gave the answers, with the experiment's factors.
        left_out: a row for each tested condition, predicted from the others: `at`, `cells`,
            `cycle_life`, `lower` and `upper`; the median `measured_life` if it is known, else what
            it has `survived`; whether the interval `held`; and `health` and `measured_health` at
            the `age` of its last measurement. None if that was not asked for.
    """

    answers: list[Answer]
    fit: WhatIfFit
    level: float
    left_out: pd.DataFrame | None

    @property
    def notes(self) -> list[Note]:
        return self.fit.notes

    @property
    def axis(self) -> str:
        return self.fit.design.axis

    @property
    def end_of_life(self) -> str:
        return self.fit.design.cells[0].record.end_of_life_text

    @property
    def table(self) -> pd.DataFrame:
        """A row for each answer, with a column for each factor."""
        names = ("cycle_life", "lower", "upper", "cell_lower", "cell_upper", "extrapolates")
        return pd.DataFrame(
            {**one.at, **{name: getattr(one, name) for name in names}} for one in self.answers
        )

    @property
    def scores(self) -> dict[str, float] | None:
        """Of `left_out`; None if it has no row."""
        return (
            None if self.left_out is None or self.left_out.empty else outcome_scores(self.left_out)
        )

    @property
    def about(self) -> Conditions:
        """Where other factors are held in a plot: as first asked, else as in the fullest test."""
        fullest = max(self.fit.design.tested, key=lambda one: len(one.replicates))
        return self.answers[0].at if self.answers else fullest.at

    @cached_property
    def arrhenius(self) -> insights.Arrhenius | None:
        return insights.arrhenius(self.fit.model, self.about, self.fit.confounded, self.level)

    @cached_property
    def suggestions(self) -> list[insights.Suggestion]:
        return insights.suggestions(self.fit.model, [answer.at for answer in self.answers])

    def to_dict(self) -> dict[str, Any]:
        """What `whatif --json` holds."""
        left_out, law = self.left_out, self.arrhenius
        energy, spread = law and law.energy_ev, self.fit.spread.interval(self.level)
        return {
            "answers": [answer.to_dict() for answer in self.answers],
            "level": self.level,
            "spread": dict(zip(("lower", "upper"), spread, strict=True))
            if np.isfinite(spread).all()
            else None,
            "axis": self.axis,
            "end_of_life": self.end_of_life,
            "factors": [
                asdict(factor) | {"levels": list(factor.levels)} for factor in self.fit.factors
            ],
            "unused": self.fit.unused,
            "confounded": self.fit.confounded,
            "conditions": [
                {"at": one.at, "cells": len(one.replicates), "ended": one.ended}
                | {"measured_life": _or_none(one.life), "survived": one.survived}
                for one in self.fit.design.tested
            ],
            "left_out": None if left_out is None else records(left_out),
            "scores": self.scores and {name: _or_none(one) for name, one in self.scores.items()},
            "activation_energy_ev": energy
            and dict(zip(("value", "lower", "upper"), energy, strict=True)),
            "suggestions": [asdict(one) for one in self.suggestions],
            "notes": [note.to_dict() for note in self.notes],
        }


def fit_whatif(
    cells: str | Path | Sequence[Cell],
    *,
    factors: Sequence[str] | None = None,
    model: ConditionModel | None = None,
    **options: Any,
) -> WhatIfFit:
    """Learn how life depends on conditions, from one kind of cell tested at several.

    Args:
        cells: the folder of a test, with its cell table; or its cells, ended or not.
        factors: the columns that were set for the test. By default, the set points that vary.
        model: one of your own. It is copied, and stays unfitted.
        options: for a path, those of `read_cells`.
    """
    return WhatIfFit(_cells(cells, options), _names(factors), model)


def whatif(
    cells: str | Path | Sequence[Cell],
    at: Asked | Sequence[Asked] = (),
    *,
    level: float = LEVEL,
    factors: Sequence[str] | None = None,
    model: ConditionModel | None = None,
    leave_out: bool = True,
    **options: Any,
) -> WhatIf:
    """The life at some conditions, as `battbench whatif` gives it. See also `fit_whatif`.

    Args:
        at: each a value by factor, such as `{"temperature_c": 25, "charge_c": 0.5}`. Without
            `factors`, a column that is named here is one too.
        level: the share of median lives that an interval should hold.
        leave_out: also predict each tested condition from the others, which takes a fit for each.
    """
    check_level(level)
    asked = [name for one in _listed(at) for name in in_set_points(one)]
    fit = WhatIfFit(_cells(cells, options), _names(factors), model, asked)
    return fit.ask(at, level=level, leave_out=leave_out)


def _cells(cells: str | Path | Sequence[Cell], options: Mapping[str, Any]) -> Sequence[Cell]:
    if isinstance(cells, str | Path):
        reading = read_cells(cells, **options)
        reading.report_problems()
        return reading.cells
    if options:
        raise TypeError(f"{name_some(options)} is for reading a path, and cells were given")
    return cells


def _names(factors: Sequence[str] | None) -> Sequence[str] | None:
    return [factors] if isinstance(factors, str) else factors


def _listed(at: Asked | Sequence[Asked]) -> Sequence[Asked]:
    return [at] if isinstance(at, Mapping | str) else at  # type: ignore[list-item]


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def _progress_notes(design: Design) -> list[Note]:
    ended, cells = sum(tested.ended for tested in design.tested), len(design.cells)
    if ended >= _FEW_ENDED * cells:
        return []
    deepest = max(np.median([one.depth for one in own.replicates]) for own in design.tested)
    text = f"Only {ended} of {cells} cells ended so far." if ended else "No cell has ended."
    if deepest < 1:
        text += f" The furthest condition is {deepest:.0%} of the way to its end of life."
    text += (
        " The lives rest on how the fade goes on, which may have a knee or lack one, so the "
        "intervals hold less often than they say. For the tested cells themselves, battbench "
        "predict is better this early."
    )
    # One early failure says nothing of how the other cells will fade.
    severity: Severity = "critical" if deepest < _FADED_ENOUGH else "warning"
    return [Note("few_ended" if ended else "none_ended", severity, text)]


def _answer_notes(
    design: Design, at: Conditions, life: LifeDistribution, level: float
) -> list[Note]:
    notes, unit = [], AXES[design.axis]
    if tested := design.find(at):
        so_far = "over " * bool(np.isnan(tested.life))
        text = (
            f"This was tested: {tested.ended} of {len(tested.replicates)} cells have ended, and "
            f"their median life is {so_far}{value_text(round(tested.survived))} {unit}."
        )
        notes.append(Note.info("tested", text))
    oldest = max(one.survived for own in design.tested for one in own.replicates)
    if life.median > _BEYOND_RECORDS * oldest:
        text = (
            f"This life is {life.median / oldest:.0f} times the longest record. Ageing of a kind "
            "that the test was too short to show may end it sooner."
        )
        notes.append(Note.warning("beyond_records", text))
    lower, upper = life.interval(level)
    if upper > _WIDE_RATIO * lower:
        text = "The interval spans more than a factor of ten: the test says little of this."
        notes.append(Note.warning("wide", text))
    return notes
