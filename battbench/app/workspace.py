"""A folder as it was last read, and the work that is done on that reading."""

import datetime
import threading
import time
from pathlib import Path
from typing import NamedTuple

from battbench.app.jobs import Job, Jobs
from battbench.app.own_files import unlinked
from battbench.app.uploads import Upload
from battbench.base.cache import digest
from battbench.data.cyclers.cells.batches import file_state, listed
from battbench.data.cyclers.cells.cell_tables import is_named_as_a_table
from battbench.data.cyclers.folder import NothingReadError, Reading, read_cells, saved_settings
from battbench.data.cyclers.settings import FILE_NAME, Settings
from battbench.errors import UserError
from battbench.questions.forecasted import ForecastedTest, forecast_test

AWAY_S = 600
"""After this long without a request, changed files are read unasked. Sooner, a cycler that keeps
writing would have every page wait."""

States = dict[str, tuple[int, ...]]


class BrokenFileError(UserError):
    """The settings or a cell table cannot be used, so no life can be given."""

    def __init__(self, name: str, reason: object, is_editable: bool = False) -> None:
        super().__init__(str(reason))
        self.name, self.is_editable = name, is_editable


class Snapshot:
    """One reading of the folder. Its forecasts start as soon as it is done."""

    def __init__(self, folder: Path, title: str, states: States, settings: Settings) -> None:
        self.states, self.settings, self.time = states, settings, datetime.datetime.now()
        self.tables: set[str] = set()
        self.jobs = Jobs()
        self._folder, self._title = folder, title
        self._forecasts: Job[ForecastedTest] | None = None
        self._lock = threading.Lock()
        with self._lock:
            self._reading = Job("Reading the files", self._read)

    @property
    def is_being_read(self) -> bool:
        return not self._reading.finished.is_set()

    def reading(self) -> Reading:
        reading = self.reading_to_mend()
        if broken := broken_table(reading):
            raise broken
        return reading

    def reading_to_mend(self) -> Reading:
        """It may lack the values of a broken cell table, and its lives are then wrong."""
        return self._reading.result()

    def test(self) -> ForecastedTest:
        """Of a reading that has a cell."""
        self.reading()
        assert self._forecasts
        return self._forecasts.result()

    def data_digest(self) -> str:
        """It changes when the measurements do, and not with the cell table or the settings."""
        sizes = {name: state[0] for name, state in self.states.items() if name not in self.tables}
        return digest(sizes)[:10]

    def drop(self) -> None:
        with self._lock:
            self._reading.is_dropped = True
            if self._forecasts:
                self._forecasts.is_dropped = True
        self.jobs.drop()

    def _read(self) -> Reading:
        try:
            reading = (
                read_cells(self._folder, confined=True, mending=True)
                if self._folder.exists()
                else Reading([])
            )
        except NothingReadError as error:
            reading = error.reading
        self.tables = set(reading.tables.files.values())
        with self._lock:
            if reading.found and not reading.tables.broken:
                self._forecasts = Job(
                    "Forecasting", lambda: forecast_test(reading, title=self._title)
                )
                self._forecasts.is_dropped = self._reading.is_dropped
        return reading


class Now(NamedTuple):
    """`changed` names the files that are no longer as the snapshot has them."""

    snapshot: Snapshot
    settings: Settings
    changed: list[str]


class Workspace:
    """A folder, whose pages lie under `url`. It need not exist until a file is added."""

    def __init__(self, folder: Path, url: str, title: str, upload_limit_bytes: int) -> None:
        self.folder, self.url, self.title = folder, url, title
        self.upload_limit_bytes = upload_limit_bytes
        self.uploads: dict[str, Upload] = {}
        self._snapshot: Snapshot | None = None
        self._asked_s = time.time()
        self._lock = threading.Lock()

    def now(self) -> Now:
        """The folder is read again if what is said of its cells has changed, here or elsewhere."""
        with self._lock:
            was_away, self._asked_s = time.time() - self._asked_s > AWAY_S, time.time()
            settings, states = self._on_disk()
            if old := self._snapshot:
                names = dict.fromkeys([*states, *old.states])
                changed = [name for name in names if states.get(name) != old.states.get(name)]
                is_said_anew = (
                    settings.reading != old.settings.reading
                    or settings.files != old.settings.files
                    or settings.dismissed != old.settings.dismissed
                    or any(name in old.tables or is_named_as_a_table(name) for name in changed)
                )
                is_due = (was_away and _is_old(old, changed)) or (changed and not old.states)
                if not is_said_anew and (old.is_being_read or not is_due):
                    return Now(old, settings, changed)
                old.drop()
            self._snapshot = Snapshot(self.folder, self.title, states, settings)
            return Now(self._snapshot, settings, [])

    def forget(self) -> None:
        """The next page reads the folder again."""
        with self._lock:
            if self._snapshot:
                self._snapshot.drop()
            self._snapshot = None

    def _on_disk(self) -> tuple[Settings, States]:
        if not unlinked(self.folder).exists():
            return Settings(), {}
        listing = listed(self.folder, confined=True)
        states = {name: file_state(file) for name, file in listing.files.items()}
        states |= dict.fromkeys(listing.failed, (0,))  # The report names these too.
        try:
            return saved_settings(self.folder, confined=True), states
        except UserError as error:
            raise BrokenFileError(FILE_NAME, error) from error


def broken_table(reading: Reading) -> BrokenFileError | None:
    """One with a wrong value, or one so damaged that its ratings would be assumed in silence."""
    tables = reading.tables
    for name, why in tables.broken.items():
        return BrokenFileError(name, why, is_editable=True)
    for name, why in () if tables.files else tables.rejected.items():
        # A cycler may well write a file `metadata` that never was a cell table.
        if name in reading.failed and Path(name).stem.lower() == "cells":
            return BrokenFileError(name, why)
    return None


def _is_old(snapshot: Snapshot, changed: list[str]) -> bool:
    """A report has its date, and tells from it which channels are free."""
    return bool(changed) or snapshot.time.date() < datetime.date.today()
