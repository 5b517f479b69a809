"""Long work, each piece in a thread of its own, so that other pages are served meanwhile."""

import logging
import threading
import uuid
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from battbench.base.progress import watched_by
from battbench.errors import UserError

Result = TypeVar("Result")
PATIENCE_S = 1.0
"""A page waits this long for its result before it shows the progress instead."""
_KEPT = 24

by_id: "weakref.WeakValueDictionary[str, Job[Any]]" = weakref.WeakValueDictionary()


class StillWorking(Exception):
    def __init__(self, job: "Job[Any]") -> None:
        self.job = job


class _Dropped(BaseException):
    """Ends a job that nobody waits for. No handler of errors takes it for a bad file."""


class Job(Generic[Result]):
    """It starts at once. `step`, `done` and `total` are those of its latest progress bar."""

    def __init__(self, title: str, work: Callable[[], Result]) -> None:
        self.id, self.step, self.done, self.total = uuid.uuid4().hex, title, 0.0, 0.0
        self.finished, self.is_dropped = threading.Event(), False
        self._error: Exception | None = None
        by_id[self.id] = self
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    def result(self, patience_s: float | None = None) -> Result:
        """What the work returned or raised; or `StillWorking`."""
        has_finished = self.finished.wait(PATIENCE_S if patience_s is None else patience_s)
        if self._error:
            raise self._error.with_traceback(None)
        if not has_finished or not hasattr(self, "_result"):
            raise StillWorking(self)
        return self._result

    def _run(self, work: Callable[[], Result]) -> None:
        try:
            with watched_by(self._watch):
                self._result = work()
        except _Dropped:
            pass
        except Exception as error:
            if not isinstance(error, UserError | OSError):
                logging.getLogger(__name__).exception("%s failed.", self.step)
            self._error = error
        finally:
            self.finished.set()

    def _watch(self, step: str, done: float, total: float) -> None:
        if self.is_dropped:
            raise _Dropped
        self.step, self.done, self.total = step, done, total


class Jobs:
    """The latest jobs, by what they compute, so that none is done twice."""

    def __init__(self) -> None:
        self._jobs: OrderedDict[Hashable, Job[Any]] = OrderedDict()
        self._lock = threading.Lock()

    def of(self, key: Hashable, title: str, work: Callable[[], Result]) -> Job[Result]:
        with self._lock:
            if key not in self._jobs:
                self._jobs[key] = Job(title, work)
            self._jobs.move_to_end(key)
            if len(self._jobs) > _KEPT:
                self._jobs.popitem(last=False)[1].is_dropped = True
            return self._jobs[key]

    def drop(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.is_dropped = True
