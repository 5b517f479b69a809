"""The fade curve as the cycles at which it passes a few levels of health (Kim et al. 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.cache import cached_array, code_digest, digest
from battbench.cell import Cell
from battbench.data.life import running_median
from battbench.errors import MismatchError, UserError, check_choice, check_count
from battbench.targets.base import ANCHOR, Outputs, anchor_of, not_before_now, safe_exp
from battbench.targets.curve_target import CurveTarget
from battbench.targets.labels import cached_label, for_every_sample, until_end_of_life

NEW_HEALTH = 0.98
"""The paper's fixed levels divide the range from here to the end of life evenly."""
_HIGHEST_END = 0.96
_PLACEMENT_TRIALS = 40


@dataclass(frozen=True)
class Knots(CurveTarget):
    """Logs of the gaps between knots. Any values at all therefore decode to knots in order.

    Attributes:
        count: how many knots. The last is always the end of life.
        placement: `fixed`, or `bayesian` to minimise the error of the training cells' curves.
        relative_to: levels are shares of the base of the end of life (`nominal`), or are
            stretched so that `NEW_HEALTH` is the cell's `first` capacity. `auto` does that only
            if some training cell starts under the first level.
        levels: falling levels of health, down to the end of life. They override the first two.
    """

    count: int = 3
    placement: str = "fixed"
    relative_to: str = "auto"
    levels: tuple[float, ...] = ()
    log_gaps = True

    def __post_init__(self) -> None:
        check_count("target.count", self.count)
        check_choice("target.placement", self.placement, ["fixed", "bayesian"])
        check_choice("target.relative_to", self.relative_to, ["auto", "nominal", "first"])
        if (np.diff(self.levels) >= 0).any():
            raise UserError(f"target.levels must fall: {list(self.levels)} does not.")

    @property
    def size(self) -> int:
        return len(self.levels) or self.count

    def fitted(self, cells: Sequence[Cell]) -> Self:
        fitted = super().fitted(cells)
        end = fitted.end_of_life
        if self.levels and self.levels[-1] != end:
            raise UserError(f"target.levels must end at {end:g}: {list(self.levels)} does not.")
        if end >= _HIGHEST_END:
            raise MismatchError(
                f"Knots needs an end of life under {_HIGHEST_END}, to leave room for its levels.\n"
                "Use target=remaining_life."
            )
        even = np.linspace(NEW_HEALTH, end, self.count + 1)[1:]
        fitted = replace(fitted, levels=self.levels or (*even[:-1].round(6).tolist(), end))
        if self.relative_to == "auto":
            lowest = min(c.record.first_ah / c.record.base_ah for c in cells)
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
        self.check_cell(cell)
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

        levels_ah = self._levels_ah(anchor["first_ah"], self.base_ah(anchor))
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

    def _levels_ah(self, first_ah: float, base_ah: float) -> np.ndarray:
        levels, end = np.array(self.levels), self.end_of_life
        if self.relative_to == "first":
            levels = end + (levels - end) * (first_ah / base_ah - end) / (NEW_HEALTH - end)
        return levels * base_ah

    def _knots(self, cell: Cell) -> np.ndarray:
        """The true knots; NaN for those that a censored cell did not reach."""
        cycle, ceiling_ah = cached_label(cell, _falling_capacity)
        record, life = cell.record, cell.cycle_life or np.nan
        levels_ah = self._levels_ah(record.first_ah, record.base_ah)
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
        return (*sorted(free, reverse=True), start.end_of_life)

    def error_ah(trial: optuna.Trial) -> float:
        lowest = min(start.end_of_life + 0.01, _HIGHEST_END)
        free = [trial.suggest_float(name, lowest, _HIGHEST_END) for name in names]
        if len(set(free)) < len(free):
            raise optuna.TrialPruned
        return rebuilding_error_ah(replace(start, levels=levels(free)), cells)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    names = [f"level_{index}" for index in range(start.count - 1)]
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial(dict(zip(names, start.levels, strict=False)))
    study.optimize(error_ah, n_trials=_PLACEMENT_TRIALS)
    return np.array(levels(list(study.best_params.values())))
