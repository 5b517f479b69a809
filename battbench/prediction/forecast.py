"""`predict`: chooses a model for a cell, and answers in the numbering of the cell's own file."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from battbench.base.cache import PACKAGE_DIR
from battbench.base.notes import Note
from battbench.cell import NOMINAL_INFERRED, Cell
from battbench.data.identity import KnownCells, Marks
from battbench.data.life import measured_life, with_end_of_life
from battbench.errors import UserError, check_count, name_some, unknown_name
from battbench.models.distribution import LEVEL, check_level
from battbench.prediction.answer import Forecast
from battbench.prediction.answering import answer
from battbench.prediction.prediction import Prediction
from battbench.prediction.predictor import Predictor, load_predictors
from battbench.prediction.trust import CONTRADICTED

__all__ = ["PRETRAINED", "Forecast", "load_model", "predict", "predict_life", "with_likely_nominal"]

PRETRAINED = PACKAGE_DIR / "pretrained"
SHIPPED = {"flagship": PRETRAINED, "general": PRETRAINED / "general"}
_SAME_PRODUCT = 0.1
"""A first capacity within this share of the training cells' nominal one may be the same cell."""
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
    level: float = LEVEL,
) -> Forecast:
    """Predict a cell's life.

    Args:
        model: `general`, `flagship`, a run's folder, or its predictors, whose folds are averaged.
            By default it is `flagship` for a young cell like those that it knows, else `general`.
        observe: let the model see this many cycles, and ignore the later ones altogether. If the
            cell is among its references, they are its own test, and are cut there too.
        trust_code: let a run's model name classes from outside battbench.
        references: finished or older cells of the same kind, which sharpen `general`'s forecast.
        end_of_life: the share of the capacity under which life ends; by default the cell's own.
        end_of_life_of: `nominal` or `first`: what that is a share of.
        level: the share of lives that the interval should hold.
    """
    check_level(level)
    cell = with_end_of_life(cell, end_of_life, end_of_life_of)
    references = [references] if isinstance(references, Cell) else list(references)
    if not all(isinstance(one, Cell) for one in references):
        raise TypeError('references are cells, such as battbench.load("folder", path=...) gives')
    if observe is not None and references:
        references = _as_they_stood(tuple(references), cell, observe)
    if model is None:
        return _by_the_better_model(cell, observe, references, level)
    predictors = load_model(model, trust_code) if isinstance(model, str | Path) else model
    return replace(_by(predictors, cell, observe, references, level)[0], reason="it was asked for")


def predict_life(
    cell: Cell, model: Sequence[Predictor], references: Sequence[Cell], level: float
) -> Forecast:
    """The life, interval and trust that `predict` gives, sooner, and with no fade curve."""
    return _by(model, cell, None, references, level, life_alone=True)[0]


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


def _as_they_stood(references: tuple[Cell, ...], cell: Cell, observe: int) -> list[Cell]:
    """References among which the cell itself is are its own test, and had run no longer than it."""
    check_count("observe", observe)
    known, cut = _same_test(references, observe)
    return cut if known.find(Marks.of(cell.id, cell.record)) else list(references)


@functools.lru_cache(maxsize=1)  # The same references serve a whole test.
def _same_test(references: tuple[Cell, ...], observe: int) -> tuple[KnownCells, list[Cell]]:
    known = KnownCells([Marks.of(one.id, one.record) for one in references])
    return known, [one.until(observe + one.formation_cycles) for one in references]


def _by_the_better_model(
    cell: Cell, observe: int | None, references: Sequence[Cell], level: float
) -> Forecast:
    reason, second_opinion = _against_flagship(cell, references), []
    if not reason:
        try:
            early, prediction = _by(_shipped("flagship"), cell, observe, (), level, at_most=True)
        except UserError:
            reason = "it lacks the early discharge curves that flagship needs"
        else:
            if prediction.differences:
                reason = f"it is unlike the cells that flagship knows: {prediction.differences[0]}"
            elif early.reached_end_of_life:
                reason = "it has ended"
            elif any(note.code == CONTRADICTED for note in early.notes):
                reason = "its later cycles contradict flagship"
            elif early.survived_cycles <= _YOUNG_SHARE * early.cycle_life:
                return replace(early, reason="it is young, and like the cells that flagship knows")
            else:
                reason = "it is no longer young, and flagship sees only its first cycles"
                text = (
                    f"From the first {early.observed_cycles} cycles, flagship says "
                    f"{early.cycle_life:.0f} ({early.lower:.0f} to {early.upper:.0f})."
                )
                second_opinion.append(Note.info("second_opinion", text))
    forecast = _by(_shipped("general"), cell, observe, references, level)[0]
    notes, warnings = (*forecast.notes, *second_opinion), [*forecast.warnings, *second_opinion]
    return replace(forecast, reason=reason, notes=notes, warnings=warnings)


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
    level: float,
    at_most: bool = False,
    life_alone: bool = False,
) -> tuple[Forecast, Prediction]:
    """With `at_most`, a model that cannot see as many as `observe` cycles sees what it can."""
    first = model[0]
    _check_can_answer(first, cell, references)
    cell = cell if first.any_end_of_life else with_likely_nominal(cell, first)
    ordinary = _cut(cell.without_formation(), observe)
    if at_most and observe and observe > first.domain.cycles[-1]:
        observe = None
    seen = first.cycle_to_see(ordinary, observe)
    return answer(ordinary, model, seen, references, level, cell.formation_cycles, life_alone)


def with_likely_nominal(cell: Cell, predictor: Predictor) -> Cell:
    """Without a rated capacity, take the training cells' if this looks like the same product.

    A model reads capacities as shares of the nominal one. The first capacity in its place would
    make every cell look perfect, and shift the answer in silence.
    """
    low_ah, high_ah = predictor.domain.ranges[0]
    alike = low_ah == high_ah and abs(cell.record.nominal_ah / low_ah - 1) <= _SAME_PRODUCT
    if "nominal_ah" not in cell.inferred or not alike:
        return cell
    text = (
        f"No nominal capacity was given, so that of the model's training cells, {low_ah:g} Ah, is "
        "assumed. The life depends on it: set it with --nominal-ah."
    )
    others = (note for note in cell.notes if note.code != NOMINAL_INFERRED)
    notes = Note.warning("nominal_assumed", text), *others
    record, life = replace(cell.record, nominal_ah=float(low_ah)), cell.cycle_life
    if "cycle_life" in cell.inferred:
        life = measured_life(replace(cell, record=record).without_formation().record)
        life = life and life + cell.formation_cycles
    return replace(cell, record=record, cycle_life=life, notes=notes, inferred=())


def _check_can_answer(predictor: Predictor, cell: Cell, references: Sequence[Cell]) -> None:
    name, record = predictor.method.name, cell.record
    if references and not predictor.sees_whole_records:
        raise UserError(f"{name} takes no references. Leave them out, or use --model general.")
    is_known = (record.end_of_life, record.end_of_life_of) in predictor.ends_of_life
    if not is_known and not predictor.any_end_of_life:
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
            f"{cell.id} has {cell.last_cycle} ordinary {cell.record.step}s, fewer than the "
            f"{observe} to observe."
        )
    return cell.until(observe)
