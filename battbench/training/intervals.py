"""Intervals around an ensemble's answer, calibrated on its training cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from battbench.errors import MismatchError, check_choice, check_count
from battbench.evaluation.conformal import LEVEL, Residuals, cv_plus, from_scale, to_scale
from battbench.targets.base import Outputs
from battbench.training.ensemble import Ensemble
from battbench.training.samples import Samples

DROPOUT_RATES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
DROPOUT_PASSES = 100
_CALIBRATION_PASSES = 20
_CALIBRATION_SAMPLES = 64


@dataclass(frozen=True)
class Interval:
    """How intervals are made.

    Attributes:
        method: `conformal` (CV+); `dropout`, at a rate calibrated for each output as in Strange
            2021; `trained_dropout`, at the rate used in training as in Kim 2023; or `none`.
        folds: how many extra models are fitted, each without one fold of the training cells.
    """

    method: str = "conformal"
    folds: int = 5

    def __post_init__(self) -> None:
        methods = ["conformal", "dropout", "trained_dropout", "none"]
        check_choice("interval.method", self.method, methods)
        check_count("interval.folds", self.folds, minimum=2)

    @property
    def needs_folds(self) -> bool:
        return self.method in ("conformal", "dropout")


@dataclass
class Calibration:
    """What intervals are computed from: CV+ models and errors, or dropout rates."""

    folds: list[Ensemble] = field(default_factory=list)
    residuals: Residuals | None = None
    dropout_rates: dict[str, float] = field(default_factory=dict)

    def bounds(
        self,
        ensemble: Ensemble,
        samples: Samples,
        answer: Outputs,
        level: float | np.ndarray = LEVEL,
    ) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Lower and upper bounds by output, with a row for each of several levels.

        They always contain the answer.
        """
        cycle, bounds = samples.cycle, {}
        if self.residuals is not None:
            by_fold = [fold.predict(samples) for fold in self.folds]
            bounds = {name: cv_plus(self.residuals, by_fold, name, cycle, level) for name in answer}
        rates = {name: rate for name, rate in self.dropout_rates.items() if name in answer}
        normal_score = np.vectorize(NormalDist().inv_cdf)((1 + np.asarray(level)[..., None]) / 2)
        for rate in set(rates.values()):
            spread = dropout_spread(ensemble, samples.x, samples.anchors, rate, DROPOUT_PASSES)
            for name in (name for name, own in rates.items() if own == rate):
                centre = to_scale(name, answer[name], cycle)
                reach = normal_score * spread[name]
                bounds[name] = (
                    from_scale(name, centre - reach, cycle),
                    from_scale(name, centre + reach, cycle),
                )
        return {
            name: (np.minimum(lower, answer[name]), np.maximum(upper, answer[name]))
            for name, (lower, upper) in bounds.items()
        }


def calibrate(
    interval: Interval,
    ensemble: Ensemble,
    held_out: Sequence[tuple[Ensemble, Samples]],
    probe: Samples,
) -> Calibration:
    """Calibrate from models fitted without some training cells, and those cells' samples."""
    if interval.method == "trained_dropout":
        rate = dropout_layers(ensemble.network())[0].p
        return Calibration(dropout_rates=dict.fromkeys(ensemble.predict(probe), rate))
    if not held_out:
        return Calibration()
    residuals = _residuals(held_out)
    if interval.method == "dropout":
        return Calibration(dropout_rates=_matching_rates(held_out, residuals))
    return Calibration([fold for fold, _ in held_out], residuals)


def truth_of(ensemble: Ensemble, samples: Samples) -> Outputs:
    target = ensemble.method.target
    truths = [target.truth(cell, samples.anchors[rows]) for cell, rows in samples.rows.items()]
    return {name: np.concatenate([truth[name] for truth in truths]) for name in truths[0]}


def dropout_layers(network: object) -> list:
    from torch import nn

    modules = network.modules() if isinstance(network, nn.Module) else []
    if layers := [layer for layer in modules if isinstance(layer, nn.Dropout)]:
        return layers
    raise MismatchError("it has no dropout, so it takes interval.method=conformal")


def dropout_spread(
    ensemble: Ensemble, x: np.ndarray, anchors: np.ndarray, rate: float, passes: int
) -> Outputs:
    """The deviation of each output, on the scale of `to_scale`, over passes with dropout on."""
    import torch

    networks = [ensemble.network(state) for state in ensemble.states]
    for layer in (layer for network in networks for layer in dropout_layers(network)):
        layer.train().p = rate
    draws: list[Outputs] = []
    with torch.random.fork_rng(devices=[]):
        # A seed per sample keeps its interval from depending on which others are predicted.
        for row in range(len(x)):
            torch.manual_seed(0)
            copies = np.repeat(x[row : row + 1], -(-passes // len(networks)), axis=0)
            scaled = np.concatenate([ensemble.run(network, copies) for network in networks])
            at = np.repeat(anchors[row : row + 1], len(scaled))
            outputs = ensemble.method.target.decode(ensemble.y_scaler.unscale(scaled), at)
            draws.append({n: to_scale(n, v, at["cycle"]).std() for n, v in outputs.items()})
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}


def _residuals(held_out: Sequence[tuple[Ensemble, Samples]]) -> Residuals:
    cells, folds, cycles, errors = [], [], [], []
    for index, (ensemble, samples) in enumerate(held_out):
        predicted, truth = ensemble.predict(samples), truth_of(ensemble, samples)
        scaled = [
            {n: to_scale(n, side[n], samples.cycle) for n in truth} for side in (predicted, truth)
        ]
        errors.append({name: np.abs(scaled[0][name] - scaled[1][name]) for name in truth})
        cells.append(samples.cell_number * len(held_out) + index)
        folds.append(np.full(len(samples.cycle), index))
        cycles.append(samples.cycle)
    joined = {name: np.concatenate([fold[name] for fold in errors]) for name in errors[0]}
    return Residuals(np.concatenate(cells), np.concatenate(folds), np.concatenate(cycles), joined)


def _matching_rates(
    held_out: Sequence[tuple[Ensemble, Samples]], residuals: Residuals
) -> dict[str, float]:
    """For each output, the rate at which dropout's spread best matches the out-of-fold error."""
    variances: dict[str, list[list[float]]] = {name: [] for name in residuals.errors}
    for ensemble, samples in held_out:
        count = min(len(samples.x), _CALIBRATION_SAMPLES // len(held_out) + 1)
        rows = np.linspace(0, len(samples.x) - 1, count).astype(int)
        x, anchors = samples.x[rows], samples.anchors[rows]
        spreads = [
            dropout_spread(ensemble, x, anchors, r, _CALIBRATION_PASSES) for r in DROPOUT_RATES
        ]
        for name, by_fold in variances.items():
            by_fold.append([np.mean(spread[name] ** 2) for spread in spreads])
    rates = {}
    for name, errors in residuals.errors.items():
        if np.isfinite(errors).any():
            gap = np.sqrt(np.mean(variances[name], axis=0)) - np.sqrt(np.nanmean(errors**2))
            rates[name] = DROPOUT_RATES[int(np.argmin(np.abs(gap)))]
    return rates
