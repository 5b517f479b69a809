"""The checks. Each runs the model through the code of an ordinary run, with training cut short."""

import copy
import functools
import sysconfig
import tempfile
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.cache import PACKAGE_DIR
from battbench.base.disk import refused_write
from battbench.cell import Cell
from battbench.data.cleaning import clean
from battbench.data.sets.simulated import simulate
from battbench.errors import UserError
from battbench.inputs.batch import BatchKey
from battbench.prediction.predictor import Predictor
from battbench.prediction.result import Result
from battbench.runs import catalog
from battbench.runs.checking import poison, reloading, state
from battbench.runs.checking.report import CLAIMS, CheckReport, FaultError, Outcome
from battbench.runs.compatibility import adapted_to
from battbench.runs.configured import run_config
from battbench.training.intervals import Interval
from battbench.training.method import Method
from battbench.training.samples import Sampling, Window, collect
from battbench.training.tasks import make_task

CELLS, FOLDS = 16, 4
_DEFAULT_OBSERVE = 100
_LIFE_PER_OBSERVED_CYCLE, _SHORTEST_TYPICAL_LIFE = 3.5, 70
_ROUNDING = 1e-5
"""Another process may use other threads, and so round a network's sums otherwise."""
_DEPENDS_ON = {
    "fits": ["builds"],
    "finite": ["fits"],
    "repeats": ["finite"],
    "future": ["repeats"],
    "saves": ["finite"],
}
_USE_THE_SEED = (
    "Draw random numbers only from the seed: `np.random.default_rng(seed)` or `random_state=seed` "
    "in an estimator's `fit`, and torch's own generator in a network. Draw none in an input, a "
    "target, `predict`, or `forward` outside training, and keep nothing from one fit to the next."
)
_STAY_FINITE = (
    "Look for a division by zero, the log or root of a negative number, or a learning rate that "
    "is too high. Inputs and labels arrive standardised, so they can be 0 or negative."
)


def check_model(config: Mapping[str, Any], method: Method | None = None) -> CheckReport:
    """Check the model of a composed config, or a `method` in its place."""
    return Examination(config, method).report()


