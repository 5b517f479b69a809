# ruff: noqa: E501
"""Plants bugs one at a time in a copy of the package, and requires a quick test to fail on each.

    python tests/planted_bugs.py [WORD ...]

With words, only the bugs whose names hold one. It takes a few minutes, on Linux.
"""

import importlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LOOP = "training/networks/test_training_loop.py"
STACKING = "training/stacking/test_stacking.py"
INTERVALS = "training/test_intervals.py"
EVALUATION = "evaluation/test_evaluation.py"
SCORES, TUNING = "evaluation/test_scores.py", "training/test_tuning.py"
LIVES, CURVES = "targets/test_life_targets.py", "targets/test_curve_targets.py"
JACKKNIFE, SAMPLES = "evaluation/test_jackknife.py", "training/test_samples.py"
STANDINGS = "leaderboard/test_standings.py"

# Its name: the folder of the package, the right code, the wrong code, and the tests to run.
BUGS = {
    "training on the validation cells": (
        "training", "np.flatnonzero(usable & ~held)", "np.flatnonzero(usable)", LOOP),
    "MSE where MAE was asked for": (
        "training", 'if self.settings.loss == "mae"', "if False", LOOP),
    "a step schedule that never decays": (
        "training", "STEP_DECAY ** (epoch // STEP_DECAY_EPOCHS)", "1.0", LOOP),
    "weight decay ignored": (
        "training", '"weight_decay": settings.weight_decay', '"weight_decay": 0.0', LOOP),
    "a forecast from one fold": (
        "prediction", "np.log(by_fold).mean()", "np.log(by_fold).iloc[0]", INTERVALS),
    "a one-sided quantile for dropout": (
        "training", "inv_cdf((1 + level) / 2)", "inv_cdf(level)", INTERVALS),
    "a cosine that goes only halfway": (
        "training", "math.pi * epoch / self.max_epochs", "math.pi * epoch / self.max_epochs / 2", LOOP),
    "AdamW where Adam was asked for": (
        "training", 'if settings.optimizer == "adamw"', "if True", LOOP),
    "gradients never cleared": (
        "training", "weight.grad = None", "pass", LOOP),
    "the last weights in place of the best": (
        "training", "self.best_weights if epoch >= 0 else live", "live", STACKING),
    "patience one epoch short": (
        "training", "self.best_epoch <= self.patience", "self.best_epoch < self.patience", STACKING),
    "a censored bound taken for a life": (
        "training", "batch.bound * (error < 0)", "batch.bound", LOOP),
    "the same order of samples in every pass": (
        "training", "self.rng.permutation(self.rows)", "self.rows", LOOP),
    "every seed validates on the same cells": (
        "training", "(spread + seed) % len(dealt)", "spread", LOOP),
    "a scaler fitted to all the cells": (
        "training", "Scaler.fit(samples.x, x_scaling)", "Scaler.fit(pool.x, x_scaling)", LOOP),
    "the first member in place of the ensemble": (
        "prediction", "members.mean(axis=0)", "members[0]", INTERVALS),
    "signed errors calibrate the intervals": (
        "training", "np.abs(scaled[0][name] - scaled[1][name])", "scaled[0][name] - scaled[1][name]", INTERVALS),
    "a search takes its worst trial": (
        "training", "min(complete, key=", "max(complete, key=", TUNING),
    "remaining life off by one": (
        "targets", "return life - cycle", "return life - cycle + 1", LIVES),
    "a life shorter than the cycles survived": (
        "targets", 'np.maximum(life, anchors["cycle"] + 1)', "life", LIVES),
    "knots as cycles and not as gaps": (
        "targets", "np.diff(self._knots(cell), prepend=0)", "self._knots(cell)", CURVES),
    "a dip taken for a knot": (
        "targets", "np.maximum.accumulate(running_median(capacity_ah)[::-1])[::-1]", "np.minimum.accumulate(capacity_ah)", CURVES),
    "MAPE relative to the prediction": (
        "evaluation", "error / np.abs(truth)", "error / np.abs(prediction)", EVALUATION),
    "coverage that ignores the lower bound": (
        "evaluation", 'between(rows["lower"], rows["upper"])', 'le(rows["upper"])', SCORES),
    "CV+ around the wrong fold's model": (
        "evaluation", "[residuals.fold[rows]]", "[0 * residuals.fold[rows]]", INTERVALS),
    "a one-sided bootstrap interval": (
        "evaluation", "[(1 - LEVEL) / 2, (1 + LEVEL) / 2]", "[1 - LEVEL, LEVEL]", SCORES),
    "controls fitted to the test cells too": (
        "evaluation", 'rows[rows["part"] == "train"].dropna', "rows.dropna", EVALUATION),
    "a search trains on its validation fold": (
        "training", "fold.train for fold in some", 'fold.train + fold.test["test"] for fold in some', TUNING),
    "a search ignores tune.metric": (
        "training", "scores.get(tuning.metric,", 'scores.get("mape",', TUNING),
    "a search ignores tune.split": (
        "training", "Split(tuning.split,", 'Split("kfold",', TUNING),
    "a miss that costs an interval next to nothing": (
        "evaluation", "2 / (1 - LEVEL) * miss", "miss", SCORES),
    "any short prediction is within 15%": (
        "evaluation", "np.abs(error / truth) <= _TOLERANCE", "error / truth <= _TOLERANCE", SCORES),
    "the published split trains on its test cells": (
        "evaluation", 'Fold(parts.pop("train"), dict(parts))', 'Fold(parts.pop("train") and list(cells), dict(parts))', EVALUATION),
    "a conformal rank without the new cell": (
        "evaluation", "level * (len(rows) + 1)", "level * len(rows)", EVALUATION),
    "dead cells calibrate late intervals": (
        "evaluation", "nearest[distance[nearest] <= reach]", "nearest", EVALUATION),
    "a control that predicts a life already outlived": (
        "evaluation", 'rows["cycle"] + 1)', "0)", EVALUATION),
    "unequal clusters count as equal ones": (
        "evaluation", "float(sizes.sum() ** 2 / np.sum(sizes**2))", "float(len(sizes))", JACKKNIFE),
    "a cell is predicted at its end of life": (
        "training", "cycles < (cell.cycle_life or np.inf)", "cycles <= (cell.cycle_life or np.inf)", SAMPLES),
    "an input sees one cycle more": (
        "training", "[cell.view(cycle) for cycle in cycles]", "[cell.view(cycle + 1) for cycle in cycles]", SAMPLES),
    "a target fitted to all the cells": (
        "training", "target.fitted(list(samples.rows))", "target.fitted(list(pool.rows))", SAMPLES),
    "the best epoch by the training loss": (
        "training", "(validation < self.best_loss), validation,", "(train < self.best_loss), train,", STACKING),
    "a row ranked on fewer samples than the others": (
        "leaderboard", "if not line.samples[work].equals(lines[0].samples[work]):", "if False:", STANDINGS),
    "a control beaten by luck": (
        "leaderboard", "if line.beats(theirs)]", "if line.score.value < theirs.score.value]", STANDINGS),
    "an erratic row as good as the leader": (
        "leaderboard", "and self.upper <= MARGIN:", "and self.lower <= MARGIN:", STANDINGS),
}  # fmt: skip


