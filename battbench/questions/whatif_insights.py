"""What an experiment shows beyond one answer: effects, Arrhenius's law, and what to test next."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from battbench.errors import UserError
from battbench.models.conditions.base import ConditionModel
from battbench.models.conditions.design import Conditions, Design, Factor
from battbench.models.conditions.stresses import inverse_kt
from battbench.questions.whatif_asking import check_condition

_POINTS_IN_EFFECT, _POINTS_IN_MAP = 41, 17
_MOST_CANDIDATES = 150
_STRAIGHT_LOG_LIFE, _STRAIGHT_SHARE = 0.15, 0.1
"""Arrhenius's law fits if log lives scatter about it by less, or by this share of their range."""
_FADED_ENOUGH = 0.25
_LONGEST_TEST = 3
"""Times the length of the test so far, or of its shortest life if that is still to come."""
_LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Arrhenius:
    """The life by temperature alone, each tested condition moved to one value of the other factors.

    Attributes:
        points: `temperature_c`, the median `life` there with its `log_margin`, and whether
            it is on the `hot_side`.
        energy_ev: the activation energy on the hot side, and its interval. None if the law does
            not fit, and then `verdict` says why.
        line: the law's life at the hot side's temperatures.
    """

    points: pd.DataFrame
    energy_ev: tuple[float, float, float] | None
    line: np.ndarray | None
    verdict: str


def shown_factors(design: Design) -> list[Factor]:
    """All but `soc_min` in storage, where it is `soc_max` again."""
    return [f for f in design.factors if not (f.name == "soc_min" and design.has_one_charge)]


def moved(design: Design, at: Conditions, changes: Conditions) -> Conditions:
    changed = {**at, **changes}
    return changed | {"soc_min": changed["soc_max"]} if design.has_one_charge else changed


def is_possible(design: Design, at: Conditions) -> bool:
    try:
        check_condition(design, at)
    except UserError:
        return False
    return True


def lives_at(model: ConditionModel, at: Sequence[Conditions], level: float) -> pd.DataFrame:
    """`life`, `lower` and `upper`; NaN at a condition that cannot be."""
    possible = [row for row, one in enumerate(at) if is_possible(model.design, one)]
    lives = model.life([at[row] for row in possible]) if possible else []
    rows = [(life.median, *life.interval(level)) for life in lives]
    table = pd.DataFrame(rows, possible, ["life", "lower", "upper"], dtype=float)
    return table.reindex(range(len(at)))


def sweep(factor: Factor, asked: Sequence[Conditions], points: int) -> list[float | str]:
    """A factor's names, or values from the least to the most that was tested or asked about."""
    if factor.is_named:
        return list(factor.levels)
    values = [*factor.span, *(float(at[factor.name]) for at in asked)]
    return np.linspace(min(values), max(values), points).round(9).tolist()


