"""A fitted pipeline: predict, save, load. A saved one is JSON and safetensors, with no pickle."""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import safetensors.numpy
from safetensors import SafetensorError

from battbench.base.files import atomic_path, write_json
from battbench.errors import UserError
from battbench.evaluation.conformal import Residuals
from battbench.evaluation.metrics import ENSEMBLE
from battbench.evaluation.spread import Spread
from battbench.inputs.fade import Fade
from battbench.models.estimator import State, nest, unnest
from battbench.models.forecaster import life_from
from battbench.targets.base import not_before_now
from battbench.training.domain import Domain
from battbench.training.ensemble import Ensemble
from battbench.training.forecasting import is_forecaster, lives_and_bounds, member_outlooks
from battbench.training.intervals import Calibration, truth_of
from battbench.training.method import Method
from battbench.training.samples import Samples, Sampling
from battbench.training.scaling import Scaler

FORMAT_VERSION = 2
"""Format 1 has no `ends_of_life`, `sampling.faded` or `spread`, and opens with their defaults."""
_FORMAT_1_END_OF_LIFE = ((0.8, "nominal"),)
MODEL_FILES = _DESCRIPTION, _ARRAYS = "predictor.json", "arrays.safetensors"


@dataclass
class Predictor:
    """An ensemble fitted on one set of training cells, with the means to bound its answers.

    Attributes:
        ends_of_life: those of its training cells, each a share and what it is a share of.
    """

    ensemble: Ensemble
    calibration: Calibration
    domain: Domain
    sampling: Sampling
    training_cells: list[str]
    simulated: bool
    warnings: list[str]
    ends_of_life: tuple[tuple[float, str], ...] = _FORMAT_1_END_OF_LIFE

    @property
    def method(self) -> Method:
        return self.ensemble.method

    def predict(
        self, samples: Samples, references: Sequence[Fade] = ()
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """A row per sample, seed and output, and the ensemble's encoded answer for each sample.

        Only a forecaster reads `references`.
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
        self, samples: Samples, references: Sequence[Fade]
    ) -> tuple[np.ndarray, dict[str, tuple[np.ndarray, np.ndarray]]]:
        if not is_forecaster(self.method):
            members = self.ensemble.encoded(samples.x)
            answer = self.method.target.decode(members.mean(axis=0), samples.anchors)
            return members, self.calibration.bounds(self.ensemble, samples, answer)
        outlooks = member_outlooks(self.ensemble, samples.x, references)
        members = np.log([life_from(samples.x, one.log_ratio) for one in outlooks])[..., None]
        lives = lives_and_bounds(outlooks, self.calibration.spread, samples.x, len(references))
        _, lower, upper = not_before_now(lives, samples.anchors)
        return members, {"cycle_life": (lower, upper)}

    def save(self, folder: Path) -> None:
        ensembles = [self.ensemble, *self.calibration.folds]
        arrays = nest("domain", vars(self.domain))
        for index, ensemble in enumerate(ensembles):
            arrays |= nest(f"ensemble{index}", _ensemble_arrays(ensemble))
        if residuals := self.calibration.residuals:
            places = {"cell": residuals.cell, "fold": residuals.fold, "cycle": residuals.cycle}
            arrays |= nest("residuals", places) | nest("errors", residuals.errors)
        if spread := self.calibration.spread:
            arrays |= nest("spread", vars(spread))
        description = {
            "format_version": FORMAT_VERSION,
            "simulated": self.simulated,
            "warnings": self.warnings,
            "ends_of_life": self.ends_of_life,
            "sampling": dataclasses.asdict(self.sampling),
            "input_shape": self.ensemble.input_shape,
            "training_cells": self.training_cells,
            "dropout_rates": self.calibration.dropout_rates,
            "ensembles": [ensemble.method.to_config() for ensemble in ensembles],
        }
        with atomic_path(Path(folder)) as scratch:
            write_json(scratch / _DESCRIPTION, description)
            contiguous = {name: np.array(array, order="C") for name, array in arrays.items()}
            (scratch / _ARRAYS).write_bytes(safetensors.numpy.save(contiguous))

    @classmethod
    def load(cls, folder: Path, trust_code: bool = False) -> Self:
        """Load what `save` wrote. Classes from outside battbench load only with `trust_code`."""
        folder = Path(folder)
        try:
            description = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
            if description["format_version"] not in (1, FORMAT_VERSION):
                raise UserError(
                    f"The model in {folder} has format {description['format_version']}, and this "
                    f"battbench reads formats up to {FORMAT_VERSION}. Upgrade battbench."
                )
            arrays = safetensors.numpy.load((folder / _ARRAYS).read_bytes())
            return cls._assemble(description, arrays, trust_code)
        except (OSError, ValueError, KeyError, TypeError, SafetensorError) as error:
            raise UserError(
                f"The model in {folder} is incomplete or damaged ({type(error).__name__}: {error})."
                "\nCopy the folder again, or repeat the run that made it."
            ) from error

    @classmethod
    def _assemble(cls, description: dict[str, Any], arrays: State, trust_code: bool) -> Self:
        ensembles = []
        for index, config in enumerate(description["ensembles"]):
            method, own = Method.from_config(config, trust_code), unnest(f"ensemble{index}", arrays)
            scalers = Scaler(**unnest("x", own)), Scaler(**unnest("y", own))
            states = [unnest(f"member{member}", own) for member in range(len(method.seeds))]
            ensembles.append(Ensemble(method, tuple(description["input_shape"]), *scalers, states))
        places = unnest("residuals", arrays)
        residuals = Residuals(**places, errors=unnest("errors", arrays)) if places else None
        spread = Spread(**found) if (found := unnest("spread", arrays)) else None
        return cls(
            ensembles[0],
            Calibration(ensembles[1:], residuals, description["dropout_rates"], spread),
            Domain(**unnest("domain", arrays)),
            Sampling(**description["sampling"]),
            description["training_cells"],
            description["simulated"],
            description["warnings"],
            tuple(map(tuple, description.get("ends_of_life", _FORMAT_1_END_OF_LIFE))),
        )


def load_predictors(folder: Path | str, trust_code: bool = False) -> list[Predictor]:
    """The predictor of each fold, from a run's folder, its `model` folder or one fold's."""
    folder = Path(folder).expanduser()
    for pattern in (f"model/fold*/{_DESCRIPTION}", f"fold*/{_DESCRIPTION}", _DESCRIPTION):
        if found := sorted(folder.glob(pattern), key=lambda path: (len(str(path)), path)):
            return [Predictor.load(path.parent, trust_code) for path in found]
    raise UserError(
        f"{folder} holds no fitted model.\nGive the folder of a finished run: it has model/ in it."
    )


def _ensemble_arrays(ensemble: Ensemble) -> State:
    arrays = nest("x", vars(ensemble.x_scaler)) | nest("y", vars(ensemble.y_scaler))
    for index, state in enumerate(ensemble.states):
        arrays |= nest(f"member{index}", state)
    return arrays
