"""A few cells of a new set: fine-tune a network trained on severson, or start from scratch?"""

import tempfile
from dataclasses import replace

import numpy as np
import pandas as pd
from study import cells_of, draw_lines, figure, life_mape, run

REPEATS = 3
COUNTS = (3, 6, 12)
SEEDS = [0, 1, 2]

rows = []
with tempfile.TemporaryDirectory() as saved:
    run("ic_cnn", "severson", split="none", seeds=SEEDS, folder=saved)
    for data in ("attia", "tongji"):
        cells = [cell for cell in cells_of(data) if (cell.cycle_life or 0) > 100]
        start = {"run": saved, "rescale": data == "tongji"}
        ways = {
            "from scratch": {},
            "fine-tuned": {"finetune": start, "training.learning_rate": 1e-3},
        }
        for repeat in range(REPEATS):
            order = np.random.default_rng(repeat).permutation(len(cells))
            tested = [replace(cells[index], part="test") for index in order[max(COUNTS) :]]
            for count in COUNTS:
                chosen = [replace(cells[index], part="train") for index in order[:count]] + tested
                for way, settings in ways.items():
                    result = run(
                        "ic_cnn", chosen, seeds=SEEDS, **settings, **{"trainer.max_epochs": 15}
                    )
                    rows.append((data, way, count, life_mape(result.metrics)))
                rows.append((data, "mean", count, life_mape(result.controls["mean"])))

table = pd.DataFrame(rows, columns=["data", "way", "training cells", "MAPE of life (%)"])
table = table.groupby(["data", "way", "training cells"], sort=False, as_index=False).mean()
with figure("fine_tuning", table, panels=2) as panels:
    for axes, (data, own) in zip(panels, table.groupby("data"), strict=True):
        draw_lines(axes, own, "training cells", "MAPE of life (%)", "way")
        axes.set(title=data, xticks=COUNTS)
