"""A file whose failures HDF5 never sees.

After a failed write, HDF5 cannot close its file, and crashes the process when it tries again.
"""

import io
from pathlib import Path
from typing import Any


class ShieldedFile(io.FileIO):
    """Takes no more after a failure, which it raises only in `check` and when its block ends."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None

    def write(self, content: Any) -> int:
        whole = rest = memoryview(content).cast("B")
        while rest and self._failure is None:
            try:
                rest = rest[super().write(rest) :]  # A disk that is filling takes a part.
            except OSError as error:
                self._failure = error.with_traceback(None)  # Its frame holds HDF5's buffer.
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    def __exit__(self, *raised: Any) -> None:
        super().__exit__(*raised)
        self.check()
