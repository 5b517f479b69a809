"""The answer for one cell: its life, an interval, a fade curve, and whether to trust them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from battbench.cache import PACKAGE_DIR
from battbench.cell import KINDS, Cell
from battbench.errors import UserError, check_count, name_some
from battbench.predictor import Predictor, load_predictors
from battbench.training.samples import Samples, collect

PRETRAINED = PACKAGE_DIR / "pretrained"
_CURVE_POINTS = 101
_TRAIN_YOUR_OWN = (
    "Train on cells like it instead: battbench run model=flagship data=folder data.path=CELLS "
    "hydra.run.dir=RUN, then battbench predict --model RUN."
)


@dataclass(frozen=True)
class Forecast:
    """
    Attributes:
        observed_cycles: the last cycle that the model saw.
        survived_cycles: the last cycle at which the cell is known to have been alive.
        cycle_life, lower, upper: the life and its 90% interval. If the record already shows the
            end of life, all three are that measured life, and `reached_end_of_life` is set.
        predicted_cycle_life: what the model said, before the later cycles were taken into account.
        curve: `cycle`, `capacity_ah`, `lower_ah` and `upper_ah`; empty if the model has no curves.
    """

    id: str
    observed_cycles: int
    survived_cycles: int
    cycle_life: float
    lower: float
    upper: float
    remaining_cycles: float
    reached_end_of_life: bool
    predicted_cycle_life: float
    nominal_ah: float
    in_distribution: bool
    warnings: list[str]
    curve: dict[str, np.ndarray] = field(default_factory=dict)


def predict(
    cell: Cell,
    model: str | Path | Sequence[Predictor] | None = None,
    observe: int | None = None,
    trust_code: bool = False,
) -> Forecast:
    """Predict a cell's life.

    Args:
        model: a run's folder, or its predictors; by default the pretrained flagship. The folds of
            a cross-validated run are averaged.
        observe: predict as if the test had stopped at this cycle.
    """
    if model is None or isinstance(model, str | Path):
        model = load_predictors(model or PRETRAINED, trust_code)
    if observe is not None:
        check_count("observe", observe)
        if observe > cell.last_cycle:
            raise UserError(
                f"{cell.id} has {cell.last_cycle} cycles, fewer than the {observe} to observe."
            )
        ended = cell.cycle_life is not None and cell.cycle_life <= observe
        cell = replace(
            cell, record=cell.view(observe), cycle_life=cell.cycle_life if ended else None
        )
    cycle = _cycle_to_see(cell, model[0], observe)
    samples = collect(model[0].method.seen_input, [cell], lambda _: np.array([cycle]))

    answers = [predictor.predict(samples) for predictor in model]
    rows = [
        table[(table["seed"] == "all") & (table["output"] == "cycle_life")] for table, _ in answers
    ]
    said = np.exp(
        np.log([row[["prediction", "lower", "upper"]].iloc[0] for row in rows]).mean(axis=0)
    )
    survived = cell.cycle_life - 1 if cell.cycle_life else cell.last_cycle
    life, lower, upper = (
        np.full(3, cell.cycle_life) if cell.cycle_life else np.maximum(said, survived + 1)
    )

    # A cell is like the training cells if it is like those of any one fold.
    differences = min(
        (p.domain.differences(cell.view(cycle), samples.x[0], cycle) for p in model), key=len
    )
    if not cell.cycle_life and survived >= said[2]:
        differences.append(
            f"it has outlived its whole interval, which ended at {said[2]:.0f} cycles"
        )
    warnings = []
    if differences:
        warnings.append(
            "Do not trust this prediction: the cell is unlike those that the model was trained on. "
            f"Its differences: {'; '.join(differences)}. {_TRAIN_YOUR_OWN}"
        )
    warnings += _remarks(cell, model[0], samples, survived, said)

    shapes = [
        (p, encoded[0], row["prediction"].item())
        for p, (_, encoded), row in zip(model, answers, rows, strict=True)
    ]
    return Forecast(
        id=cell.id,
        observed_cycles=cycle,
        survived_cycles=survived,
        cycle_life=float(life),
        lower=float(lower),
        upper=float(upper),
        remaining_cycles=0.0 if cell.cycle_life else float(life - survived),
        reached_end_of_life=cell.cycle_life is not None,
        predicted_cycle_life=float(said[0]),
        nominal_ah=cell.record.nominal_ah,
        in_distribution=not differences,
        warnings=[*warnings, *cell.notes],
        curve=_curve(
            shapes, samples.anchors[0], said if cell.cycle_life else np.array([life, lower, upper])
        ),
    )


def _cycle_to_see(cell: Cell, predictor: Predictor, observe: int | None) -> int:
    """The cycle that the model was built for, or the nearest to it that the cell has."""
    input, wanted = predictor.method.seen_input, predictor.sampling.observe
    first, last = (int(cycle) for cycle in predictor.domain.cycles[[0, -1]])
    have = cell.record.cycles_with(input.needs)
    needed = input.min_cycles if wanted == "first" else max(first, input.min_cycles)
    if cell.last_cycle >= needed and not len(have):
        raise UserError(
            f"{cell.id} has no {KINDS[input.needs]}, which {predictor.method.name} needs."
        )
    if observe is not None and observe > last:
        raise UserError(
            f"The model was trained up to cycle {last}, so it cannot observe {observe}."
        )
    cycles = np.arange(
        needed, min(cell.last_cycle, (cell.cycle_life or np.inf) - 1, last) + 1, dtype=int
    )
    usable = cycles[input.can_see(cell.record, cycles)]
    if not len(usable):
        ended = (
            f", and reached its end of life at cycle {cell.cycle_life}" if cell.cycle_life else ""
        )
        raise UserError(
            f"{cell.id} has {len(have)} usable cycles{ended}. This model needs at least {needed} "
            "cycles of a cell that is still alive."
        )
    if observe is not None or wanted == "all":
        return int(usable[-1])
    return int(usable[0] if wanted == "first" else usable[np.abs(usable - int(wanted)).argmin()])


def _remarks(
    cell: Cell, predictor: Predictor, samples: Samples, survived: int, said: np.ndarray
) -> list[str]:
    remarks, cycle = [], int(samples.cycle[0])
    if cell.cycle_life:
        remarks.append(
            f"The record shows the end of life at cycle {cell.cycle_life}, so that is given. "
            f"From {cycle} cycles the model would have said {said[0]:.0f}."
        )
    elif said[0] <= survived:
        remarks.append(f"The model said {said[0]:.0f} cycles, which the cell has already outlived.")
    elif survived > cycle:
        remarks.append(f"The model saw the first {cycle} of {survived} cycles.")
    if cell.simulated:
        remarks.append("This cell is simulated.")
    if predictor.simulated:
        remarks.append("This model was trained on simulated cells, and says nothing of real ones.")
    if np.isnan(said[1]):
        remarks.append(
            "This model has no intervals: it had too few training cells, or none were asked for."
        )
    input, x = predictor.method.seen_input, samples.x[0]
    lacking = np.isnan(x) & np.isfinite(predictor.ensemble.x_scaler.mean)
    if x.ndim == 1 and lacking.any() and input is predictor.method.input:
        names = np.array(input.axes(cell.view(cycle))[0].values, str)[lacking]
        remarks.append(f"The cell has no {name_some(names)}, so the training mean stands in.")
    return remarks


def _curve(
    shapes: list[tuple[Predictor, np.ndarray, float]], anchor: np.void, lives: np.ndarray
) -> dict[str, np.ndarray]:
    """The predicted curve, and the same curve stretched to end at each end of the interval."""
    if not shapes[0][0].method.target.has_curves:
        return {}
    now = anchor["cycle"]
    cycles = np.unique(np.linspace(now, np.nanmax(lives), _CURVE_POINTS).round())

    def ending_at(life: float) -> np.ndarray:
        if np.isnan(life):
            return np.full(len(cycles), np.nan)
        progress = np.minimum((cycles - now) / (life - now), 1)
        curves = [
            predictor.method.target.curves(encoded, anchor, now + progress * (own - now))
            for predictor, encoded, own in shapes
        ]
        return np.mean([curve["discharge_ah"] for curve in curves], axis=0)

    curves = np.array([ending_at(life) for life in lives])
    band = {"lower_ah": curves.min(axis=0), "upper_ah": curves.max(axis=0)}
    return {"cycle": cycles.astype(int), "capacity_ah": curves[0], **band}
