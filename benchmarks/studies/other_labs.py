"""Does another lab's data help on a known cell? Train on the other labs, adapt on Severson's 41.

With `--design` it stops after the cross-validation in the 41, and reads no test cell.
"""

import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from study import cells_of, figure, run

import battbench
from battbench import Cell
from battbench.evaluation.jackknife import Estimate, estimate_errors, mean_of
from battbench.evaluation.splits import Split
from battbench.models.ridge import Ridge
from battbench.reports.pages import GREY
from battbench.training.samples import Samples, collect
from battbench.training.scaling import Scaler

OBSERVE = 100
END_OF_LIFE = 0.8
COPY_GAP = 5e-4
"""Two copies of a cell's fade curve have a constant ratio to well within this share."""
TEST_SETS = ("primary", "secondary")
FEATURES = {
    "capacity": battbench.method("ridge", input="capacity_features").input.names,
    "discharge": battbench.method("ridge", input="discharge_features").input.names,
}
SHARES = (0.25, 0.5, 1.0)
RATES_ALONE = (3e-4, 1e-3, 3e-3, 1e-2)
RATES_ADAPTED = (1e-3, 1e-2)
ALONE, ADAPTED = "41 alone", "adapted"

Predict = Callable[[list[Cell], Split], dict[str, float]]
"""From cells and their split to each tested cell's predicted life."""


def settings_of(features: str) -> dict[str, Any]:
    """One sample for each cell, and only what a source of changes in Q(V) can give."""
    input = {"input.names": list(FEATURES[features]), "input.leg": "discharge_change"}
    window = {"before": 0, "after": 0}
    return {"input": "features", **input, "observe": OBSERVE, "window": window}


def samples_of(features: str, cells: Sequence[Cell]) -> Samples:
    input = battbench.method("ridge", **settings_of(features)).input
    cycles = np.array([OBSERVE])
    return collect(input, cells, lambda cell: cycles[input.can_see(cell.record, cycles)])


def other_labs(features: str) -> list[Cell]:
    """The cells that end at 80%, after the observed cycle, and have these features."""
    cells = [
        cell.without_formation()
        for cell in cells_of("labs")
        if cell.lab != "MATR" and cell.record.end_of_life == END_OF_LIFE
    ]
    cells = list(samples_of(features, [c for c in cells if (c.cycle_life or 0) > OBSERVE]).rows)
    assert not {cell.source for cell in cells} & {"matr", "matr_whole_life", "attia_charge"}
    return cells


def assert_no_copy(others: Sequence[Cell], matr: Sequence[Cell]) -> None:
    """Some sources have no names for their cells, so a copy is looked for by its fade curve."""
    for known in matr:
        cycle, capacity_ah = known.record.measured("discharge_ah")
        for cell in others:
            if np.isclose(cell.cycle_life or 0, known.cycle_life or 0, rtol=0.05):
                own_cycle, own_ah = cell.record.measured("discharge_ah")
                ratio = (own_ah / np.interp(own_cycle, cycle, capacity_ah))[own_cycle <= cycle[-1]]
                gap = np.median(np.abs(ratio / np.median(ratio) - 1))
                assert gap > COPY_GAP, f"{cell.id} is a copy of {known.id}"


def ridge(
    features: str, source: Any, share: float, cells: list[Cell], split: Split
) -> dict[str, float]:
    """Ridge on what a share of the source's log life leaves, so it shrinks towards that, not 0."""
    lives = {}
    for fold in split(cells):
        train = samples_of(features, fold.train)
        test = samples_of(features, [cell for part in fold.test.values() for cell in part])
        train_start, test_start = (
            share * np.log(source.predict(own)["cycle_life"]) if share else 0.0
            for own in (train, test)
        )
        left = np.log([cell.cycle_life for cell in train.rows]) - train_start
        scale = Scaler.fit(train.x, "element").scale_and_fill
        protocols = np.array([cell.record.protocol for cell in train.rows])
        state = Ridge().fit(scale(train.x), left[:, None], protocols, seed=0)
        predicted = np.exp(test_start + Ridge().predict(state, scale(test.x))[:, 0])
        lives |= {cell.id: life for cell, life in zip(test.rows, predicted, strict=True)}
    return lives


