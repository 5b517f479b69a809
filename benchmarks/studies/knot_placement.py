"""How many knots, and where?"""

import numpy as np
import pandas as pd
from study import AGAINST_TIME, draw_lines, figure, held_out, run

from battbench.evaluation.splits import Split
from battbench.targets.knots import rebuilding_error_ah

rows = []
for placement in ("fixed", "bayesian"):
    for count in (2, 3, 4):
        target = {"count": count, "placement": placement, "relative_to": "nominal"}
        result = run(
            "knot_cnn", "matr", split="kfold", observe="first", target=target, **AGAINST_TIME
        )
        rebuilt_ah = [
            rebuilding_error_ah(predictor.method.target, list(samples.rows))
            for predictor, samples in held_out(result, Split("kfold"))
        ]
        curve_mape = result.metrics["test"]["capacity_curve"]["mape"]
        rows.append((placement, count, 1000 * np.mean(rebuilt_ah), curve_mape))

measures = ["error from true knots (mAh)", "MAPE of predicted curve (%)"]
table = pd.DataFrame(rows, columns=["placement", "knots", *measures])
with figure("knot_placement", table, panels=2) as panels:
    for axes, measure in zip(panels, measures, strict=True):
        draw_lines(axes, table, "knots", measure, "placement")
        axes.set_xticks([2, 3, 4])
