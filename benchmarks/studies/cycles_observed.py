"""How early can a test be stopped?"""

import pandas as pd
from study import draw_lines, figure, life_mape, run

rows = []
for cycle in (2, 3, 5, 10, 20, 30, 40, 60, 80, 100):
    # The extract begins at cycle 2, and the two baselines need a second curve.
    for model in ("flagship", "variance", "elastic_net")[: 1 if cycle == 2 else None]:
        result = run(
            model, "matr", split="protocol", observe=cycle, window={"before": 0, "after": 0}
        )
        rows.append((cycle, model, life_mape(result.metrics)))
    rows.append((cycle, "mean", life_mape(result.controls["mean"])))

table = pd.DataFrame(rows, columns=["cycles observed", "model", "MAPE of life (%)"])
with figure("cycles_observed", table) as (axes,):
    draw_lines(axes, table, "cycles observed", "MAPE of life (%)", "model")
