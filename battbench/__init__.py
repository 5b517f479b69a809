"""Battery life from early cycles, and a fair leaderboard of the methods that predict it."""

import importlib
from typing import TYPE_CHECKING, Any

from battbench.base.deprecation import forwarding, install_aliases

if TYPE_CHECKING:
    from battbench.api import method, run
    from battbench.cell import Cell
    from battbench.data.cyclers.export import export_csv
    from battbench.data.cyclers.folder import cell_from_table, read_cells
    from battbench.data.sets.catalogue import load
    from battbench.errors import UserError
    from battbench.explain.saved_run import explain_run
    from battbench.prediction.forecast import predict
    from battbench.prediction.predictor import load_predictors
    from battbench.training.method import Method

__all__ = ["Cell", "Method", "UserError", "load", "load_predictors", "method", "run"]
__all__ += ["cell_from_table", "explain_run", "export_csv", "predict", "read_cells"]

# Imported on first use, so that `battbench --help` does not wait for the numerical libraries.
_HOMES = {
    "Cell": "cell",
    "Method": "training.method",
    "UserError": "errors",
    "cell_from_table": "data.cyclers.folder",
    "explain_run": "explain.saved_run",
    "export_csv": "data.cyclers.export",
    "read_cells": "data.cyclers.folder",
    "load": "data.sets.catalogue",
    "load_predictors": "prediction.predictor",
    "method": "api",
    "predict": "prediction.forecast",
    "run": "api",
}

install_aliases()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return forwarding(__name__, stacklevel=3)(name)
    return getattr(importlib.import_module(f"battbench.{_HOMES[name]}"), name)
