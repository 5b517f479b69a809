"""A condition that is asked about: made whole, checked, and set beside what was tested."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from battbench.base.notes import Note
from battbench.cell import CONDITIONS
from battbench.data.cyclers.cells.conditions import conditions_of, known_condition
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, name_some, unknown_name
from battbench.models.conditions.design import RATES, Conditions, Design, Factor
from battbench.questions.whatif_factors import (
    as_number,
    check_possible,
    conditions_text,
    level_name,
    never_varies,
)

_TIED_SD = 0.02
"""A blend of factors that varies by less than this share of their ranges was never varied."""
_OFF_TIE = 0.1
_WINDOW = ("soc_min", "soc_max")
_NEARLY_SAME = 0.03
"""Of each factor's range."""


def in_set_points(at: Mapping[str, Any]) -> dict[str, Any]:
    """Set points are read as the cell table's are, so `C/3`, `80%` and `Temperature` will do."""
    if not isinstance(at, Mapping):
        raise UserError(
            f"A condition is names with values, as {{'temperature_c': 25}}, not {at!r}."
        )
    read: dict[str, Any] = {}
    for name, value in at.items():
        if known_condition(name) and (isinstance(value, str) or name not in CONDITIONS):
            if name in RATES and value.lstrip().startswith("-"):
                raise UserError(f"{name} cannot be negative.")
            name, (parsed,) = conditions_of(name, [str(value)], ".", Options())
            value = value if parsed is None else parsed
        if name in read:
            raise UserError(f"{name} is given twice in one condition.")
        read[name] = value
    return read


def completed(
    design: Design, at: Mapping[str, Any], unused: Sequence[str] = ()
) -> tuple[dict[str, float | str], list[str]]:
    """A value for every factor, and the names of those that `at` left out."""
    factors = {factor.name: factor for factor in design.factors}
    given = {}
    for name, value in in_set_points(at).items():
        if name in factors:
            given[name] = _level(factors[name], value)
        elif name in design.fixed:
            if value != (fixed := design.fixed[name]) and as_number(value) != fixed:
                raise never_varies(name, fixed)
        elif name in unused:
            raise UserError(f"{name} is not among the factors: {name_some(factors)}. Add it.")
        else:
            raise unknown_name("factor", name, [*factors, *unused])
    whole = {name: given.get(name, factor.usual) for name, factor in factors.items()}
    assumed = [name for name in factors if name not in given]
    if design.has_one_charge and len(own := given.keys() & {"soc_min", "soc_max"}) == 1:
        whole["soc_min"] = whole["soc_max"] = given[own.pop()]
        assumed = [name for name in assumed if name not in ("soc_min", "soc_max")]
    usual = f", with the usual {name_some(assumed)}," * bool(assumed)
    check_condition(design, whole, f"The condition {conditions_text(given)}{usual}")
    return whole, assumed


def check_condition(design: Design, at: Conditions, whose: str = "It") -> None:
    check_possible({**design.fixed, **at}, whose)
    if design.axis != "days" and any(at.get(name) == 0 for name in RATES):
        raise UserError(f"{whose} is storage, and these cells were cycled. Ask stored cells.")
    if design.has_one_charge and at["soc_min"] != at["soc_max"]:
        raise UserError(f"{whose} has a window, and each cell was stored at one state of charge.")


def _level(factor: Factor, value: Any) -> float | str:
    if factor.is_named:
        name = level_name(value if isinstance(value, float) else str(value))  # type: ignore[arg-type]
        if name not in factor.levels:
            raise UserError(
                f"{factor.name}={name} was never tested, and nothing lies between names. "
                f"Choose from: {name_some(map(str, factor.levels), 20)}."
            )
        return name
    if not math.isfinite(number := as_number(value)):
        low, high = factor.span
        raise UserError(
            f"{factor.name} takes a number, such as {low:g} or {high:g}, not {value!r}."
        )
    return number


class _Tie(NamedTuple):
    """A blend of the factors' scaled values that is the same in every tested condition."""

    factors: list[str]
    by_rank: bool
    weights: np.ndarray


