"""Search with Optuna, scored by cross-validation inside one fold's training cells."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from battbench.base.cache import added_field, digest
from battbench.base.progress import progress_bar
from battbench.cell import Cell
from battbench.data.provenance import data_digest, source_digest
from battbench.errors import DivergedError, UserError, check_choice, check_count
from battbench.evaluation.metrics import errors
from battbench.evaluation.splits import Fold, Split
from battbench.training.fitting import Plan, fit_folds
from battbench.training.intervals import Interval, truth_of
from battbench.training.method import Method
from battbench.training.objects import is_spec, listed
from battbench.training.samples import collect
from battbench.training.search_space import applied, draw
from battbench.training.study import open_study
from battbench.training.tasks import FitLog
from battbench.training.workspace import Workspace, current_workspace

_UNPRUNED_TRIALS = 5


@dataclass(frozen=True)
class Tuning:
    """How to search. `conf/tune/optuna.yaml` explains the settings.

    Attributes:
        folder: where trials are kept, so that a search goes on from where it stopped.
        given_first: the first trial takes the settings as given, which the others have to beat.
    """

    trials: int = 0
    split: str = "kfold"
    folds: int = 5
    metric: str = "mape"
    prune: bool = True
    seed: int = 0
    space: Mapping[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    given_first: bool = added_field(False)

    def __post_init__(self) -> None:
        check_count("tune.trials", self.trials, minimum=0)
        check_choice("tune.split", self.split, ["kfold", "protocol"])
        check_choice("tune.metric", self.metric, ["mape", "rmse", "mae"])


def tune(
    method: Method, train: Sequence[Cell], plan: Plan, tuning: Tuning, name: str
) -> tuple[Method, str]:
    """The method with the settings whose cycle life cross-validates best, and a note of them."""
    import optuna

    try:
        folds = Split(tuning.split, tuning.folds, seed=tuning.seed)(train)
    except UserError as refusal:
        raise UserError(
            re.sub(
                r"split([.=])",
                lambda key: "tune." if key[1] == "." else "tune.split=",
                str(refusal),
            )
        ) from refusal
    plan = replace(plan, interval=Interval("none"))
    fixed: tuple[Any, ...] = (
        replace(tuning, trials=0, folder=None),
        plan,
        source_digest(method.to_config()),
    )
    if callbacks := listed(method.trainer.get("callbacks")):  # They may change what is learnt.
        fixed += ([one if is_spec(one) else type(one).__name__ for one in callbacks],)
    study_name = f"{name}-{digest(method.to_config(), data_digest(train), fixed)[:16]}"
    study = open_study(tuning.folder, study_name, _UNPRUNED_TRIALS)
    states = optuna.trial.TrialState
    for killed in study.get_trials(states=[states.RUNNING]):
        study.tell(killed.number, state=states.FAIL)
    done = len(study.get_trials(states=[states.COMPLETE, states.PRUNED]))

    with progress_bar(f"Tuning {method.name}, {name}", tuning.trials) as advance:
        advance(done)
        for number in range(done, tuning.trials):
            # A sampler per trial, so that a resumed search draws what an unbroken one would.
            seed = int(np.random.SeedSequence([tuning.seed, number]).generate_state(1)[0])
            study.sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_UNPRUNED_TRIALS)
            trial = study.ask()
            settings = {} if tuning.given_first and not number else draw(trial, tuning.space)
            trial.set_user_attr("settings", settings)
            candidate = replace(applied(method, settings), seeds=method.seeds[:1])
            with Workspace(on_trial=True, notes=current_workspace().notes).entered():
                error = _cross_validate(candidate, folds, plan, tuning, trial)
            study.tell(trial, error, states.PRUNED if error is None else states.COMPLETE)
            advance(1)

    counted = study.get_trials(states=[states.COMPLETE, states.PRUNED])[: tuning.trials]
    complete = [trial for trial in counted if trial.state == states.COMPLETE]
    if not complete:
        raise UserError(f"Every one of the {tuning.trials} trials diverged. Narrow the search.")
    best = min(complete, key=lambda trial: trial.value)
    settings = best.user_attrs["settings"]
    words = (f"{s}.{k}={v}".replace(" ", "") for s in settings for k, v in settings[s].items())
    chosen = " ".join(words) or "the settings as given"
    note = (
        f"Tuning {name} chose {chosen} ({tuning.trials} trials, {len(counted) - len(complete)} "
        f"pruned; {tuning.metric} {best.value:.3g} inside the training cells)."
    )
    return applied(method, settings), note


def _cross_validate(
    method: Method, folds: Sequence[Fold], plan: Plan, tuning: Tuning, trial: Any
) -> float | None:
    """The error over all held-out samples; None if the trial diverged or was pruned halfway."""
    input, half = method.seen_input, len(folds) // 2
    truths, predictions = [], []
    for stage, some in enumerate([folds[:half], folds[half:]] if tuning.prune else [folds]):
        if stage and trial.should_prune():
            return None
        try:
            fits = fit_folds(method, dict(enumerate(fold.train for fold in some)), plan, FitLog())
        except DivergedError:
            return None
        for fit, fold in zip(fits, some, strict=True):
            held = collect(input, fold.test["test"], lambda c: plan.sampling.observed(c, input))
            if held.rows:
                truths += truth_of(fit.ensemble, held)["cycle_life"].tolist()
                predictions += fit.ensemble.predict(held)["cycle_life"].tolist()
        known = np.isfinite(truths)
        scores = (
            errors(np.array(truths)[known], np.array(predictions)[known]) if known.any() else {}
        )
        error = float(scores.get(tuning.metric, np.inf))
        trial.report(error, stage)
    return error