def tests_fail(copy: Path, tests: str) -> bool:
    """Run them in a fork, which has the heavy libraries imported already, but not battbench."""
    if not (child := os.fork()):
        os.chdir(copy)
        sys.path.insert(0, str(copy))
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        os._exit(pytest.main(["-x", "-m", "not slow", "-p", "no:cacheprovider", f"tests/{tests}"]))
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"tests/{tests} could not be run.")
    return status == pytest.ExitCode.TESTS_FAILED


def outcome(copy: Path, folder: str, right: str, wrong: str, tests: str) -> str:
    paths = [p for p in (copy / "battbench" / folder).rglob("*.py") if right in p.read_text()]
    if len(paths) != 1:
        return "OUTDATED"
    code = paths[0].read_text()
    paths[0].write_text(code.replace(right, wrong))
    try:
        return "caught" if tests_fail(copy, tests) else "MISSED"
    finally:
        paths[0].write_text(code)


def main(words: list[str]) -> int:
    os.environ["OMP_NUM_THREADS"] = "1"
    sys.dont_write_bytecode = True  # A planted file may keep its size and its second.
    for library in ("lightning.pytorch", "numba", "optuna", "pandas", "sklearn.linear_model"):
        importlib.import_module(library)
    chosen = {name: bug for name, bug in BUGS.items() if any(w in name for w in words or [""])}
    outcomes = set()
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch)
        for folder in ("battbench", "benchmarks", "conf", "tests"):
            shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        for tests in sorted({bug[-1] for bug in chosen.values()}):
            if tests_fail(copy, tests):
                sys.exit(f"tests/{tests} fails without any bug.")
        for name, bug in chosen.items():
            outcomes.add(found := outcome(copy, *bug))
            print(f"{found:9}{name}", flush=True)
    return int(outcomes != {"caught"})


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
