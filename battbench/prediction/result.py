"""What a run produced."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from battbench.cell import AXES, Cell
from battbench.evaluation.controls import score_controls
from battbench.evaluation.metrics import ENSEMBLE, Metrics, score
from battbench.prediction.predictor import Predictor
from battbench.training.tasks import FitLog

LAB_MEAN = "mean over labs"


@dataclass
class Result:
    """The predictions of a run, and all that follows from them.

    Attributes:
        predictions: the table of `predictions.csv`.
        curves: predicted and measured curves, in the same columns plus `at_cycle`; may be empty.
        predictors: one for each fold.
        notes: which cells were left out or censored, and the like.
        citations: what to cite for the data and the method.
    """

    cells: list[Cell]
    predictions: pd.DataFrame
    curves: pd.DataFrame
    predictors: list[Predictor]
    log: FitLog
    notes: list[str]
    citations: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.predictors[0].method.name

    @property
    def simulated(self) -> bool:
        return any(c.simulated for c in self.cells) or any(p.simulated for p in self.predictors)

    @property
    def axes(self) -> list[str]:
        """What the cells' lives count, such as `equivalent full cycles`."""
        return list(dict.fromkeys(AXES[cell.record.axis] for cell in self.cells))

    @cached_property
    def metrics(self) -> Metrics:
        """`{part: {output: {n, rmse, mae, mape, ...}}}`, as in `metrics.json`.

        With cells of several labs, a test part's `cycle_life` also has `by_lab` and `lab_mean`.
        """
        labs = {cell.id: cell.lab for cell in self.cells}
        rows = pd.concat([self.predictions, self.curves])
        if self.predictors[0].sampling.observe == "running":
            survived = {cell.id: cell.last_cycle for cell in self.cells}
            rows["survived"] = rows["cell"].map(survived).where(rows["output"] == "cycle_life")
        return score(rows, labs)

    @cached_property
    def controls(self) -> dict[str, Metrics]:
        """The metrics of `mean` and `protocol` on the same samples."""
        return score_controls(self.predictions, self.cells)

    @property
    def scores(self) -> pd.DataFrame:
        """`cycle_life` scores by part, of the model and of the controls."""
        rows = [
            {"part": part, "model": name, **metrics[part]["cycle_life"]}
            for part in self.metrics
            for name, metrics in [(self.name, self.metrics), *self.controls.items()]
            if "cycle_life" in metrics.get(part, {})
        ]
        columns = ["part", "model", "n", "rmse", "mae", "mape", "coverage"]
        return pd.DataFrame(rows, columns=columns).drop_duplicates(["part", "model"])

    @property
    def lab_scores(self) -> pd.DataFrame:
        """`cycle_life` scores of each lab's test cells, then `LAB_MEAN`. Empty with one lab.

        Beside them is the MAPE of each control.
        """

        def by_lab(metrics: Metrics, part: str) -> dict[str, dict[str, Any]]:
            scores = metrics.get(part, {}).get("cycle_life", {})
            return scores["by_lab"] | {LAB_MEAN: scores["lab_mean"]} if "by_lab" in scores else {}

        rows = [
            {"part": part, "lab": lab, **scores}
            | {
                f"{name}_mape": by_lab(metrics, part).get(lab, {}).get("mape")
                for name, metrics in self.controls.items()
            }
            for part in self.metrics
            for lab, scores in by_lab(self.metrics, part).items()
        ]
        columns = ["part", "lab", "n", "rmse", "mae", "mape", "coverage"]
        return pd.DataFrame(rows, columns=[*columns, *(f"{name}_mape" for name in self.controls)])

    @property
    def lives(self) -> pd.DataFrame:
        """The run's answers for `cycle_life`: of test cells, and of cells that only ever train."""
        rows = self.predictions
        rows = rows[(rows["seed"] == ENSEMBLE) & (rows["output"] == "cycle_life")]
        tested = rows.loc[rows["part"] != "train", "cell"]
        return rows[(rows["part"] != "train") | ~rows["cell"].isin(tested)]

    @property
    def by_cell(self) -> pd.DataFrame:
        """A row per cell: its life, and the means over its samples of prediction and error."""
        lives = self.lives
        lives = lives.assign(error_percent=100 * (lives["prediction"] / lives["truth"] - 1))
        columns = ["truth", "prediction", "lower", "upper", "error_percent"]
        return lives.groupby(["cell", "part"], sort=False)[columns].mean().reset_index()
