"""One run, start to finish: split, fit, predict. Scores and reports follow from the predictions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from battbench.cell import Cell
from battbench.errors import MismatchError, UserError, name_some
from battbench.evaluation.conformal import MIN_CELLS
from battbench.evaluation.curves import curve_rows, curve_table
from battbench.evaluation.metrics import PREDICTION_COLUMNS
from battbench.evaluation.references import draw_references
from battbench.evaluation.splits import Fold, Split
from battbench.prediction.predictor import Predictor
from battbench.prediction.result import Result
from battbench.runs.caveats import caveats, survivor_bias
from battbench.runs.compatibility import adapted_to
from battbench.runs.numbering import in_file_numbering
from battbench.training.fitting import Plan, fit_folds
from battbench.training.forecasting import is_forecaster, whole_fades
from battbench.training.method import Method
from battbench.training.samples import collect
from battbench.training.tasks import FitLog
from battbench.training.tuning import Tuning, tune


def run_experiment(
    method: Method, cells: Sequence[Cell], split: Split, plan: Plan, tuning: Tuning | None = None
) -> Result:
    """Fit `method` on the training cells of each fold, and predict every cell."""
    if repeated := [name for name, count in Counter(c.id for c in cells).items() if count > 1]:
        raise UserError(f"Cells need different names, and these repeat: {name_some(repeated)}.")
    sampling, as_given = plan.sampling, list(cells)
    cells = [cell.without_formation() for cell in as_given]
    method = adapted_to(method, cells, sampling, plan.interval)
    folds, references = draw_references(
        split(cells), plan.references, (split.seed, method.seeds[0])
    )
    given = [[cell for part in own.values() for cell in part] for own in references]
    if not is_forecaster(method):  # Any other model can only learn from them.
        folds = [replace(f, train=f.train + own) for f, own in zip(folds, given, strict=True)]
    if plan.start:
        plan.start.check(method, cells, sampling)
    plan = replace(plan, by_protocol=split.name == "protocol", by_lab=split.name in ("lab", "none"))

    input = method.seen_input
    tested = [cell for fold in folds for part in fold.test.values() for cell in part]
    if tested and not any(len(sampling.observed(cell, input)) for cell in tested):
        raise MismatchError(f"No test cell can be seen alive at observe={sampling.observe}.")

    if plan.start and (seen := [cell.id for cell in tested if cell.id in plan.start.cells]):
        raise UserError(
            f"The run to fine-tune was trained on cells that would be tested: {name_some(seen)}.\n"
            "Use other cells, rename them if they only share a name, or use split=none."
        )

    log, notes = FitLog(), caveats(method, cells, sampling)
    notes += _reference_notes(method, given)
    training = dict(enumerate(fold.train for fold in folds))
    if tuning and tuning.trials and tuning.space:
        fitted = []
        for index, train in training.items():
            tuned, note = tune(method, train, plan, tuning, f"fold{index}")
            fitted += fit_folds(tuned, {index: train}, plan, log)
            notes.append(note)
    else:
        fitted = fit_folds(method, training, plan, log)
        notes += [f"{method.name} has nothing to tune."] if tuning and tuning.trials else []
    earlier = plan.start.cells if plan.start else []
    predictors = [
        Predictor(
            fit.ensemble,
            fit.calibration,
            fit.domain,
            sampling,
            training_cells=list(dict.fromkeys([*earlier, *(cell.id for cell in fold.train)])),
            simulated=any(c.simulated for c in fold.train)
            or bool(plan.start and plan.start.simulated),
            warnings=[] if is_forecaster(method) else survivor_bias(fold.train),
            ends_of_life=tuple(
                sorted({(c.record.end_of_life, c.record.end_of_life_of) for c in fold.train})
            ),
        )
        for fold, fit in zip(folds, fitted, strict=True)
    ]

    predictions, curves = _predict(predictors, folds, references, cells)
    notes += [text for predictor in predictors for text in predictor.warnings][:1]
    unbounded = predictions.query("seed == 'all' and output == 'cycle_life'")["lower"].isna()
    if plan.interval.method != "none" and unbounded.any():
        which = (
            "There are no intervals"
            if unbounded.all()
            else "Coverage is only of the folds that have intervals"
        )
        notes.append(f"{which}: they take {MIN_CELLS} training cells of known life in a fold.")
    predictions, curves = (in_file_numbering(table, as_given) for table in (predictions, curves))
    return Result(as_given, predictions, curves, predictors, log, notes)


def _reference_notes(method: Method, given: Sequence[Sequence[Cell]]) -> list[str]:
    names = [cell.id for own in given for cell in own]
    use = "given whole" if is_forecaster(method) else "trained on"
    return [f"References, {use} and not scored: {', '.join(names)}."] if names else []


def _predict(
    predictors: Sequence[Predictor],
    folds: Sequence[Fold],
    references: Sequence[dict[str, list[Cell]]],
    all_cells: Sequence[Cell],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables, curves, seen, observed = [], [], None, None
    for index, (predictor, fold) in enumerate(zip(predictors, folds, strict=True)):
        target, input = predictor.method.target, predictor.method.seen_input
        if observed is None or input != seen:  # A search may give each fold an input of its own.
            seen, observed = (
                input,
                collect(input, all_cells, partial(predictor.sampling.observed, input=input)),
            )
        for part, cells in {"train": fold.train, **fold.test}.items():
            samples = observed.of(cells)
            if not samples.rows:
                continue
            fades = whole_fades(references[index].get(part, []))
            table, encoded = predictor.predict(samples, list(fades.values()))
            tables.append(table.assign(fold=index, part=part))
            for cell, rows in samples.rows.items() if target.has_curves else ():
                blocks = curve_rows(target, cell, encoded[rows], samples.anchors[rows])
                curves += [block | {"fold": index, "part": part} for block in blocks]
    return pd.concat(tables, ignore_index=True)[list(PREDICTION_COLUMNS)], curve_table(curves)
