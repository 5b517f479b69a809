"""The window's length, and pretrained against random weights, for the image models."""

import pandas as pd
from study import AGAINST_TIME, draw_lines, figure, life_mape, run

VARIANTS = {
    "ResNet18, pretrained": ("backbone", {"input.size": 128}),
    "ResNet18, random": ("backbone", {"input.size": 128, "model.pretrained": False}),
    "capsule network": ("capsule_net", {"seeds": [0, 1]}),
}

rows = []
for window in (1, 3, 5, 10):
    for label, (model, settings) in VARIANTS.items():
        windows = {"input.window": window, "window.step": 10}
        result = run(model, "severson", **settings, **windows, **AGAINST_TIME)
        rows += [
            (part, label, window, life_mape(result.metrics, part))
            for part in ("primary", "secondary")
        ]
    rows += [
        (p, "mean", window, life_mape(result.controls["mean"], p)) for p in ("primary", "secondary")
    ]

table = pd.DataFrame(rows, columns=["part", "model", "window (cycles)", "MAPE of life (%)"])
with figure("image_models", table, panels=2) as panels:
    for axes, (part, own) in zip(panels, table.groupby("part"), strict=True):
        draw_lines(axes, own, "window (cycles)", "MAPE of life (%)", "model")
        axes.set(title=part, xticks=[1, 3, 5, 10])
