"""Where a search keeps its trials: in SQLite, since a killed job leaves neither a lock nor half a
record behind."""

import sqlite3
from pathlib import Path
from typing import Any

_DATABASE = "tuning.db"


def open_study(folder: Path | None, name: str, unpruned_trials: int) -> Any:
    """Optuna's study of that name in `folder`, or in memory without one."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = None if folder is None else _storage(folder.resolve() / _DATABASE)
    pruner = optuna.pruners.MedianPruner(n_startup_trials=unpruned_trials)
    return optuna.create_study(storage=storage, study_name=name, pruner=pruner, load_if_exists=True)


def _storage(path: Path) -> Any:
    import optuna

    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()  # If it cannot be written, this says why, and SQLite would not.

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(path, check_same_thread=False)

    # The URL only chooses the dialect. SQLAlchemy's versions differ on a % or a ? in its path.
    return optuna.storages.RDBStorage(f"sqlite:///{_DATABASE}", engine_kwargs={"creator": connect})
