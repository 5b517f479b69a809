"""A saved model: JSON and safetensors, with no pickle."""

import csv
import dataclasses
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from battbench.base.files import atomic_path, write_json
from battbench.data.identity import Marks
from battbench.errors import UserError, name_some
from battbench.evaluation.conformal import Residuals
from battbench.models.estimator import State, nest, unnest
from battbench.training.domain import Domain
from battbench.training.ensemble import Ensemble, column_states
from battbench.training.forecasting import ForecasterEnsemble
from battbench.training.intervals import Calibration
from battbench.training.method import Method
from battbench.training.samples import Sampling
from battbench.training.scaling import Scaler

FORMAT_VERSION = 3
"""Format 2 added `ends_of_life` and forecasters. Format 3 adds `folds` and the marks of training
cells, and keeps a forecaster's calibration in its state."""
MODEL_FILES = _DESCRIPTION, _ARRAYS = "predictor.json", "arrays.safetensors"
_AS_THEY_ARE = ("simulated", "warnings", "training_cells")


def write_model(folder: Path, fields: dict[str, Any], folds: int) -> None:
    """`fields` are a `Predictor`'s, which is one of `folds`."""
    calibration, marks = fields["calibration"], fields["training_marks"]
    ensembles = [fields["ensemble"], *calibration.folds]
    arrays = nest("domain", vars(fields["domain"]))
    for index, ensemble in enumerate(ensembles):
        arrays |= nest(f"ensemble{index}", _ensemble_arrays(ensemble))
    if residuals := calibration.residuals:
        places = {"cell": residuals.cell, "fold": residuals.fold, "cycle": residuals.cycle}
        arrays |= nest("residuals", places) | nest("errors", residuals.errors)
    if marks:
        arrays["marks"] = np.hstack([(one.cycle, one.capacity_ah) for one in marks])
    description = {
        "format_version": FORMAT_VERSION,
        "folds": folds,
        "ends_of_life": fields["ends_of_life"],
        **{name: fields[name] for name in _AS_THEY_ARE},
        "marks": {one.name: len(one.cycle) for one in marks},
        "sampling": dataclasses.asdict(fields["sampling"]),
        "input_shape": ensembles[0].input_shape,
        "dropout_rates": calibration.dropout_rates,
        "ensembles": [ensemble.method.to_config() for ensemble in ensembles],
    }
    with atomic_path(folder) as scratch:
        write_json(scratch / _DESCRIPTION, description)
        contiguous = {name: np.array(array, order="C") for name, array in arrays.items()}
        (scratch / _ARRAYS).write_bytes(safetensors.numpy.save(contiguous))


def read_model(folder: Path, trust_code: bool) -> dict[str, Any]:
    """The fields of the `Predictor` in `folder`."""
    try:
        description = json.loads((folder / _DESCRIPTION).read_text(encoding="utf-8"))
        if description["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise UserError(
                f"The model in {folder} has format {description['format_version']}, and this "
                f"battbench reads formats up to {FORMAT_VERSION}. Upgrade battbench."
            )
        arrays = safetensors.numpy.load((folder / _ARRAYS).read_bytes())
        return _fields(description, arrays, trust_code)
    except (OSError, ValueError, KeyError, TypeError, SafetensorError) as error:
        raise _damaged(folder, f"{type(error).__name__}: {error}") from error


def fold_folders(folder: Path) -> list[Path]:
    """Those of a run's folder or of its `model` folder, none of which may be missing, or one's."""
    for model in (folder / "model", folder):
        numbers = (path.name.removeprefix("fold") for path in model.glob("fold*"))
        if found := sorted(int(number) for number in numbers if number.isdecimal()):
            count = max(found[-1] + 1, _fold_count(model / f"fold{found[0]}"))
            if lost := [f"fold{number}" for number in range(count) if number not in found]:
                raise _damaged(folder, f"of its {count} folds, it lacks {name_some(lost)}")
            return [model / f"fold{number}" for number in found]
    if (folder / _DESCRIPTION).exists():
        return [folder]
    raise UserError(
        f"{folder} holds no fitted model.\nGive the folder of a finished run: it has model/ in it."
    )


def _fold_count(fold: Path) -> int:
    """Before format 3, only the run's predictions tell. 0 if nothing does."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return int(json.loads((fold / _DESCRIPTION).read_text(encoding="utf-8"))["folds"])
    table = fold.resolve().parents[1] / "predictions.csv"
    with suppress(OSError, ValueError, KeyError, TypeError), table.open(encoding="utf-8") as file:
        return 1 + max(int(row["fold"]) for row in csv.DictReader(file))
    return 0


def _damaged(folder: Path, cause: str) -> UserError:
    return UserError(
        f"The model in {folder} is incomplete or damaged ({cause}).\n"
        "Copy the folder again, or repeat the run that made it."
    )


def _fields(description: dict[str, Any], arrays: State, trust_code: bool) -> dict[str, Any]:
    ensembles = []
    for index, config in enumerate(description["ensembles"]):
        method, own = Method.from_config(config, trust_code), unnest(f"ensemble{index}", arrays)
        scalers = Scaler(**unnest("x", own)), Scaler(**unnest("y", own))
        states = [unnest(f"member{member}", own) for member in range(len(method.seeds))]
        kind = ForecasterEnsemble if method.is_forecaster else Ensemble
        if kind is ForecasterEnsemble and description["format_version"] == 2:
            spread = nest("spread", unnest("spread", arrays))
            states = [column_states(state)[0][1] | spread for state in states]
        ensembles.append(kind(method, tuple(description["input_shape"]), *scalers, states))
    places = unnest("residuals", arrays)
    residuals = Residuals(**places, errors=unnest("errors", arrays)) if places else None
    fields = {name: description[name] for name in _AS_THEY_ARE} | {
        "ensemble": ensembles[0],
        "calibration": Calibration(ensembles[1:], residuals, description["dropout_rates"]),
        "domain": Domain(**unnest("domain", arrays)),
        "sampling": Sampling(**description["sampling"]),
    }
    if "ends_of_life" in description:
        fields["ends_of_life"] = tuple(map(tuple, description["ends_of_life"]))
    if counts := description.get("marks"):
        parts = np.hsplit(arrays["marks"], np.cumsum(list(counts.values()))[:-1])
        fields["training_marks"] = tuple(
            Marks(name, cycle.astype(int), capacity_ah)
            for name, (cycle, capacity_ah) in zip(counts, parts, strict=True)
        )
    return fields


def _ensemble_arrays(ensemble: Ensemble) -> State:
    arrays = nest("x", vars(ensemble.x_scaler)) | nest("y", vars(ensemble.y_scaler))
    for index, state in enumerate(ensemble.states):
        arrays |= nest(f"member{index}", state)
    return arrays
