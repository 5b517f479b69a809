"""Named scalar features: those of Severson et al. 2019 and Abdul Kadir 2023, and a few more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from battbench.base.charging import FAST_CHARGE_END, charge_c_rate
from battbench.cell import Record
from battbench.errors import UserError, check_choice
from battbench.inputs.base import Axis, CurveInput, reference_cycle

_TINY = 1e-12
_CURVE_POINTS = 1000
_FAST_CHARGE = np.linspace(0.005, FAST_CHARGE_END - 0.005, 80)


class _Seen:
    """A view, with the intermediate results that features share. Capacities are of nominal."""

    def __init__(self, view: Record, leg: str, reference: int) -> None:
        self.view, self.leg, self.reference = view, leg, reference_cycle(view, reference)
        self.cycle, capacity_ah = view.measured("discharge_ah")
        self.health = capacity_ah / view.nominal_ah

    @cached_property
    def delta_q(self) -> np.ndarray:
        """Q(V) now minus Q(V) at the reference cycle."""
        curves = self.view.curves(self.leg)
        rows = [curves.row_at(self.reference), len(curves.cycle) - 1]
        early_ah, now_ah = curves.at(rows, curves.grid_v(_CURVE_POINTS))
        return (now_ah - early_ah) / self.view.nominal_ah

    @cached_property
    def fast_charge_c(self) -> np.ndarray:
        return charge_c_rate(self.view.protocol, _FAST_CHARGE)

    @property
    def health_now(self) -> float:
        """A median against noise, but not of check-ups, which are weeks apart."""
        count = 1 if self.view.check_ups else 3
        return self.view.latest("discharge_ah", count) / self.view.nominal_ah

    def moment(self, order: int) -> float:
        centred = self.delta_q - self.delta_q.mean()
        return np.mean(centred**order) / max(centred.var(), _TINY) ** (order / 2)

    def line(self, last: int = 0) -> tuple[float, float]:
        """Slope and intercept of health over the last cycles, or over all."""
        cycle, health = self.cycle[-last:], self.health[-last:]
        if len(cycle) < 2:
            return np.nan, np.nan
        slope = np.mean((cycle - cycle.mean()) * health) / cycle.var()
        return slope, health.mean() - slope * cycle.mean()

    def over(self, name: str, reduce: Callable[[np.ndarray], float]) -> float:
        values = self.view.measured(name)[1]
        return reduce(values) if len(values) else np.nan


def _log(value: float) -> float:
    return np.log10(max(abs(value), _TINY))


FEATURES: dict[str, Callable[[_Seen], float]] = {
    "delta_q_log_variance": lambda seen: _log(seen.delta_q.var()),
    "delta_q_log_minimum": lambda seen: _log(seen.delta_q.min()),
    "delta_q_log_mean": lambda seen: _log(np.abs(seen.delta_q).mean()),
    "delta_q_log_spread": lambda seen: _log(np.ptp(np.percentile(seen.delta_q, [10, 90]))),
    "delta_q_log_skewness": lambda seen: _log(seen.moment(3)),
    "delta_q_log_kurtosis": lambda seen: _log(seen.moment(4)),
    "delta_q_at_end": lambda seen: seen.delta_q[-1],
    "health_first": lambda seen: seen.health[0] if len(seen.health) else np.nan,
    "health_now": lambda seen: seen.health_now,
    "health_rise": lambda seen: seen.health.max() - seen.health[0] if len(seen.health) else np.nan,
    "health_slope": lambda seen: seen.line()[0],
    "health_intercept": lambda seen: seen.line()[1],
    "health_recent_slope": lambda seen: seen.line(last=30)[0],
    "charge_time_s": lambda seen: seen.over("charge_time_s", lambda values: values[:5].mean()),
    "charge_first_c": lambda seen: seen.fast_charge_c[0],
    "charge_last_c": lambda seen: seen.fast_charge_c[-1],
    "temperature_mean_c": lambda seen: seen.over("temperature_mean_c", np.mean),
    "temperature_max_c": lambda seen: seen.over("temperature_max_c", np.max),
    "resistance_mean_ohm": lambda seen: seen.over("resistance_ohm", np.mean),
    "resistance_min_ohm": lambda seen: seen.over("resistance_ohm", np.min),
    "resistance_change_ohm": lambda seen: seen.over("resistance_ohm", lambda r: r[-1] - r[0]),
    "log_cycle": lambda seen: _log(max(seen.view.cycle[-1], 1)),
}


@dataclass(frozen=True)
class Features(CurveInput):
    """(features,): the values of `names`, each a key of `FEATURES`."""

    names: tuple[str, ...] = ("delta_q_log_variance",)
    reference_cycle: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.names, str) or not self.names:
            raise UserError("input.names must be a list of features, as in [health_now].")
        for name in self.names:
            check_choice("feature", name, FEATURES)

    @property
    def only_subtracts(self) -> bool:
        return True

    @property
    def _uses_curves(self) -> bool:
        return any(name.startswith("delta_q") for name in self.names)

    @property
    def needs(self) -> str:
        return super().needs if self._uses_curves else "capacity"

    @property
    def min_cycles(self) -> int:
        return 2 if self._uses_curves else 1

    def __call__(self, view: Record) -> np.ndarray:
        seen = _Seen(view, self.leg, self.reference_cycle)
        return np.array([FEATURES[name](seen) for name in self.names])

    def axes(self, view: Record) -> tuple[Axis, ...]:
        return (Axis("feature", self.names),)