class Coverage:
    """What the tested conditions cover: each factor's range, and the ties between factors."""

    def __init__(self, design: Design) -> None:
        self._design = design
        is_twin = design.has_one_charge
        self._factors = [f for f in design.factors if not (is_twin and f.name == "soc_min")]
        # Factors that rose together on a curve are tied in their ranks.
        self._ties = self._find_ties(by_rank=False)
        known = [tie.factors for tie in self._ties]
        self._ties += [tie for tie in self._find_ties(by_rank=True) if tie.factors not in known]

    @property
    def confounded(self) -> list[list[str]]:
        """Each group of factors that always moved together."""
        return [list(names) for names in dict.fromkeys(tuple(tie.factors) for tie in self._ties)]

    def notes(self) -> list[Note]:
        return self._measured_notes() + [
            Note.warning(
                "confounded",
                f"{_joined(names)} always moved together, so their effects cannot be told apart. "
                "How the model shares the effect between them is an assumption.",
            )
            for names in self.confounded
        ]

    def outside(self, at: Conditions) -> tuple[list[str], list[Note]]:
        """The factors in which `at` is outside what was tested, and a note on each."""
        names, notes = [], []
        numeric = [factor for factor in self._design.factors if not factor.is_named]
        for factor in numeric:
            if note := _outside_span(factor, float(at[factor.name])):
                notes.append(note)
                names.append(factor.name)
        if set(_WINDOW) <= {factor.name for factor in numeric} - set(names):
            # Each end of a window may have been tested, and yet no window so deep or so shallow.
            depths = [_depth(one) for one in self._design.conditions]
            if note := _outside_span(Factor.of("soc_max - soc_min", depths), _depth(at)):
                notes.append(note)
                names += _WINDOW
        for tie in self._ties:
            points = self._points([at, *self._design.conditions], tie.by_rank)[0]
            is_off = np.linalg.norm(tie.weights @ (points[0] - points[1:].mean(axis=0))) > _OFF_TIE
            if is_off and not self._design.find(at):
                text = f"It parts {_joined(tie.factors)}, which always moved together in the test."
                notes.append(Note.warning("extrapolates", text))
                names += tie.factors
        return [name for name in at if name in names], list(dict.fromkeys(notes))

    def _measured_notes(self) -> list[Note]:
        """A column of measurements makes each replicate a condition of its own."""
        points = self._points(self._design.conditions, by_rank=False)[0]
        is_near = np.abs(points[:, None] - points).max(axis=-1) < _NEARLY_SAME
        if np.mean(is_near.sum(axis=1) > 1) <= 0.5:
            return []
        text = (
            "Most conditions are nearly the same as another. If the cell table holds measurements, "
            "give the set points: replicates now count as conditions, so leaving one out is too "
            "easy a check."
        )
        return [Note.warning("near_replicates", text)]

    def _points(self, at: Sequence[Conditions], by_rank: bool) -> tuple[np.ndarray, list[str]]:
        """(conditions, columns) from 0 to 1 over the tested ones, and each column's factor."""
        columns, names = [], []
        for factor in self._factors:
            values = np.array([one[factor.name] for one in at])
            if factor.is_named:
                own = [values == level for level in factor.levels[1:]]
            elif by_rank:
                own = [np.interp(values, factor.levels, np.linspace(0, 1, len(factor.levels)))]  # type: ignore[arg-type]
            else:
                own = [(values - factor.span[0]) / np.ptp(factor.span)]
            columns += own
            names += [factor.name] * len(own)
        return np.column_stack(columns).astype(float), names

    def _find_ties(self, by_rank: bool) -> list[_Tie]:
        from scipy.sparse.csgraph import connected_components

        points, names = self._points(self._design.conditions, by_rank)
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(points.T, bias=True)))
        still = directions[:, variances < _TIED_SD**2]
        projection = still @ still.T
        count, groups = connected_components(np.abs(projection) > 0.05)
        ties = []
        for members in (groups == group for group in range(count)):
            if len(factors := list(dict.fromkeys(np.array(names)[members].tolist()))) > 1:
                ties.append(_Tie(factors, by_rank, projection[members]))
        return ties


def _depth(at: Conditions) -> float:
    return round(float(at["soc_max"]) - float(at["soc_min"]), 9)


def _outside_span(factor: Factor, value: float) -> Note | None:
    low, high = factor.span
    if low <= value <= high:
        return None
    how_far = ""
    if max(low - value, value - high) > high - low:
        how_far = ", by more than that range is wide"
    elif factor.name in RATES and value * high < low**2:
        # A slow rate is near by difference, and yet it is time that then ages the cell.
        how_far = ", by a larger ratio than that range spans"
    text = f"{factor.name}={value:g} is outside the tested {low:g} to {high:g}{how_far}."
    return Note("extrapolates", "critical" if how_far else "warning", text)


def _joined(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"