def effect(
    model: ConditionModel,
    factor: Factor,
    about: Conditions,
    asked: Sequence[Conditions],
    level: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The life by one factor's `value`, with the others as in `about`; and the cells on it.

    A cell's `life` is what it has `survived`, times the model's ratio for moving it to `about` in
    the other factors. It is `as_measured` if it was tested there.
    """
    design = model.design
    values = sweep(factor, asked, _POINTS_IN_EFFECT)
    line = lives_at(model, [moved(design, about, {factor.name: one}) for one in values], level)
    cells = [
        {"id": one.cell.id, "value": tested.at[factor.name], "survived": one.survived}
        | {"life": one.survived * ratio, "ended": one.ended, "as_measured": ratio == 1}
        for tested, ratio in zip(design.tested, _ratios(model, factor.name, about), strict=True)
        for one in tested.replicates
    ]
    return line.assign(value=values), pd.DataFrame(cells)


def _ratios(model: ConditionModel, kept: str, about: Conditions) -> np.ndarray:
    """Of the life with all factors but one as in `about`, to the life at each tested condition."""
    tested = model.design.conditions
    there = [moved(model.design, about, {kept: at[kept]}) for at in tested]
    lives = lives_at(model, [*there, *tested], 0.5)["life"].to_numpy().reshape(2, -1)
    return np.where([a == b for a, b in zip(there, tested, strict=True)], 1, lives[0] / lives[1])


def life_map(
    model: ConditionModel,
    factors: tuple[Factor, Factor],
    about: Conditions,
    asked: Sequence[Conditions],
    level: float,
) -> pd.DataFrame:
    """The life by `x` and `y`, the values of two factors, with the others as in `about`."""
    across, up = (sweep(factor, asked, _POINTS_IN_MAP) for factor in factors)
    pairs = list(itertools.product(up, across))
    at = [moved(model.design, about, {factors[0].name: x, factors[1].name: y}) for y, x in pairs]
    return lives_at(model, at, level).assign(x=[x for _, x in pairs], y=[y for y, _ in pairs])


def arrhenius(
    model: ConditionModel, about: Conditions, confounded: Sequence[Sequence[str]], level: float
) -> Arrhenius | None:
    """None unless the temperature is a numeric factor."""
    from scipy import stats

    design, name = model.design, "temperature_c"
    if not any(factor.name == name and not factor.is_named for factor in design.factors):
        return None
    fitted = lives_at(model, design.conditions, level)
    measured = np.array([tested.life for tested in design.tested])
    lives = np.where(np.isnan(measured), fitted["life"], measured) * _ratios(model, name, about)
    # The model's life for a cell that has hardly faded is mostly the very law that is in question.
    speaks = [
        np.median([one.depth for one in own.replicates]) >= _FADED_ENOUGH for own in design.tested
    ]
    table = pd.DataFrame({name: [at[name] for at in design.conditions], "life": lives})
    table["log_margin"] = np.nan_to_num(np.log(fitted["upper"] / fitted["lower"]) / 2)
    points = table[speaks].dropna().groupby(name, as_index=False).median()
    longest = points[name][points["life"].idxmax()] if len(points) else np.inf
    points["hot_side"] = points[name] >= longest
    hot = points[points["hot_side"]]

    colder = points[~points["hot_side"]]
    is_harmed = len(colder) and _is_clearly_shorter(colder, hot.iloc[0]).any()
    cold = f" Under {longest:g} °C, life is shorter again." if is_harmed else ""
    if any(name in group for group in confounded):
        return Arrhenius(points, None, None, "The temperature never moved by itself.")
    if len(hot) < 3:
        text = "It takes three temperatures on the hot side, with cells a quarter faded."
        return Arrhenius(points, None, None, text + cold)
    if not _is_clearly_shorter(hot.tail(1), hot.iloc[0]).any():
        return Arrhenius(points, None, None, "Heat does not clearly shorten the life." + cold)
    x, y = inverse_kt(hot[name].to_numpy()), np.log(hot["life"].to_numpy())
    fit = stats.linregress(x, y)
    line = fit.intercept + fit.slope * x
    scatter = np.sqrt(np.sum((y - line) ** 2) / (len(hot) - 2))
    if scatter > max(_STRAIGHT_LOG_LIFE, _STRAIGHT_SHARE * np.ptp(y)):
        text = f"The hot side is no straight line: it scatters about one by {scatter:.0%}."
        return Arrhenius(points, None, None, text + cold)
    margin = np.nan_to_num(fit.stderr) * stats.t.ppf((1 + level) / 2, len(hot) - 2)
    # Few points may lie on a line by chance, or because the model carried them there.
    leverage = (x - x.mean()) / np.sum((x - x.mean()) ** 2)
    margin = np.hypot(margin, np.linalg.norm(leverage * hot["log_margin"]))
    energy_ev = float(fit.slope), float(fit.slope - margin), float(fit.slope + margin)
    text = f"Arrhenius's law fits from {longest:g} to {hot[name].max():g} °C."
    return Arrhenius(points, energy_ev, np.exp(line), text + cold)


def _is_clearly_shorter(points: pd.DataFrame, longest: pd.Series) -> pd.Series:
    """Whether their intervals lie apart. The longest of several is partly so by luck."""
    margins = np.maximum(points["log_margin"] + longest["log_margin"], _STRAIGHT_LOG_LIFE)
    return np.log(longest["life"] / points["life"]) > margins


@dataclass(frozen=True)
class Suggestion:
    """A condition to test next.

    Attributes:
        life: how long that test would take, by the model.
        narrows: the share by which it, with those before it, would narrow the intervals asked
            about, or without any those of the whole tested range, once its cells had ended.
    """

    at: Conditions
    life: float
    narrows: float


def suggestions(
    model: ConditionModel, asked: Sequence[Conditions], count: int = 3
) -> list[Suggestion]:
    """The untested conditions that would teach most, each chosen given those before it.

    The asked ones are not among them: that a test there would answer needs no saying. Nor are
    those that would take too long to end, or teach next to nothing.
    """
    design = model.design
    grid = _grid(design, asked)
    targets = list(asked) or grid
    untested = [at for at in grid if not design.find(at) and at not in asked]
    oldest = max(one.survived for tested in design.tested for one in tested.replicates)
    shortest = min(life.median for life in model.life(design.conditions))
    lives = lives_at(model, untested, 0.5)["life"]
    lives = lives[lives <= _LONGEST_TEST * max(oldest, shortest)]
    candidates = [untested[row] for row in lives.index]
    if not candidates or (covariance := model.covariance([*targets, *candidates])) is None:
        return []
    replicates = np.median([len(tested.replicates) for tested in design.tested])
    noise = np.nan_to_num(model.spread()) ** 2 / replicates + 1e-4
    first, chosen = len(targets), list[tuple[int, float]]()
    before = np.sqrt(covariance.diagonal()[:first]).mean()
    for _ in range(min(count, len(candidates))):
        gain = (covariance[:first, first:] ** 2).sum(axis=0)
        gain /= covariance.diagonal()[first:] + noise
        gain[[index for index, _ in chosen]] = -1
        with_best = covariance[first + (best := int(gain.argmax()))]
        covariance = covariance - np.outer(with_best, with_best) / (with_best[first + best] + noise)
        narrows = float(1 - np.sqrt(covariance.diagonal()[:first]).mean() / before)
        if narrows < (chosen[-1][1] if chosen else 0) + _LEAST_GAIN:
            break
        chosen.append((best, narrows))
    return [Suggestion(candidates[row], float(lives.iloc[row]), gain) for row, gain in chosen]


def _levels(factor: Factor, asked: Sequence[float | str]) -> list[float | str]:
    """Those tested and asked about, and steps towards any beyond, where a test ends sooner."""
    levels = [*factor.levels, *asked]
    if not factor.is_named:
        for value in map(float, asked):
            edge = float(np.clip(value, *factor.span))
            steps = [edge + share * (value - edge) for share in (0.25, 0.5) if value != edge]
            levels += [float(f"{step:.3g}") for step in steps]
    return list(dict.fromkeys(levels))


def _grid(design: Design, asked: Sequence[Conditions]) -> list[Conditions]:
    """Combinations of the levels that were tested or asked about; a sample if they are many."""
    factors = shown_factors(design)
    levels = [_levels(factor, [at[factor.name] for at in asked]) for factor in factors]
    if len(factors) == 1 and not factors[0].is_named:
        in_order = np.sort(factors[0].levels)
        between = ((in_order[1:] + in_order[:-1]) / 2).round(9).tolist()
        levels[0] = list(dict.fromkeys(levels[0] + between))
    if np.prod([float(len(own)) for own in levels]) <= _MOST_CANDIDATES:
        rows = list(itertools.product(*levels))
    else:
        random = np.random.default_rng(0)
        draws = [
            [own[i] for i in random.integers(len(own), size=_MOST_CANDIDATES)] for own in levels
        ]
        rows = list(dict.fromkeys(zip(*draws, strict=True)))
    grid = (
        moved(design, design.conditions[0], {f.name: v for f, v in zip(factors, row, strict=True)})
        for row in rows
    )
    return [at for at in grid if is_possible(design, at)]