class Examination:
    """One model's checks, which share its runs. Each returns a remark, or raises.

    Args:
        new_process: load the saved model in a new process. Only that shows what a model keeps in
            its class or module, and it costs the seconds of importing everything again.
    """

    def __init__(
        self, config: Mapping[str, Any], method: Method | None = None, new_process: bool = True
    ) -> None:
        self.config, self.given, self.new_process = _cut_short(config), method, new_process
        self.observe: int = self.config["observe"]
        life = max(round(_LIFE_PER_OBSERVED_CYCLE * self.observe), _SHORTEST_TYPICAL_LIFE)
        self.raw_cells, self.cells = _simulated(life)

    def report(self) -> CheckReport:
        outcomes: dict[str, Outcome] = {}
        for name in CLAIMS:
            if any(outcomes[other].status != "passed" for other in _DEPENDS_ON.get(name, [])):
                outcomes[name] = Outcome(name, "skipped")
                continue
            try:
                outcomes[name] = Outcome(name, "passed", getattr(self, name)() or "")
            except Exception as error:  # Whatever a model raises is a finding about it.
                if refused_write(error):
                    raise
                outcomes[name] = Outcome(name, "failed", _explained(error))
        section = self.config["model"]
        model = section.get("name") or str(section["_target_"]).rpartition(".")[2]
        return CheckReport(str(model), tuple(outcomes.values()))

    @functools.cached_property
    def method(self) -> Method:
        method = self.given or Method.from_config(self.config)
        return replace(
            method,
            seeds=(0, 1),
            window=Window(before=2, after=2, step=2),
            batch_size=8,
            training=replace(method.training, steps_per_epoch=2),
            trainer={**method.trainer, "max_epochs": 2},
        )

    @functools.cached_property
    def result(self) -> Result:
        return self._run(self.cells)

    def builds(self) -> None:
        try:
            adapted_to(self.method, self.cells, Sampling(self.observe), Interval())
        except UserError as error:
            if isinstance(error.__cause__, ImportError | AttributeError):
                raise FaultError(
                    f"{error}\nCheck the `_target_`, and start from the folder that holds its file."
                ) from error
            raise

    def fits(self) -> None:
        try:
            _ = self.result
        except Exception:
            if not self.method.is_network:
                self._fit_estimator_alone()
            raise

    def finite(self) -> None:
        samples = reloading.observed(self.result.predictors[0], self.cells)
        # A forecaster's answers are checked as they are made.
        for ensemble in (p.ensemble for p in self.result.predictors if not p.sees_whole_records):
            # Decoding clips an infinite value, so it is looked for before that.
            labelled = np.isfinite(ensemble.y_scaler.mean)
            if not np.isfinite(ensemble.encoded(samples.x)[..., labelled]).all():
                raise FaultError(f"The model predicts NaN or infinity.\n{_STAY_FINITE}")
        table = self.result.predictions
        lives = table.query("output == 'cycle_life' and part != 'train'")
        if (
            lives["cell"].nunique() < len(samples.rows)
            or not np.isfinite(table["prediction"]).all()
        ):
            raise FaultError(
                "Some cells get no finite `cycle_life`.\nThe target's `decode` must give one for "
                "every finite prediction: `battbench.safe_exp` keeps an exponential finite."
            )

    def repeats(self) -> None:
        if not self._run(self.cells).predictions.equals(self.result.predictions):
            raise FaultError(f"Two runs with the same seeds differ.\n{_USE_THE_SEED}")
        if self.method.is_network:
            ensemble = self.result.predictors[0].ensemble
            x = reloading.observed(self.result.predictors[0], self.cells[:2]).x
            network = ensemble.network(ensemble.states[0])
            if not np.array_equal(ensemble.run(network, x), ensemble.run(network, x)):
                raise FaultError(f"The network answers one input in two ways.\n{_USE_THE_SEED}")

    def future(self) -> str:
        before = self.result.predictions
        tested = before.query("fold == 0 and part == 'test'")["cell"].unique()
        poisons = dict(zip(tested, (poison.overwritten, poison.cut_off) * CELLS, strict=False))
        # Poisoned before cleaning, which must not read the future either.
        poisoned = [
            clean(poisons[raw.id](raw, self.observe)) if raw.id in poisons else cell
            for raw, cell in zip(self.raw_cells, self.cells, strict=True)
        ]
        after = self._run(poisoned).predictions
        if not _of_folds(before, "fold == 0").equals(_of_folds(after, "fold == 0")):
            raise FaultError(
                f"Predictions change when test cells are spoilt after cycle {self.observe}.\n"
                "An input may read only the view that it is given, and a target's `decode` only "
                "its arguments. Keep nothing from `encode`, `truth`, `can_see` or another fit."
            )
        if isinstance(self.method.input, BatchKey):
            return "But it is told each cell's batch, so it is a control and not a model."
        # The other folds train on the spoilt cells, which shows that the poison took.
        if _of_folds(before, "fold > 0").equals(_of_folds(after, "fold > 0")):
            return "Spoiling its training cells changes nothing either. Does it learn from them?"
        return ""

    def saves(self) -> str:
        predictor, cells = self.result.predictors[0], self.cells[:FOLDS]
        remark = ""
        if self.method.is_network:
            state.check_network_state(predictor.ensemble, reloading.observed(predictor, cells).x)
        else:
            remark = self._fit_estimator_alone()
        expected = reloading.answers(predictor, cells)
        if not np.array_equal(expected, reloading.answers(predictor, cells), equal_nan=True):
            raise FaultError(f"It does not predict the same even before saving.\n{_USE_THE_SEED}")
        parts = self.method.model, type(self.method.input), type(self.method.target)
        if local := [part.__name__ for part in parts if "." in part.__qualname__]:
            raise FaultError(f"Loading cannot find {local[0]}: define it at the top of a module.")
        in_script = any(part.__module__ == "__main__" for part in parts)
        try:
            self._check_reloaded(predictor, cells, expected, self.new_process and not in_script)
        except FaultError as error:
            raise FaultError(f"{error}\n{state.how_to_keep_state(self.method)}") from error
        if in_script:
            remark += "\nLoaded in this process only: no other can import a script's classes."
        return remark.strip()

    def _run(self, cells: Sequence[Cell]) -> Result:
        return run_config(self.config, cells, self.method)

    def _fit_estimator_alone(self) -> str:
        """One fit outside a run, where a lost state would only show as some later error."""
        if self.method.is_forecaster:
            return state.check_forecaster_state(self.method, self.cells, self.observe)
        sampling = Sampling(self.observe)
        method = adapted_to(self.method, self.cells, sampling, Interval())
        input = method.seen_input
        pool = collect(input, self.cells, functools.partial(sampling.observed, input=input))
        return state.check_estimator_state(make_task(method, pool, self.cells), pool.x)

    @staticmethod
    def _check_reloaded(
        predictor: Predictor, cells: Sequence[Cell], expected: np.ndarray, new_process: bool
    ) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            predictor.save(folder / reloading.MODEL)
            if new_process:
                found = reloading.answers_in_new_process(folder, cells)
            else:
                loaded = Predictor.load(folder / reloading.MODEL, trust_code=True)
                found = reloading.answers(loaded, cells)
        if found.shape != expected.shape or not np.allclose(
            found, expected, rtol=_ROUNDING * new_process, atol=0, equal_nan=True
        ):
            raise FaultError("The loaded model predicts otherwise than the one that was saved.")


def _cut_short(config: Mapping[str, Any]) -> dict[str, Any]:
    short = copy.deepcopy(dict(config))
    short["split"] = catalog.read("split", "kfold") | {"folds": FOLDS}
    short["tune"] = catalog.read("tune", "none")
    short["interval"]["folds"], short["references"] = 2, 0
    short["callbacks"], short["ckpt_path"] = {}, None  # A check leaves no files behind.
    # The poison starts after one cycle that all cells share.
    if short["observe"] in ("first", "all", "faded", "running"):
        short["observe"] = _DEFAULT_OBSERVE
    Sampling(short["observe"])
    return short


@functools.lru_cache(maxsize=1)
def _simulated(typical_life: int) -> tuple[list[Cell], list[Cell]]:
    """The same cells before and after cleaning."""
    raw = list(simulate(CELLS, seed=1, typical_life=typical_life))
    return raw, [clean(cell) for cell in raw]


def _of_folds(predictions: pd.DataFrame, folds: str) -> pd.DataFrame:
    return predictions.query(folds).drop(columns="truth").reset_index(drop=True)


def _explained(error: Exception) -> str:
    """The message of an error, and for a crash the last line of the model's own code in it."""
    if isinstance(error, FaultError | UserError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    libraries = (str(PACKAGE_DIR), sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), "<")
    frame = next((f for f in reversed(frames) if not f.filename.startswith(libraries)), frames[-1])
    return (
        f"{type(error).__name__}: {error}\n"
        f"Mend `{frame.name}`, at line {frame.lineno} of {frame.filename}: {frame.line}"
    )
