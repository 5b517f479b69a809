"""Compares designs of the flagship inside the 41 training cells. No test cell is scored."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import battbench
from battbench.cell import Cell
from battbench.evaluation.splits import Fold, Split
from battbench.models.flagship import MEMBERS

REPEATS = 5
CONDITIONS = ("resistance_ohm", "temperature_mean_c", "temperature_max_c", "charge_time_s")


def bare(cell: Cell) -> Cell:
    return replace(cell, record=replace(cell.record, **dict.fromkeys(CONDITIONS)))


def schemes(cells: list[Cell]) -> dict[str, list[Fold]]:
    def repeated(name: str) -> list[Fold]:
        return [fold for seed in range(REPEATS) for fold in Split(name, seed=seed)(cells)]

    first, second = ([c for c in cells if c.group == batch] for batch in ("batch 1", "batch 2"))
    return {
        "random folds": repeated("kfold"),
        "by protocol": repeated("protocol"),
        "by protocol, conditions missing": [
            Fold(fold.train, {"test": list(map(bare, fold.test["test"]))})
            for fold in repeated("protocol")
        ],
        "across batches": [Fold(first, {"test": second}), Fold(second, {"test": first})],
    }


def errors_percent(method: battbench.Method, folds: list[Fold]) -> Iterator[float]:
    for fold in folds:
        cells = [*fold.train, *(replace(cell, part="held") for cell in fold.test["test"])]
        result = battbench.run(method, cells, split="severson", interval={"method": "none"})
        yield from result.by_cell.query("part == 'held'")["error_percent"].abs()


def main() -> None:
    by_scheme = schemes(battbench.load("severson", part="train", protocols="measured"))
    designs = {"`variance`": battbench.method("variance")}
    for count in range(1, len(MEMBERS) + 1):
        for members in itertools.combinations(MEMBERS, count):
            # At cycle 100 only that stage answers, so the others need not be fitted.
            settings = {"model": {"members": members}, "window": {"before": 0, "after": 0}}
            designs[" + ".join(members)] = battbench.method("flagship", **settings)
    print(
        "| design | "
        + " | ".join(by_scheme)
        + " | mean |\n"
        + "| --- " * (len(by_scheme) + 2)
        + "|"
    )
    for label, method in designs.items():
        mapes = [np.mean(list(errors_percent(method, folds))) for folds in by_scheme.values()]
        print(f"| {label} | " + " | ".join(f"{m:.1f}" for m in [*mapes, np.mean(mapes)]) + " |")


if __name__ == "__main__":
    main()
