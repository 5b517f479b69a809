"""Earlier reports of the folder, one for each state of its data. `report --since` reads them."""

import datetime
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from battbench.app.own_files import own_path
from battbench.base.files import write_json
from battbench.errors import UserError
from battbench.questions.changes import read_report
from battbench.questions.report import Report

_NAME = re.compile(r"(\d{4}-\d\d-\d\d_\d{6})_([0-9a-f]+)\.json")
_STAMP = "%Y-%m-%d_%H%M%S"
_KEPT_LATEST, _KEPT_DAYS = 5, 60


class Visit(NamedTuple):
    """`data` tells the state of the data files at that time from any other."""

    time: datetime.datetime
    data: str
    path: Path

    def report(self) -> dict[str, Any] | None:
        """A damaged one must not keep today's from being shown."""
        with suppress(UserError):
            return read_report(self.path)
        return None


def visits(folder: Path) -> list[Visit]:
    """The latest first."""
    found = []
    with suppress(UserError):
        for path in own_path(folder, "visits").glob("*.json"):
            if (name := _NAME.fullmatch(path.name)) and not path.is_symlink():
                with suppress(ValueError):
                    found.append(Visit(datetime.datetime.strptime(name[1], _STAMP), name[2], path))
    return sorted(found, key=lambda visit: (visit.time, visit.path.stat().st_mtime), reverse=True)


def last_visit(earlier: list[Visit]) -> Visit | None:
    """Files that grow all day must not hide the week's changes, so another day goes first."""
    before_today = [visit for visit in earlier if visit.time.date() < datetime.date.today()]
    return next(iter(before_today or earlier), None)


def record(folder: Path, data: str, report: Report) -> None:
    """A folder that cannot be written to has no history, but still has its report."""
    content = report.to_dict()
    content["cells"] = [cell | {"curve": {}} for cell in content["cells"]]
    with suppress(OSError, UserError):
        known = visits(folder)
        new = own_path(folder, "visits", f"{datetime.datetime.now():{_STAMP}}_{data}.json")
        write_json(next((visit.path for visit in known if visit.data == data), new), content)
        last_of_day = {visit.time.date(): visit for visit in reversed(known)}
        kept = [*known[:_KEPT_LATEST], *list(last_of_day.values())[-_KEPT_DAYS:]]
        for visit in known:
            if visit not in kept and visit.data != data:
                visit.path.unlink()