def network(
    features: str, finetune: dict[str, Any], rate: float, cells: list[Cell], split: Split
) -> dict[str, float]:
    settings = settings_of(features) | {"finetune": finetune, "training.learning_rate": rate}
    table = run("feature_mlp", cells, split=split.name, **settings).predictions
    tested = table.query("seed == 'all' and output == 'cycle_life' and part != 'train'")
    return dict(zip(tested["cell"], tested["prediction"], strict=True))


def candidates(features: str, folder: Path) -> dict[tuple[str, str], dict[str, Predict]]:
    """For each model and way of training it, the settings that cross-validation chooses among."""
    others = other_labs(features)
    assert_no_copy(others, cells_of("matr"))
    print(f"{features}: {pd.Series([cell.lab for cell in others]).value_counts().to_dict()}")
    settings = settings_of(features) | {"split": "none"}
    source = run("ridge", others, **settings).predictors[0].ensemble
    run("feature_mlp", others, folder=folder, **settings)
    return {
        ("ridge", ALONE): {"share 0": partial(ridge, features, None, 0.0)},
        ("ridge", ADAPTED): {
            f"share {share:g}": partial(ridge, features, source, share) for share in SHARES
        },
        ("feature_mlp", ALONE): {
            f"rate {rate:g}": partial(network, features, {}, rate) for rate in RATES_ALONE
        },
        ("feature_mlp", ADAPTED): {
            f"rate {rate:g} with {'new' if rescale else 'kept'} scalers": partial(
                network, features, {"run": str(folder), "rescale": rescale}, rate
            )
            for rate in RATES_ADAPTED
            for rescale in (False, True)
        },
    }


def mape(cells: Sequence[Cell], lives: dict[str, float]) -> Estimate:
    columns = [(cell.record.protocol, cell.cycle_life, lives[cell.id]) for cell in cells]
    return estimate_errors(*map(np.array, zip(*columns, strict=True)))["mape"]


def chosen(options: dict[str, Predict], train: list[Cell]) -> tuple[str, float]:
    """The setting of least MAPE in five folds of the 41 that share no protocol, and that MAPE."""
    scores = {
        name: mape(train, predict(train, Split("protocol"))).value
        for name, predict in options.items()
    }
    return min(scores.items(), key=lambda pair: pair[1])


def tested(predict: Predict) -> dict[str, Estimate]:
    cells = cells_of("severson")
    lives = predict(cells, Split("severson"))
    scores = {name: mape([c for c in cells if c.part == name], lives) for name in TEST_SETS}
    return scores | {"both": mean_of(list(scores.values()))}


def draw(table: pd.DataFrame) -> None:
    with figure("other_labs", table, panels=3, height_in=2.6) as panels:
        for axes, name in zip(panels, (*TEST_SETS, "both"), strict=True):
            own = table[table["cells"] == name]
            labels = own["model"] + ", " + own["features"]
            reach = own["ratio"] - own["lower"], own["upper"] - own["ratio"]
            axes.errorbar(own["ratio"], labels, xerr=reach, fmt="o")
            axes.axvline(1, color=GREY)
            axes.set(title=name, xlabel="MAPE, adapted over the 41 alone", xscale="log")
            axes.set(xlim=(0.9 * table["lower"].min(), 1.1 * table["upper"].max()))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("{x:g}")
            axes.set_ylim(len(own) - 0.5, -0.5)
            axes.tick_params(labelleft=axes is panels[0])


def main(scratch: Path) -> None:
    train = [replace(cell, part="") for cell in cells_of("severson") if cell.part == "train"]
    rows = []
    for features in FEATURES:
        options = candidates(features, scratch / features)
        for model in ("ridge", "feature_mlp"):
            ways = {way: chosen(options[model, way], train) for way in (ALONE, ADAPTED)}
            print(f"{model}, {features}: {ways}")
            if "--design" in sys.argv:
                continue
            alone, adapted = (tested(options[model, way][ways[way][0]]) for way in ways)
            in_folds = ways[ALONE][1], ways[ADAPTED][1], np.nan, np.nan, np.nan
            rows.append((model, features, "folds of the 41", *in_folds))
            for name in alone:
                ratio = adapted[name].over(alone[name])
                scores = alone[name].value, adapted[name].value, ratio.value, *ratio.interval()
                rows.append((model, features, name, *scores))
    if rows:
        columns = ["model", "features", "cells", ALONE, ADAPTED, "ratio", "lower", "upper"]
        draw(pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
