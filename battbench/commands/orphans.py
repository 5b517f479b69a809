"""Ends a local worker when its sweep is killed."""

import functools
import multiprocessing
import os
import threading
import time

_CHECK_EVERY_S = 0.5


@functools.cache
def end_with_sweep() -> None:
    """joblib's workers would train on, into the folders of the sweep that is started next.

    Jobs on a cluster are meant to outlive the command that submitted them, and are left alone.
    """
    sweep = multiprocessing.parent_process()
    in_joblib = multiprocessing.current_process().name.startswith("LokyProcess")
    if sweep and in_joblib and os.name == "posix":
        threading.Thread(target=_exit_without, args=[sweep.pid], daemon=True).start()


def _exit_without(parent_id: int) -> None:
    while os.getppid() == parent_id:
        time.sleep(_CHECK_EVERY_S)
    os._exit(1)  # Safe at any moment: a run counts as finished only by its last file.
