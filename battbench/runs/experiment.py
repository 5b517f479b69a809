"""One run, start to finish: split, fit, predict. Scores and reports follow from the predictions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from battbench.cell import Cell
from battbench.data.identity import Marks
from battbench.errors import MismatchError, check_cell_names
from battbench.evaluation.conformal import MIN_CELLS
from battbench.evaluation.curves import curve_rows, curve_table
from battbench.evaluation.metrics import PREDICTION_COLUMNS
from battbench.evaluation.references import Asked, questions_of
from battbench.evaluation.splits import Split
from battbench.inputs.base import Input
from battbench.prediction.predictor import Predictor, new_predictor
from battbench.prediction.result import Result
from battbench.runs.caveats import caveats, survivor_bias
from battbench.runs.compatibility import adapted_to
from battbench.runs.numbering import in_file_numbering
from battbench.training.fitting import Fit, Plan, fit_folds
from battbench.training.method import Method
from battbench.training.samples import Samples, collect
from battbench.training.tasks import FitLog
from battbench.training.tuning import Tuning, tune


def run_experiment(
    method: Method, cells: Sequence[Cell], split: Split, plan: Plan, tuning: Tuning | None = None
) -> Result:
    """Fit `method` on the training cells of each fold, and predict every cell."""
    return Experiment(method, cells, split, plan, tuning).result()


class Experiment:
    """A run. It can be repeated with other references, and then fits again only if it must."""

    def __init__(
        self, method: Method, cells: Sequence[Cell], split: Split, plan: Plan, tuning: Tuning | None
    ) -> None:
        check_cell_names(cell.id for cell in cells)
        self.as_given, self.split, self.tuning = list(cells), split, tuning
        self.cells = [cell.without_formation() for cell in cells]
        self.plan = replace(
            plan,
            sampling=plan.sampling.settled(self.cells),
            by_protocol=split.name == "protocol",
            by_lab=split.name in ("lab", "none"),
        )
        self.method = adapted_to(method, self.cells, self.plan.sampling, plan.interval)
        if plan.start:
            plan.start.check(self.method, self.cells, self.plan.sampling)
        self.log, self.predictors = FitLog(), list[Predictor]()
        self._training: list[list[Cell]] = []
        self._search_notes: list[str] = []
        self._observed: tuple[Input, Samples] | None = None

    def result(self) -> Result:
        questions = self._fitted(self.plan.references, self.split.seed)
        # In a running test, training cells are never seen at the cut.
        is_running = self.plan.sampling.observe == "running"
        trained = [[] if is_running else [Asked("train", own, [])] for own in self._training]
        predictions, curves = self._predict(
            [a + b for a, b in zip(trained, questions, strict=True)]
        )
        notes = caveats(self.method, self.cells, self.plan.sampling)
        notes += self._reference_notes(questions) + self._search_notes
        notes += [text for predictor in self.predictors for text in predictor.warnings][:1]
        unbounded = predictions.query("seed == 'all' and output == 'cycle_life'")["lower"].isna()
        if self.plan.interval.method != "none" and unbounded.any():
            which = (
                "There are no intervals"
                if unbounded.all()
                else "Coverage is only of the folds that have intervals"
            )
            notes.append(f"{which}: they take {MIN_CELLS} training cells of known life in a fold.")
        return Result(self.as_given, predictions, curves, self.predictors, self.log, notes)

    def test_predictions(self, references: int, seed: int) -> pd.DataFrame:
        """Those of the run with these `references` and this `split.seed`."""
        return self._predict(self._fitted(references, seed))[0]

    def _fitted(self, references: int | str, seed: int) -> list[list[Asked]]:
        """Fit a predictor for each fold, and return what each is to be asked."""
        method, sampling = self.method, self.plan.sampling
        folds = replace(self.split, seed=seed)(self.cells)
        questions = questions_of(folds, references, (seed, method.seeds[0]), sampling.cut_at)
        tested = [cell for own in questions for asked in own for cell in asked.cells]
        if tested and not any(len(sampling.observed(cell, method.seen_input)) for cell in tested):
            raise MismatchError(f"No test cell can be seen alive at observe={sampling.observe}.")
        if self.plan.start:
            self.plan.start.check_unseen(tested)
        # Any model but a forecaster can only learn from references.
        training = [
            fold.train + ([] if method.is_forecaster else [c for one in own for c in one.unscored])
            for fold, own in zip(folds, questions, strict=True)
        ]
        if training != self._training:
            self._training, self.log = training, FitLog()
            self.predictors = list(map(self._predictor, self._fits(), training))
        return questions

    def _fits(self) -> list[Fit]:
        method, plan, tuning = self.method, self.plan, self.tuning
        if not (tuning and tuning.trials and tuning.space):
            is_asked = bool(tuning and tuning.trials)
            self._search_notes = [f"{method.name} has nothing to tune."] * is_asked
            return fit_folds(method, dict(enumerate(self._training)), plan, self.log)
        fits, self._search_notes = [], []
        for index, train in enumerate(self._training):
            tuned, note = tune(method, train, plan, tuning, f"fold{index}")
            fits += fit_folds(tuned, {index: train}, plan, self.log)
            self._search_notes.append(note)
        return fits

    def _predictor(self, fit: Fit, train: Sequence[Cell]) -> Predictor:
        start = self.plan.start
        marked = train if self.method.is_network else ()
        marks = [
            *(start.marks if start else ()),
            *(Marks.of(c.id, c.record).thinned() for c in marked),
        ]
        return new_predictor(
            *fit,
            self.plan.sampling,
            training_cells=list(
                dict.fromkeys([*(start.cells if start else ()), *(c.id for c in train)])
            ),
            simulated=any(cell.simulated for cell in train) or bool(start and start.simulated),
            warnings=[] if self.method.is_forecaster else survivor_bias(train),
            ends_of_life=tuple(
                sorted({(c.record.end_of_life, c.record.end_of_life_of) for c in train})
            ),
            training_marks=tuple(marks),
        )

    def _reference_notes(self, questions: Sequence[Sequence[Asked]]) -> list[str]:
        if self.plan.references == "all":
            return ["References were the others of a cell's fold and experiment, as they stood."]
        names = [cell.id for own in questions for asked in own for cell in asked.references]
        use = "given whole" if self.method.is_forecaster else "trained on"
        return [f"References, {use} and not scored: {', '.join(names)}."] if names else []

    def _predict(self, questions: Sequence[Sequence[Asked]]) -> tuple[pd.DataFrame, pd.DataFrame]:
        tables, curves = [], []
        for index, (predictor, own) in enumerate(zip(self.predictors, questions, strict=True)):
            target = predictor.method.target
            for part, cells, references in own:
                if not (samples := self._samples(predictor.method.seen_input).of(cells)).rows:
                    continue
                table, encoded = predictor.predict(samples, references)
                tables.append(table.assign(fold=index, part=part))
                for cell, rows in samples.rows.items() if target.has_curves else ():
                    blocks = curve_rows(target, cell, encoded[rows], samples.anchors[rows])
                    curves += [block | {"fold": index, "part": part} for block in blocks]
        lives = pd.concat(tables, ignore_index=True)[list(PREDICTION_COLUMNS)]
        return in_file_numbering(lives, self.as_given), in_file_numbering(
            curve_table(curves), self.as_given
        )

    def _samples(self, input: Input) -> Samples:
        """A search may give each fold an input of its own."""
        if self._observed is None or self._observed[0] != input:
            cycles_of = partial(self.plan.sampling.observed, input=input)
            self._observed = input, collect(input, self.cells, cycles_of)
        return self._observed[1]
