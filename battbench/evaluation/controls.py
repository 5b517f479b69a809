"""The two controls, scored on exactly the samples of a run."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.evaluation.metrics import ENSEMBLE, Metrics, score
from battbench.inputs.controls import ProtocolKey
from battbench.models.estimator import Estimator
from battbench.models.mean import Mean
from battbench.models.protocol import ProtocolMedian

CONTROLS: dict[str, tuple[Estimator, Callable, Callable]] = {
    "mean": (Mean(), np.log, np.exp),
    "protocol": (ProtocolMedian(), np.asarray, np.asarray),
}
"""Each control, with the transform of the life that it learns and its inverse."""


def score_controls(predictions: pd.DataFrame, cells: Sequence[Cell]) -> dict[str, Metrics]:
    """What `mean` and `protocol` score for `cycle_life` with the same training and test cells."""
    lives = predictions[(predictions["output"] == "cycle_life") & (predictions["seed"] == ENSEMBLE)]
    keys = {cell.id: ProtocolKey()(cell.record) for cell in cells}
    labs = {cell.id: cell.lab for cell in cells}
    scores = {}
    for name, (control, encode, decode) in CONTROLS.items():
        folds = []
        for _, rows in lives.groupby("fold"):
            train = rows[rows["part"] == "train"].dropna(subset="truth").drop_duplicates("cell")
            if train.empty:
                continue
            x_train, x = (np.array([keys[cell] for cell in side["cell"]]) for side in (train, rows))
            state = control.fit(
                x_train, encode(train[["truth"]].to_numpy()), np.arange(len(train)), 0
            )
            life = np.maximum(decode(control.predict(state, x)[:, 0]), rows["cycle"] + 1)
            folds.append(rows.assign(prediction=life, lower=np.nan, upper=np.nan))
        scores[name] = score(pd.concat(folds), labs) if folds else {}
    return scores
