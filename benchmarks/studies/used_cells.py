"""Cells first seen late in life: the knot network gets one charge, and nothing before it."""

import pandas as pd
from study import draw_lines, figure, run

rows = []
for cycle in (1, 100, 300, 500):
    result = run("knot_cnn", "attia_charge", observe=cycle)
    for model, metrics in {"knot_cnn": result.metrics, **result.controls}.items():
        rows.append((cycle, model, metrics["test"]["cycle_life"]["mae"]))

table = pd.DataFrame(rows, columns=["first seen at cycle", "model", "MAE of life (cycles)"])
with figure("used_cells", table) as (axes,):
    draw_lines(axes, table, "first seen at cycle", "MAE of life (cycles)", "model")
