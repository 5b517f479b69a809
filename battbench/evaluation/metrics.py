"""The one place where predictions are scored, over all samples at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from battbench.evaluation.conformal import LEVEL

PREDICTION_COLUMNS = (
    *("cell", "cycle", "fold", "part", "seed", "output"),
    *("truth", "prediction", "lower", "upper"),
)
ENSEMBLE = "all"
"""The `seed` of the answer that a run stands by."""

CLASS_EDGES = {"cycle_life": (550, 1200), "knee_point": (500, 1100)}
"""Short, medium and long, in cycles: of life as in Strange 2021, of the knee as in Kim 2023."""

NO_LAB = "no lab"
_AVERAGED = ("rmse", "mae", "mape", "coverage")
_TOLERANCE = 0.15

Metrics = dict[str, dict[str, dict[str, Any]]]
"""`{part: {output: {name: value}}}`."""


def errors(truth: np.ndarray, prediction: np.ndarray) -> dict[str, Any]:
    """RMSE, MAE and MAPE (in percent) along the last axis."""
    error = np.abs(prediction - truth)
    return {
        "rmse": np.sqrt(np.mean(error**2, axis=-1)),
        "mae": np.mean(error, axis=-1),
        "mape": 100 * np.mean(error / np.abs(truth), axis=-1),
    }


def point_scores(truth: np.ndarray, prediction: np.ndarray) -> dict[str, float]:
    """`errors`, the `bias` (positive if too high), and BatteryLife's 15% accuracy as a share."""
    error = prediction - truth
    return {name: float(value) for name, value in errors(truth, prediction).items()} | {
        "bias": float(np.mean(error)),
        "within_15_percent": float(np.mean(np.abs(error / truth) <= _TOLERANCE)),
    }


def judged(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that can judge their interval, each with a `truth`.

    A censored cell can if it `survived` the interval's end. That is a miss, by at least so much.
    """
    if "survived" in rows:
        outlived = rows["survived"].where(rows["survived"] > rows["upper"])
        rows = rows.assign(truth=rows["truth"].fillna(outlived))
    return rows.dropna(subset=["truth", "lower", "upper"])


def relative_interval_scores(rows: pd.DataFrame) -> dict[str, float]:
    """`interval_scores` of 100 times the logarithms, which weigh short and long lives alike."""
    rows = judged(rows)[["truth", "lower", "upper"]]
    return interval_scores(100 * np.log(rows.astype(float)))


def interval_scores(rows: pd.DataFrame) -> dict[str, float]:
    """Scores of the 90% intervals of the rows that are `judged`; empty if none is.

    `width` is the mean. The `interval_score` adds to each width 20 times the distance by which the
    truth lies outside, so that neither a wide interval nor a narrow one that misses can do well.
    """
    rows = judged(rows)
    if rows.empty:
        return {}
    width = rows["upper"] - rows["lower"]
    miss = (rows["truth"] - rows["truth"].clip(rows["lower"], rows["upper"])).abs()
    return {
        "coverage": float(rows["truth"].between(rows["lower"], rows["upper"]).mean()),
        "width": float(width.mean()),
        "widest": float(width.max()),
        "interval_score": float((width + 2 / (1 - LEVEL) * miss).mean()),
    }


def score(predictions: pd.DataFrame, labs: Mapping[str, str] | None = None) -> Metrics:
    """The scores of a table of predictions. Rows without a truth are counted, not scored.

    `labs` gives each cell's lab. If there are several, the lives of test cells also get `by_lab`,
    each lab's scores, and `lab_mean`, their plain mean.
    """
    metrics: Metrics = {}
    for (part, output), rows in predictions.groupby(["part", "output"], sort=False):
        if not (scores := _scores(rows, CLASS_EDGES.get(str(output)))):
            continue
        if labs and len(set(labs.values())) > 1 and part != "train" and output == "cycle_life":
            scores |= _lab_scores(rows, labs)
        metrics.setdefault(str(part), {})[str(output)] = scores
    return metrics


def _scores(rows: pd.DataFrame, class_edges: tuple[int, ...] | None = None) -> dict[str, Any]:
    is_answer = rows["seed"] == ENSEMBLE
    known = rows["truth"].notna()
    answers = rows[is_answer & known]
    if answers.empty:
        return {}
    truth, prediction = answers["truth"].to_numpy(), answers["prediction"].to_numpy()
    scores: dict[str, Any] = {"n": len(answers)}
    scores |= point_scores(truth, prediction)
    scores["cells"] = answers["cell"].nunique()
    scores["censored"] = rows.loc[~known, "cell"].nunique()
    scores |= interval_scores(rows[is_answer]) | _seed_spread(rows[~is_answer & known])
    return scores | (_class_scores(truth, prediction, class_edges) if class_edges else {})


def _lab_scores(rows: pd.DataFrame, labs: Mapping[str, str]) -> dict[str, Any]:
    """A few labs hold most of the cells, so a score over all cells is mostly theirs."""
    by_lab = {
        str(lab) or NO_LAB: scores
        for lab, own in rows.groupby(rows["cell"].map(labs).to_numpy())
        if (scores := _scores(own))
    }
    # A mean over some of the labs would pass for one over all.
    shared = [name for name in _AVERAGED if all(name in scores for scores in by_lab.values())]
    mean = {name: float(np.mean([scores[name] for scores in by_lab.values()])) for name in shared}
    return {"by_lab": by_lab, "lab_mean": {"labs": len(by_lab), **mean}}


def _seed_spread(members: pd.DataFrame) -> dict[str, float]:
    if members["seed"].nunique() < 2:
        return {}
    by_seed = pd.DataFrame(
        errors(rows["truth"].to_numpy(), rows["prediction"].to_numpy())
        for _, rows in members.groupby("seed")
    )
    return {f"{name}_seed_sd": float(by_seed[name].std()) for name in by_seed}


def _class_scores(
    truth: np.ndarray, prediction: np.ndarray, edges: tuple[int, ...]
) -> dict[str, Any]:
    """Accuracy, and a confusion matrix with a row per true class."""
    confusion = np.zeros((len(edges) + 1,) * 2, dtype=int)
    np.add.at(confusion, (np.digitize(truth, edges), np.digitize(prediction, edges)), 1)
    return {
        "accuracy": float(confusion.trace() / len(truth)),
        "class_edges": list(edges),
        "confusion": confusion.tolist(),
    }
