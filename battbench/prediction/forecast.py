"""`predict`: chooses a model for a cell, and answers in the numbering of the cell's own file."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from battbench.base.cache import PACKAGE_DIR
from battbench.cell import Cell
from battbench.data.life import with_end_of_life
from battbench.errors import UserError, check_count, name_some, unknown_name
from battbench.prediction.answer import Forecast
from battbench.prediction.early_cycles import predict_early, with_likely_nominal
from battbench.prediction.predictor import Predictor, load_predictors
from battbench.prediction.whole_record import predict_from_record
from battbench.training.forecasting import is_forecaster

__all__ = ["PRETRAINED", "Forecast", "load_model", "predict", "with_likely_nominal"]

PRETRAINED = PACKAGE_DIR / "pretrained"
SHIPPED = {"flagship": PRETRAINED, "general": PRETRAINED / "general"}
_YOUNG_SHARE = 0.5
"""A cell is young until it has lived this share of the life that `flagship` gives it."""


def predict(
    cell: Cell,
    model: str | Path | Sequence[Predictor] | None = None,
    observe: int | None = None,
    trust_code: bool = False,
    *,
    references: Sequence[Cell] = (),
    end_of_life: float | None = None,
    end_of_life_of: str | None = None,
) -> Forecast:
    """Predict a cell's life.

    Args:
        model: `general`, `flagship`, a run's folder, or its predictors, whose folds are averaged.
            By default it is `flagship` for a young cell like those that it knows, else `general`.
        observe: let the model see this many cycles, and ignore the later ones altogether.
        trust_code: let a run's model name classes from outside battbench.
        references: finished or older cells of the same kind, which sharpen `general`'s forecast.
        end_of_life: the share of the capacity under which life ends; by default the cell's own.
        end_of_life_of: `nominal` or `first`: what that is a share of.
    """
    cell = with_end_of_life(cell, end_of_life, end_of_life_of)
    references = [references] if isinstance(references, Cell) else list(references)
    if not all(isinstance(one, Cell) for one in references):
        raise TypeError('references are cells, such as battbench.load("folder", path=...) gives')
    if model is None:
        return _by_the_better_model(cell, observe, references)
    predictors = load_model(model, trust_code) if isinstance(model, str | Path) else model
    return replace(_by(predictors, cell, observe, references)[0], reason="it was asked for")


def load_model(model: str | Path, trust_code: bool = False) -> list[Predictor]:
    """A shipped model by its name, or a run's by its folder. A `Path` is always a folder."""
    if isinstance(model, str) and model in SHIPPED:
        return _shipped(model)
    if isinstance(model, str) and model.isidentifier() and not Path(model).exists():
        raise UserError(f"{unknown_name('model', model, SHIPPED)} Or give the folder of a run.")
    return load_predictors(model, trust_code)


@functools.cache
def _shipped(name: str) -> list[Predictor]:
    return load_predictors(SHIPPED[name])


def _by_the_better_model(cell: Cell, observe: int | None, references: Sequence[Cell]) -> Forecast:
    reason, second_opinion = _against_flagship(cell, references), []
    if not reason:
        try:
            early, differences = _by(_shipped("flagship"), cell, observe, (), at_most=True)
        except UserError:
            reason = "it lacks the early discharge curves that flagship needs"
        else:
            if differences:
                reason = f"it is unlike the cells that flagship knows: {differences[0]}"
            elif early.reached_end_of_life:
                reason = "it has ended"
            elif not early.in_distribution:
                reason = "its later cycles contradict flagship"
            elif early.survived_cycles <= _YOUNG_SHARE * early.cycle_life:
                return replace(early, reason="it is young, and like the cells that flagship knows")
            else:
                reason = "it is no longer young, and flagship sees only its first cycles"
                second_opinion.append(
                    f"From the first {early.observed_cycles} cycles, flagship says "
                    f"{early.cycle_life:.0f} ({early.lower:.0f} to {early.upper:.0f})."
                )
    forecast = _by(_shipped("general"), cell, observe, references)[0]
    return replace(forecast, reason=reason, warnings=forecast.warnings + second_opinion)


def _against_flagship(cell: Cell, references: Sequence[Cell]) -> str:
    """Why `flagship` need not be tried, if that is so."""
    record = cell.record
    if references:
        return "references were given"
    if "discharge_curves" not in record.kinds or record.check_ups:
        return "it has no discharge curve of each cycle, which flagship needs"
    if (record.end_of_life, record.end_of_life_of) not in _shipped("flagship")[0].ends_of_life:
        return f"flagship knows no life to {record.end_of_life_text}"
    return ""


def _by(
    model: Sequence[Predictor],
    cell: Cell,
    observe: int | None,
    references: Sequence[Cell],
    at_most: bool = False,
) -> tuple[Forecast, list[str]]:
    """The forecast, and how the cell is unlike the model's training cells.

    With `at_most`, a model that cannot see as many as `observe` cycles sees what it can.
    """
    if is_forecaster(model[0].method):
        seen = _cut(cell.without_formation(), observe)
        forecast = predict_from_record(seen, model, references, cell.formation_cycles)
        differences: list[str] = []
    else:
        _check_can_answer(model[0], cell, references)
        seen = _cut(with_likely_nominal(cell, model[0]).without_formation(), observe)
        if at_most and observe and observe > model[0].domain.cycles[-1]:
            observe = None
        forecast, differences = predict_early(seen, model, observe, cell.formation_cycles)
    forecast = replace(forecast, group=cell.group, axis=cell.record.axis)
    return forecast.later_by(cell.formation_cycles), differences


def _check_can_answer(predictor: Predictor, cell: Cell, references: Sequence[Cell]) -> None:
    name, record = predictor.method.name, cell.record
    if references:
        raise UserError(f"{name} takes no references. Leave them out, or use --model general.")
    if (record.end_of_life, record.end_of_life_of) not in predictor.ends_of_life:
        known = name_some(f"{100 * share:g}% of the {of}" for share, of in predictor.ends_of_life)
        raise UserError(
            f"{name} was trained on lives to {known} capacity, not to {record.end_of_life_text}. "
            "Set --end-of-life and --end-of-life-of to that, or use --model general."
        )


def _cut(cell: Cell, observe: int | None) -> Cell:
    """The cell as it stood after `observe` cycles."""
    if observe is None:
        return cell
    check_count("observe", observe)
    if observe > cell.last_cycle:
        raise UserError(
            f"{cell.id} has {cell.last_cycle} ordinary cycles, fewer than the {observe} to observe."
        )
    view = cell.view(observe)
    # Between check-ups, an end of life is known only once the next has shown it.
    known_to = view.cycle.max(initial=0) if view.check_ups else observe
    ended = cell.cycle_life is not None and cell.cycle_life <= known_to
    return replace(cell, record=view, cycle_life=cell.cycle_life if ended else None)
