"""A cell's answer from a model that was trained to see it at certain cycles, as `flagship` was."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from battbench.cell import KINDS, NOMINAL_INFERRED, Cell
from battbench.data.life import measured_life
from battbench.errors import UserError, name_some
from battbench.prediction.answer import Forecast, standing_remarks
from battbench.prediction.predictor import Predictor
from battbench.training.samples import Samples, collect

_CURVE_POINTS = 101
_SAME_PRODUCT = 0.1
"""A first capacity within this share of the training cells' nominal one may be the same cell."""
_RECENT_CYCLES, _MIN_RECENT_CYCLES = 20, 5
_NEAR_THE_END, _BAND_MARGIN = 0.1, 0.02
"""Shares of nominal capacity: above the end of life, and beyond the band."""
_TRAIN_YOUR_OWN = (
    "Use --model general, or train on cells like it: battbench run model=flagship data=folder "
    "data.path=CELLS hydra.run.dir=RUN, then battbench predict --model RUN."
)


def predict_early(
    cell: Cell, model: Sequence[Predictor], observe: int | None, formation: int
) -> tuple[Forecast, list[str]]:
    """The forecast, and the ways in which the cell is unlike the training cells.

    `cell` is without its `formation` cycles. They are added to the cycles that messages name.
    """
    cycle = _cycle_to_see(cell, model[0], observe)
    samples = collect(model[0].method.seen_input, [cell], lambda _: np.array([cycle]))

    answers = [predictor.predict(samples) for predictor in model]
    rows = [
        table[(table["seed"] == "all") & (table["output"] == "cycle_life")] for table, _ in answers
    ]
    by_fold = pd.concat(rows)[["prediction", "lower", "upper"]]
    said = np.exp(np.log(by_fold).mean().to_numpy())  # Of the folds that have each.
    said[1:] = np.minimum(said[1], said[0]), np.maximum(said[2], said[0])
    survived = cell.cycle_life - 1 if cell.cycle_life else cell.last_cycle
    life, lower, upper = (
        np.full(3, cell.cycle_life) if cell.cycle_life else np.maximum(said, survived + 1)
    )

    # A cell is like the training cells if it is like those of any one fold.
    differences = min(
        (p.domain.differences(cell.view(cycle), samples.x[0], cycle) for p in model), key=len
    )
    shapes = [
        (predictor, encoded[0], row["prediction"].item())
        for predictor, (_, encoded), row in zip(model, answers, rows, strict=True)
    ]
    conflict = (
        ""
        if cell.cycle_life
        else _conflict(cell, cycle, said, _curve(shapes, samples.anchors[0], said), formation)
    )
    doubts = [conflict] if conflict else []
    if differences:
        doubts.append(
            "The cell is unlike those that the model was trained on: "
            f"{'; '.join(differences)}. {_TRAIN_YOUR_OWN}"
        )
    warnings = [f"Do not trust this prediction. {' '.join(doubts)}"] if doubts else []
    warnings += _remarks(cell, model[0], samples, survived, said, formation) + model[0].warnings
    forecast = Forecast(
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
        in_distribution=not doubts,
        warnings=[*warnings, *cell.notes],
        curve=_curve(
            shapes, samples.anchors[0], said if cell.cycle_life else np.array([life, lower, upper])
        ),
        model=model[0].method.name,
        end_of_life_ah=cell.end_of_life_ah,
    )
    return forecast, differences


def with_likely_nominal(cell: Cell, predictor: Predictor) -> Cell:
    """Without a rated capacity, take the training cells' if this looks like the same product.

    A model reads capacities as shares of the nominal one. The first capacity in its place would
    make every cell look perfect, and shift the answer in silence.
    """
    low_ah, high_ah = predictor.domain.ranges[0]
    alike = low_ah == high_ah and abs(cell.record.nominal_ah / low_ah - 1) <= _SAME_PRODUCT
    if "nominal_ah" not in cell.inferred or not alike:
        return cell
    note = (
        f"No nominal capacity was given, so that of the model's training cells, {low_ah:g} Ah, is "
        "assumed. The life depends on it: set it with --nominal-ah."
    )
    notes = note, *(one for one in cell.notes if one.code != NOMINAL_INFERRED)
    record, life = replace(cell.record, nominal_ah=float(low_ah)), cell.cycle_life
    if "cycle_life" in cell.inferred:
        life = measured_life(replace(cell, record=record).without_formation().record)
        life = life and life + cell.formation_cycles
    return replace(cell, record=record, cycle_life=life, notes=notes, inferred=())


def _conflict(
    cell: Cell, seen: int, said: np.ndarray, curve: dict[str, np.ndarray], formation: int
) -> str:
    """How the cycles after those that the model saw contradict it, if they do."""
    if said[0] <= cell.last_cycle:
        life = said[0] + formation
        return f"The model said {life:.0f} cycles, which the cell has already outlived."
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    later = np.flatnonzero(cycle > seen)[-_RECENT_CYCLES:]
    if len(later) < _MIN_RECENT_CYCLES:
        return ""
    slope, now_ah = np.polyfit(cycle[later] - cell.last_cycle, capacity_ah[later], 1)
    health = now_ah / cell.record.nominal_ah
    state = f"At cycle {cell.last_cycle + formation} its health is {health:.1%}"
    spare_ah, margin_ah = now_ah - cell.end_of_life_ah, _BAND_MARGIN * cell.record.nominal_ah
    remaining = said[0] - cell.last_cycle
    if spare_ah < _NEAR_THE_END * cell.record.nominal_ah and spare_ah <= -slope * remaining / 2:
        return f"{state}, and at its present rate it ends far sooner than predicted."
    if curve and np.isfinite(said).all():
        low_ah, high_ah = (
            np.interp(cell.last_cycle, curve["cycle"], curve[f"{side}_ah"])
            for side in ("lower", "upper")
        )
        if not low_ah - margin_ah <= now_ah <= high_ah + margin_ah:
            return f"{state}, which is outside the predicted band."
    return ""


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
    if wanted == "faded":
        return _moment_to_see(cell, predictor)
    if observe is not None and observe > last:
        raise UserError(
            f"The model was trained up to cycle {last}, so it cannot observe {observe}."
        )
    cycles = np.arange(
        needed, min(cell.last_cycle, (cell.cycle_life or np.inf) - 1, last) + 1, dtype=int
    )
    usable = cycles[input.can_see(cell.record, cycles)]
    if len(have) and have[0] > last:
        raise UserError(
            f"{cell.id} begins at cycle {have[0]}, and this model needs cycles up to {last}."
        )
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


def _moment_to_see(cell: Cell, predictor: Predictor) -> int:
    if not len(moment := predictor.sampling.observed(cell, predictor.method.seen_input)):
        raise UserError(
            f"This model sees a cell when it has lost {predictor.sampling.faded:.0%} of the way to "
            f"its end of life, and {cell.id} has no such measurement. Use --model general."
        )
    return int(moment[0])


def _remarks(
    cell: Cell,
    predictor: Predictor,
    samples: Samples,
    survived: int,
    said: np.ndarray,
    formation: int,
) -> list[str]:
    remarks, cycle = [], int(samples.cycle[0])
    if cell.cycle_life:
        remarks.append(
            f"The record shows the end of life at cycle {cell.cycle_life + formation}, so that "
            f"is given. From {cycle} cycles the model would have said {said[0] + formation:.0f}."
        )
    elif survived > cycle:
        remarks.append(f"The model saw the first {cycle} of {survived} cycles.")
    remarks += standing_remarks(cell, predictor, said)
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
