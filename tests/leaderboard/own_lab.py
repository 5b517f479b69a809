"""A researcher's folder: three labs' cells from a function, a board of them, and two models."""

from dataclasses import replace
from pathlib import Path

from tests.fades import fading, stopped

BOARD = """
question: Does it work in our labs?
metric: mape
data:
  north: {overrides: [split=protocol, split.folds=2, observe=60]}
  south: {overrides: [split=protocol, split.folds=2, observe=60]}
models: [mean]
"""
MODEL = """# @package _global_
defaults:
  - override /input: {input}
  - override /target: cycle_life
model:
  _target_: {target}
  name: {name}
  about: {{cite: ["A. Author, Our model, Our Journal 1, 2-3 (2026)"]}}
interval: {{method: none}}
"""
GUESS = """
import numpy as np

import battbench
from battbench.models.distribution import LEVELS
from own_factor import FACTOR


class Guess(battbench.Forecaster):
    def forecast(self, state, view, references):
        lost = 1 - view.latest("discharge_ah") / view.first_ah
        life = FACTOR * view.cycle[-1] * 0.2 / lost
        return battbench.LifeDistribution.of_intervals(life, *np.full((2, len(LEVELS)), np.nan))
"""


def cells(lab: str, shape: str = "line", count: int = 8, still_running: bool = False):
    """With `still_running`, the last cell's test stops before its end."""
    made = [fading(f"{lab}{n}", 200 + 23 * n, shape, noise=3e-4, lab=lab) for n in range(count)]
    made[-1] = stopped(made[-1], 340) if still_running else made[-1]
    return [
        replace(cell, record=replace(cell.record, protocol=f"p{n // 2}"))
        for n, cell in enumerate(made)
    ]


def copy_of_north():
    return [replace(cell, id=f"copy{n}", lab="south") for n, cell in enumerate(cells("north"))]


def write_configs(folder: Path) -> None:
    files = {"board/ours.yaml": BOARD}
    for lab, shape in (("north", "line"), ("south", "knee")):
        files[f"data/{lab}.yaml"] = (
            f"name: {lab}\n_target_: {__name__}.cells\nlab: {lab}\nshape: {shape}\n"
            f"about: {{cite: ['The {lab} lab & friends']}}\n"
        )
    models = {
        "lines": ("battbench.models.ridge.Ridge", "capacity_features"),
        "net": ("battbench.models.mlp.Mlp\n  hidden: [4]", "capacity_features"),
        "guess": ("own_guess.Guess", "fade_history"),
    }
    for name, (target, input) in models.items():
        files[f"model/{name}.yaml"] = MODEL.format(name=name, target=target, input=input)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
