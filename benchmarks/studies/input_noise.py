"""The knot network, trained on clean cycles and tested on noisy ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
from study import AGAINST_TIME, draw_lines, figure, held_out, run

from battbench.evaluation.metrics import errors
from battbench.evaluation.splits import Split

DRAWS = 5

rows = []
for cycles in (1, 3, 10, 50):
    result = run(
        "knot_cnn", "matr", split="kfold", observe="first", input={"cycles": cycles}, **AGAINST_TIME
    )
    folds = list(held_out(result, Split("kfold")))
    for noise in (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3):
        rng, truth, predicted = np.random.default_rng(0), [], []
        for predictor, samples in folds * DRAWS:
            deviation = noise * samples.x.std(axis=2, keepdims=True)
            noisy = replace(samples, x=samples.x + deviation * rng.normal(size=samples.x.shape))
            predicted += predictor.ensemble.predict(noisy)["cycle_life"].tolist()
            truth += [cell.cycle_life for cell in samples.rows]
        mape = errors(np.array(truth), np.array(predicted))["mape"]
        rows.append((f"{cycles} cycle{'s' * (cycles > 1)}", noise, mape))

table = pd.DataFrame(
    rows, columns=["input", "noise (share of a channel's deviation)", "MAPE of life (%)"]
)
with figure("input_noise", table) as (axes,):
    draw_lines(axes, table, table.columns[1], table.columns[2], "input")
    axes.set_xscale("symlog", linthresh=0.001)
    axes.set_xlim(0, 0.4)
    axes.xaxis.set_major_formatter("{x:g}")
