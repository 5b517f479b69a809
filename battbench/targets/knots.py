"""The fade curve as the cycles at which it passes a few levels of health (Kim et al. 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.cache import cached_array, code_digest, digest
from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.data.life import running_median
from battbench.errors import UserError, check_choice, check_count
from battbench.targets.base import ANCHOR, Outputs, Target, anchor_of, not_before_now, safe_exp
from battbench.targets.labels import cached_label, for_every_sample, until_end_of_life

NEW_HEALTH = 0.98
"""The paper's fixed levels divide the range from here to the end of life evenly."""
_PLACEMENT_TRIALS = 40


@dataclass(frozen=True)
class Knots(Target):
    """Logs of the gaps between knots. Any values at all therefore decode to knots in order.

    Attributes:
        count: how many knots. The last is always the end of life.
        placement: `fixed`, or `bayesian` to minimise the error of the training cells' curves.
        relative_to: levels are shares of the `nominal` capacity, or are stretched so that
            `NEW_HEALTH` is the cell's `first` capacity. `auto` does that only if some training
            cell starts under the first level.
        levels: falling levels of health that end at 0.8. Giving them overrides the first two.
    """

    count: int = 3
    placement: str = "fixed"
    relative_to: str = "auto"
    levels: tuple[float, ...] = ()
    has_curves = True
    log_gaps = True

    def __post_init__(self) -> None:
        check_count("target.count", self.count)
        check_choice("target.placement", self.placement, ["fixed", "bayesian"])
        check_choice("target.relative_to", self.relative_to, ["auto", "nominal", "first"])
        if self.levels and (
            self.levels[-1] != END_OF_LIFE_FRACTION or (np.diff(self.levels) >= 0).any()
        ):
            raise UserError(
                f"target.levels must fall, and end at 0.8: {list(self.levels)} does not."
            )

    @property
    def size(self) -> int:
        return len(self.levels) or self.count

    def fitted(self, cells: Sequence[Cell]) -> Self:
        even = np.linspace(NEW_HEALTH, END_OF_LIFE_FRACTION, self.count + 1)[1:]
        fitted = replace(self, levels=self.levels or tuple(even.round(6).tolist()))
        if self.relative_to == "auto":
            lowest = min(c.record.earliest("discharge_ah", 3) / c.record.nominal_ah for c in cells)
            relative_to = "nominal" if lowest > fitted.levels[0] else "first"
            fitted = replace(fitted, relative_to=relative_to)
        if self.levels or self.placement == "fixed" or self.count == 1:
            return fitted
        known = [cell for cell in cells if not cell.censored]
        key = digest(
            fitted, [(c.record.digest, c.cycle_life) for c in known], code_digest("targets")
        )
        levels = cached_array("labels", key, lambda: _place(fitted, known))
        return replace(fitted, levels=tuple(levels.tolist()))

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        gaps = np.maximum(np.diff(self._knots(cell), prepend=0), 1)
        return np.tile(np.log(gaps), (len(anchors), 1))

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        knots = np.maximum(safe_exp(encoded), 1).cumsum(axis=1)
        knots[:, -1] = not_before_now(knots[:, -1], anchors)
        return dict(zip(self._names, [knots[:, -1], *knots.T], strict=True))

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        knots = self._knots(cell)
        return for_every_sample(self._names, np.r_[knots[-1], knots], len(anchors))

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        outputs = self.decode(encoded[None], np.array([anchor]))
        knots = np.array([outputs[name][0] for name in self._names[1:]])
        return {"discharge_ah": self.through(knots, anchor, cycles)}

    def through(self, knots: np.ndarray, anchor: np.void, cycles: np.ndarray) -> np.ndarray:
        """PCHIP from the anchor through the knots still ahead, and level after the last."""
        from scipy.interpolate import PchipInterpolator

        levels_ah = self._levels_ah(anchor["first_ah"], anchor["nominal_ah"])
        ahead = (knots > anchor["cycle"]) & (levels_ah < anchor["capacity_ah"])
        ahead[:-1] &= knots[:-1] < knots[1:]
        ahead[-1] = True
        cycle = np.r_[anchor["cycle"], knots[ahead]]
        capacity_ah = np.r_[anchor["capacity_ah"], levels_ah[ahead]]
        if not np.isfinite([cycle, capacity_ah]).all():
            return np.full(len(cycles), np.nan)
        return PchipInterpolator(cycle, capacity_ah)(np.minimum(cycles, cycle[-1]))

    @property
    def _names(self) -> list[str]:
        return ["cycle_life", *(f"knot_{index + 1}" for index in range(self.size))]

    def _levels_ah(self, first_ah: float, nominal_ah: float) -> np.ndarray:
        levels, end = np.array(self.levels), END_OF_LIFE_FRACTION
        if self.relative_to == "first":
            levels = end + (levels - end) * (first_ah / nominal_ah - end) / (NEW_HEALTH - end)
        return levels * nominal_ah

    def _knots(self, cell: Cell) -> np.ndarray:
        """The true knots; NaN for those that a censored cell did not reach."""
        cycle, ceiling_ah = cached_label(cell, _falling_capacity)
        record, life = cell.record, cell.cycle_life or np.nan
        levels_ah = self._levels_ah(record.earliest("discharge_ah", 3), record.nominal_ah)
        crossing = np.searchsorted(-ceiling_ah, -levels_ah[:-1], side="right")
        return np.r_[np.r_[cycle, life][crossing], life]


def _falling_capacity(cell: Cell) -> np.ndarray:
    """(2, n): cycles, and the highest smoothed capacity from each on. A dip is no crossing."""
    cycle, capacity_ah = until_end_of_life(cell, "discharge_ah")
    return np.array([cycle, np.maximum.accumulate(running_median(capacity_ah)[::-1])[::-1]])


def rebuilding_error_ah(target: Knots, cells: Sequence[Cell]) -> float:
    """The mean absolute error of curves drawn from the first cycle through the true knots."""
    errors = []
    for cell in cells:
        cycle, capacity_ah = until_end_of_life(cell, "discharge_ah")
        anchor = np.array([anchor_of(cell.view(int(cycle[0])), int(cycle[0]))], ANCHOR)[0]
        errors.append(
            np.abs(target.through(target._knots(cell), anchor, cycle) - capacity_ah).mean()
        )
    return float(np.mean(errors))


def _place(start: Knots, cells: Sequence[Cell]) -> np.ndarray:
    """Search the levels with Optuna's tree-structured Parzen estimator, from the fixed ones."""
    import optuna

    def levels(free: Sequence[float]) -> tuple[float, ...]:
        return (*sorted(free, reverse=True), END_OF_LIFE_FRACTION)

    def error_ah(trial: optuna.Trial) -> float:
        free = [
            trial.suggest_float(name, END_OF_LIFE_FRACTION + 0.01, NEW_HEALTH - 0.02)
            for name in names
        ]
        if len(set(free)) < len(free):
            raise optuna.TrialPruned
        return rebuilding_error_ah(replace(start, levels=levels(free)), cells)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    names = [f"level_{index}" for index in range(start.count - 1)]
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial(dict(zip(names, start.levels, strict=False)))
    study.optimize(error_ah, n_trials=_PLACEMENT_TRIALS)
    return np.array(levels(list(study.best_params.values())))
