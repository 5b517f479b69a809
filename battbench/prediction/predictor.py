"""A fitted model. Runs, boards, `predict` and `backtest` all ask it, and ask it alike."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import END_OF_LIFE_FRACTION, Cell, Record
from battbench.data.identity import Marks
from battbench.errors import name_some
from battbench.evaluation.metrics import ENSEMBLE
from battbench.inputs.fade import Fade
from battbench.inputs.irregularities import without_excursions
from battbench.inputs.references import choose_references
from battbench.models.distribution import LEVELS, LifeDistribution
from battbench.prediction.moments import latest_cycle, trained_cycle
from battbench.prediction.prediction import FadeCurve, Prediction
from battbench.prediction.saving import (
    FORMAT_VERSION,
    MODEL_FILES,
    fold_folders,
    read_model,
    write_model,
)
from battbench.training.domain import Domain
from battbench.training.ensemble import Ensemble
from battbench.training.forecasting import ForecasterEnsemble
from battbench.training.intervals import Calibration, truth_of
from battbench.training.method import Method
from battbench.training.samples import Samples, Sampling, collect

__all__ = ["FORMAT_VERSION", "MODEL_FILES", "Predictor", "load_predictors", "new_predictor"]

Bounds = dict[str, tuple[np.ndarray, np.ndarray]]
_CURVE_LEVELS, _HIGHEST_LEVEL = 12, 0.985


@dataclass
class Predictor:
    """An ensemble fitted on one set of training cells, with the means to bound its answers.

    This class adapts networks and estimators, which see a cell as one array.

    Attributes:
        ends_of_life: those of its training cells, each a share and what it is a share of.
        training_marks: a few capacities of each training cell of a network, by which fine-tuning
            knows them.
    """

    ensemble: Ensemble
    calibration: Calibration
    domain: Domain
    sampling: Sampling
    training_cells: list[str]
    simulated: bool
    warnings: list[str]
    ends_of_life: tuple[tuple[float, str], ...] = ((END_OF_LIFE_FRACTION, "nominal"),)
    training_marks: tuple[Marks, ...] = ()

    sees_whole_records: ClassVar[bool] = False
    """It takes a record of any length, and references."""

    @property
    def method(self) -> Method:
        return self.ensemble.method

    @property
    def any_end_of_life(self) -> bool:
        return getattr(self.method.model, "any_end_of_life", False)

    def cycle_to_see(self, cell: Cell, observe: int | None = None) -> int | None:
        """The cycle at which it sees a user's cell, or a `UserError` that says why it cannot."""
        return trained_cycle(cell, self.method, self.sampling, self.domain.cycles, observe)

    def forecast(
        self, view: Record, references: Sequence[Cell] = (), name: str = "", cycle: int = 0
    ) -> Prediction:
        """The distribution of the life of a cell that is alive at the end of `view`, and its curve.

        Args:
            name: the cell's, which helps to find it among its references.
            cycle: the present one, if that is later than the view's last.
        """
        cycle, input = cycle or int(view.cycle[-1]), self.method.seen_input
        samples = collect(input, [Cell(name, view)], lambda _: np.array([cycle]))
        target, (anchor,), x = self.method.target, samples.anchors, samples.x[0]
        encoded = self.ensemble.encoded(samples.x).mean(axis=0)
        life = target.decode(encoded, samples.anchors)["cycle_life"]
        bounds = self.calibration.bounds(self.ensemble, samples, {"cycle_life": life}, LEVELS)
        lower, upper = bounds.get("cycle_life", np.full((2, len(LEVELS), 1), np.nan))

        def curve(share: float, progress: np.ndarray) -> np.ndarray:
            cycles = cycle + progress * (life[0] - cycle)
            return target.curves(encoded[0], anchor, cycles)["discharge_ah"]

        notes = tuple(Note.warning("training_cells", text) for text in self.warnings)
        lacking = np.isnan(x) & np.isfinite(self.ensemble.x_scaler.mean)
        if x.ndim == 1 and lacking.any() and input is self.method.input:
            names = name_some(np.array(input.axes(view)[0].values, str)[lacking])
            text = f"The cell has no {names}, so the training mean stands in."
            notes = (Note.info("input_lacking", text), *notes)
        return Prediction(
            LifeDistribution.of_intervals(life[0], lower[:, 0], upper[:, 0]),
            curve if target.has_curves else None,
            notes=notes,
            differences=tuple(self.domain.differences(view, x, cycle)),
        )

    def predict(
        self, samples: Samples, references: Sequence[Cell] = ()
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """Many forecasts at once, for a run, with their 90% intervals.

        Returns:
            A row per sample, seed and output, and the ensemble's encoded answer for each sample.
        """
        target = self.method.target
        members, bounds = self._members_and_bounds(samples, references)
        encoded = members.mean(axis=0)
        answer = target.decode(encoded, samples.anchors)
        truth = truth_of(self.ensemble, samples)
        by_seed = {ENSEMBLE: answer} | {
            str(seed): target.decode(own, samples.anchors)
            for seed, own in zip(self.method.seeds, members, strict=True)
        }
        where = {
            "cell": np.array([cell.id for cell in samples.rows], object)[samples.cell_number],
            "cycle": samples.cycle.astype(int),
        }
        tables = []
        for seed, outputs in by_seed.items():
            for output in outputs:
                lower, upper = (
                    bounds[output] if seed == ENSEMBLE and output in bounds else [np.nan] * 2
                )
                values = {"truth": truth[output], "prediction": outputs[output]}
                row = {"seed": seed, "output": output, **values, "lower": lower, "upper": upper}
                tables.append(pd.DataFrame(where | row))
        # There is no answer for an output that training had no label for, or that starts from a
        # measurement which the cell lacks.
        return pd.concat(tables).dropna(subset="prediction", ignore_index=True), encoded

    def _members_and_bounds(
        self, samples: Samples, references: Sequence[Cell]
    ) -> tuple[np.ndarray, Bounds]:
        members = self.ensemble.encoded(samples.x)
        answer = self.method.target.decode(members.mean(axis=0), samples.anchors)
        return members, self.calibration.bounds(self.ensemble, samples, answer)

    def save(self, folder: Path, folds: int = 1) -> None:
        """`folds` is how many its run has, so that the loss of one is noticed."""
        write_model(Path(folder), vars(self), folds)

    @classmethod
    def load(cls, folder: Path, trust_code: bool = False) -> "Predictor":
        """Load what `save` wrote. Classes from outside battbench load only with `trust_code`."""
        return new_predictor(**read_model(Path(folder), trust_code))


class ForecasterPredictor(Predictor):
    """A `Forecaster`, which is given the cleaned record and the references that suit it."""

    ensemble: ForecasterEnsemble
    sees_whole_records = True

    def cycle_to_see(self, cell: Cell, observe: int | None = None) -> int | None:
        return latest_cycle(cell)

    def forecast(
        self, view: Record, references: Sequence[Cell] = (), name: str = "", cycle: int = 0
    ) -> Prediction:
        view, ensemble = without_excursions(view), self.ensemble
        chosen = choose_references(view, references, name)
        members = ensemble.lives(view, chosen.cells, cycle)
        life = LifeDistribution.averaged(members)
        return Prediction(
            life,
            self._curve(view, chosen.cells, life) if self.any_end_of_life else None,
            tuple(cell.id for cell in chosen.cells),
            (*ensemble.model.validity(ensemble.states[0], view, life), *chosen.notes),
            members=tuple(member.median for member in members),
        )

    def _members_and_bounds(
        self, samples: Samples, references: Sequence[Cell]
    ) -> tuple[np.ndarray, Bounds]:
        found = [self.forecast(view, references, c.id, at) for c, view, at in samples.views()]
        lower, upper = np.transpose([one.life.interval() for one in found])
        return np.log([one.members for one in found]).T[..., None], {"cycle_life": (lower, upper)}

    def _curve(self, view: Record, references: Sequence[Cell], life: LifeDistribution) -> FadeCurve:
        """The forecast for each level of health on the way, so that it ends at the life."""
        now, model = view.cycle[-1], self.ensemble.model

        @functools.cache  # A run never asks for it.
        def on_the_way() -> tuple[np.ndarray, list[LifeDistribution]]:
            now_ah = max(Fade.of(view).now().health_now[0] * view.first_ah, view.end_of_life_ah)
            levels_ah = np.linspace(now_ah, view.end_of_life_ah, _CURVE_LEVELS + 1)[1:-1]
            levels_ah = levels_ah[levels_ah <= _HIGHEST_LEVEL * view.first_ah]
            states = self.ensemble.states if len(levels_ah) else []
            members = [model.passing(state, view, references, levels_ah) for state in states]
            passing = [LifeDistribution.averaged(own) for own in zip(*members, strict=True)]
            return np.r_[now_ah, levels_ah, view.end_of_life_ah], [*passing, life]

        def curve(share: float, progress: np.ndarray) -> np.ndarray:
            capacity_ah, passing = on_the_way()
            ahead = np.maximum([one.quantile(share) - now for one in passing], 1)
            ahead = np.minimum.accumulate(ahead[::-1])[::-1]
            return np.interp(progress, np.r_[0, ahead / ahead[-1]], capacity_ah)

        return curve


def new_predictor(ensemble: Ensemble, *arguments: Any, **fields: Any) -> Predictor:
    kind = ForecasterPredictor if isinstance(ensemble, ForecasterEnsemble) else Predictor
    return kind(ensemble, *arguments, **fields)


def load_predictors(folder: Path | str, trust_code: bool = False) -> list[Predictor]:
    """The predictor of each fold, from a run's folder, its `model` folder or one fold's."""
    return [Predictor.load(fold, trust_code) for fold in fold_folders(Path(folder).expanduser())]
