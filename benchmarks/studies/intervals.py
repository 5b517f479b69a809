"""Dropout intervals, calibrated for each output or not, against conformal ones."""

import numpy as np
import pandas as pd
from study import AGAINST_TIME, figure, held_out, run

from battbench.evaluation.splits import Split
from battbench.training.intervals import truth_of

OUTPUTS = ("knee_onset", "knee_point", "cycle_life")
LEVELS = (0.8, 0.95)
SPLIT = Split("holdout", test_share=0.4)

rows = []
for method in ("trained_dropout", "dropout", "conformal"):
    settings = {"split": SPLIT.name, "split.test_share": SPLIT.test_share, "seeds": [0]}
    result = run("deep_cnn", "matr", interval={"method": method}, **settings, **AGAINST_TIME)
    ((predictor, samples),) = held_out(result, SPLIT)
    ensemble, calibration = predictor.ensemble, predictor.calibration
    answer, truth = ensemble.predict(samples), truth_of(ensemble, samples)
    for level in LEVELS:
        bounds = calibration.bounds(ensemble, samples, answer, level)
        for output in OUTPUTS:
            lower, upper = bounds[output]
            coverage = 100 * np.mean((lower <= truth[output]) & (truth[output] <= upper))
            rate = calibration.dropout_rates.get(output, np.nan)
            rows.append((method, output, 100 * level, rate, coverage, np.mean(upper - lower)))

measures = ["coverage (%)", "mean width (cycles)"]
table = pd.DataFrame(rows, columns=["method", "output", "level", "dropout rate", *measures])
with figure("intervals", table, panels=2) as panels:
    for axes, measure in zip(panels, measures, strict=True):
        for offset, (method, own) in enumerate(table.groupby("method", sort=False), start=-1):
            axes.bar(np.arange(len(own)) + 0.27 * offset, own[measure], 0.27, label=method)
        labels = [
            f"{row.output.replace('_', chr(10))}\n{row.level:.0f}%" for row in own.itertuples()
        ]
        axes.set(ylabel=measure, xticks=range(len(own)), xticklabels=labels)
    panels[0].hlines(own["level"], np.arange(len(own)) - 0.45, np.arange(len(own)) + 0.45, "black")
    panels[1].legend(fontsize=9)
