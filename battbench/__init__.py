"""Battery life from early cycles, and a fair leaderboard of the methods that predict it."""

import importlib
from typing import TYPE_CHECKING, Any

from battbench.base.deprecation import forwarding, install_aliases

__version__ = "0.3.0"

if TYPE_CHECKING:
    from battbench.api import check, method, run
    from battbench.base.deprecation import BattbenchDeprecationWarning
    from battbench.base.notes import Note
    from battbench.cell import Cell, Curves, Record, Series, Trace
    from battbench.data.cyclers.export import export_csv
    from battbench.data.cyclers.folder import cell_from_table, read_cells
    from battbench.data.sets.catalogue import load
    from battbench.errors import MismatchError, UserError
    from battbench.explain.saved_run import explain_run
    from battbench.inputs.base import Axis, CurveInput, Input
    from battbench.leaderboard.benching import bench
    from battbench.leaderboard.boards import list_boards
    from battbench.leaderboard.comparing import compare
    from battbench.leaderboard.comparison import Comparison
    from battbench.models.conditions.base import ConditionModel
    from battbench.models.conditions.design import Design
    from battbench.models.distribution import LifeDistribution
    from battbench.models.estimator import (
        Estimator,
        LinearEstimator,
        State,
        folds_by_cell,
        mean_by_cell,
    )
    from battbench.models.forecaster import Forecaster
    from battbench.notebook.inputs import features
    from battbench.notebook.samples import Arrays, arrays, datamodule
    from battbench.prediction.forecast import Forecast, predict
    from battbench.prediction.predictor import Predictor, load_predictors
    from battbench.prediction.result import Result
    from battbench.questions.backtest import Backtest, backtest
    from battbench.questions.report import Report, report
    from battbench.questions.whatif import WhatIf, WhatIfFit, fit_whatif, whatif
    from battbench.runs.checking.report import CheckReport
    from battbench.runs.descriptions import list_data, list_models
    from battbench.targets.base import Outputs, Target, life_of, not_before_now, safe_exp
    from battbench.training.method import Method, Training
    from battbench.training.samples import Window

# Imported on first use, so that `battbench --help` does not wait for the numerical libraries.
_EXPORTS = {
    "api": ["check", "method", "run"],
    "base.deprecation": ["BattbenchDeprecationWarning"],
    "base.notes": ["Note"],
    "cell": ["Cell", "Curves", "Record", "Series", "Trace"],
    "data.cyclers.export": ["export_csv"],
    "data.cyclers.folder": ["cell_from_table", "read_cells"],
    "data.sets.catalogue": ["load"],
    "errors": ["MismatchError", "UserError"],
    "explain.saved_run": ["explain_run"],
    "inputs.base": ["Axis", "CurveInput", "Input"],
    "leaderboard.benching": ["bench"],
    "leaderboard.boards": ["list_boards"],
    "leaderboard.comparing": ["compare"],
    "leaderboard.comparison": ["Comparison"],
    "models.conditions.base": ["ConditionModel"],
    "models.conditions.design": ["Design"],
    "models.distribution": ["LifeDistribution"],
    "models.forecaster": ["Forecaster"],
    "models.estimator": ["Estimator", "LinearEstimator", "State", "folds_by_cell", "mean_by_cell"],
    "notebook.inputs": ["features"],
    "notebook.samples": ["Arrays", "arrays", "datamodule"],
    "prediction.forecast": ["Forecast", "predict"],
    "prediction.predictor": ["Predictor", "load_predictors"],
    "prediction.result": ["Result"],
    "questions.backtest": ["Backtest", "backtest"],
    "questions.report": ["Report", "report"],
    "questions.whatif": ["WhatIf", "WhatIfFit", "fit_whatif", "whatif"],
    "runs.checking.report": ["CheckReport"],
    "runs.descriptions": ["list_data", "list_models"],
    "targets.base": ["Outputs", "Target", "life_of", "not_before_now", "safe_exp"],
    "training.method": ["Method", "Training"],
    "training.samples": ["Window"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

# Spelt out, since type checkers do not run code.
__all__ = [
    "Arrays",
    "Axis",
    "Backtest",
    "BattbenchDeprecationWarning",
    "Cell",
    "CheckReport",
    "Comparison",
    "ConditionModel",
    "CurveInput",
    "Curves",
    "Design",
    "Estimator",
    "Forecast",
    "Forecaster",
    "Input",
    "LifeDistribution",
    "LinearEstimator",
    "Method",
    "MismatchError",
    "Note",
    "Outputs",
    "Predictor",
    "Record",
    "Report",
    "Result",
    "Series",
    "State",
    "Target",
    "Trace",
    "Training",
    "UserError",
    "WhatIf",
    "WhatIfFit",
    "Window",
    "arrays",
    "backtest",
    "bench",
    "cell_from_table",
    "check",
    "compare",
    "datamodule",
    "explain_run",
    "export_csv",
    "features",
    "fit_whatif",
    "folds_by_cell",
    "life_of",
    "list_boards",
    "list_data",
    "list_models",
    "load",
    "load_predictors",
    "mean_by_cell",
    "method",
    "not_before_now",
    "predict",
    "read_cells",
    "report",
    "run",
    "safe_exp",
    "whatif",
]

install_aliases()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return forwarding(__name__, stacklevel=3)(name)
    return getattr(importlib.import_module(f"battbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
