"""Predicts with a saved model in a new process, where nothing that fitting left behind can help."""

import os
import subprocess
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from battbench.cell import Cell
from battbench.data.store import read_store, write_store
from battbench.prediction.predictor import Predictor
from battbench.runs.checking.report import FaultError
from battbench.training.samples import Samples, collect

MODEL, _CELLS, _ANSWERS = "model", "cells.h5", "answers.npy"


def observed(predictor: Predictor, cells: Sequence[Cell]) -> Samples:
    input = predictor.method.seen_input
    return collect(input, cells, partial(predictor.sampling.observed, input=input))


def answers(predictor: Predictor, cells: Sequence[Cell]) -> np.ndarray:
    """(rows, 3): every prediction for the cells, with its interval."""
    table = predictor.predict(observed(predictor, cells))[0]
    return table[["prediction", "lower", "upper"]].to_numpy(float)


def answers_in_new_process(folder: Path, cells: Sequence[Cell]) -> np.ndarray:
    """The `answers` of the model that is saved in `folder / MODEL`."""
    write_store(folder / _CELLS, cells)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    job = subprocess.run(command, env=environment, capture_output=True, text=True, errors="replace")
    if job.returncode:
        cause = (job.stderr.strip() or f"status {job.returncode}").splitlines()[-1]
        raise FaultError(f"In a new process, the saved model fails with: {cause}")
    return np.load(folder / _ANSWERS)


def _answer_in(folder: Path) -> None:
    predictor = Predictor.load(folder / MODEL, trust_code=True)
    np.save(folder / _ANSWERS, answers(predictor, read_store(folder / _CELLS)))


if __name__ == "__main__":
    _answer_in(Path(sys.argv[1]))
