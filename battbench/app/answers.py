"""The report, a cell and the backtest, as `reports` draws them, and the downloads."""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

from markupsafe import Markup
from starlette.responses import RedirectResponse, Response

from battbench.app import visits
from battbench.app.known import number
from battbench.app.routing import Call, page
from battbench.base.files import to_json
from battbench.cell import AXES
from battbench.errors import UserError
from battbench.questions.backtest import backtest
from battbench.questions.grouping import columns_of
from battbench.questions.report import Report, report_of
from battbench.reports.backtest_report import backtest_body
from battbench.reports.report_page import cell_body, render_report, report_body
from battbench.reports.workbook import workbook_bytes

_REGROUPING_PATIENCE_S = 2.5
_DOWNLOADS: dict[str, Callable[[Report], bytes]] = {
    "html": lambda report: render_report(report).encode(errors="replace"),
    "xlsx": lambda report: workbook_bytes(report.tables()),
    "json": lambda report: to_json(report.to_dict()).encode(),
}


class Question(NamedTuple):
    """What the folder's settings ask, unless the address says otherwise, as a flag would."""

    by: tuple[str, ...]
    spec: float | None
    since: visits.Visit | None


class Answer(NamedTuple):
    report: Report
    body: Markup


def home(call: Call) -> Response:
    """One who has been here before wants to know what moved."""
    is_back = call.now.snapshot.reading_to_mend().found and visits.visits(call.workspace.folder)
    return RedirectResponse(call.url("report" if is_back else "files"))


def report(call: Call) -> Response:
    question = _question(call)
    found, saved = _answer(call, question), call.now.settings
    return call.page(
        "report_screen.html",
        report=found.report,
        body=found.body,
        question=question,
        was={"by": list(saved.by), "spec": saved.spec},
        is_saved=(question.by, question.spec) == (saved.by, saved.spec),
        columns=list(dict.fromkeys([*columns_of(found.report.cells), *question.by])),
        unit=AXES[found.report.axis],
        earlier=_earlier(call),
        query=_query(call),
    )


def cell(call: Call) -> Response:
    name, reading = call.asked("id"), call.now.snapshot.reading()
    names = [one.cell.id for one in reading.found]
    if name not in names:
        raise UserError(f"There is no cell {name} among those that were read and not left out.")
    place, body, refusal = names.index(name), None, call.now.snapshot.test().failed.get(name)
    if not refusal:
        body = cell_body(_answer(call, _question(call)).report, name)
    return call.page(
        "cell_screen.html",
        here="files",
        one=reading.found[place],
        body=body,
        refusal=refusal,
        before=names[place - 1] if place else None,
        after=names[place + 1] if place + 1 < len(names) else None,
    )


def whole_backtest(call: Call) -> Response:
    """Of every cell, as the command's is. That in a report may be of a sample."""
    check_has_cells(call)
    snapshot, body, refusal = call.now.snapshot, None, ""
    reading = snapshot.reading()
    try:
        job = snapshot.jobs.of("backtest", "Replaying", lambda: backtest(reading.found))
        body = backtest_body(job.result())
    except UserError as error:
        refusal = str(error)
    return call.page("backtest_screen.html", body=body, refusal=refusal, cells=reading.cells)


def download(call: Call) -> Response:
    if (ending := call.request.path_params["ending"]) not in _DOWNLOADS:
        raise UserError(f"There is no download that ends in {ending}.")
    question, jobs = _question(call), call.now.snapshot.jobs
    found, content_of = _answer(call, question).report, _DOWNLOADS[ending]
    if ending != "json":
        jobs.of("replay", "Replaying", lambda: found.test.replay).result()
    content = jobs.of((ending, question), "Writing the file", lambda: content_of(found)).result()
    return attachment(content, f"{found.title} {found.made_on}", ending)


def attachment(content: bytes, title: str, ending: str) -> Response:
    name = quote(re.sub(r"[^\w-]+", "_", title))
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}.{ending}"}
    return Response(content, headers=headers, media_type="application/octet-stream")


def check_has_cells(call: Call) -> None:
    if not call.now.snapshot.reading().found:
        raise UserError("There is no cell to answer for yet. Add files, or see why none was read.")


def _earlier(call: Call) -> list[visits.Visit]:
    data = call.now.snapshot.data_digest()
    return [visit for visit in visits.visits(call.workspace.folder) if visit.data != data]


def _question(call: Call) -> Question:
    check_has_cells(call)
    asked, saved, earlier = call.request.query_params, call.now.settings, _earlier(call)
    by = tuple(filter(None, asked.getlist("by"))) if "by" in asked else saved.by
    spec = number(asked["spec"]) if "spec" in asked else saved.spec
    named = (visit for visit in earlier if visit.path.stem == asked["since"])
    return Question(by, spec, next(named, None) if "since" in asked else visits.last_visit(earlier))


def _query(call: Call) -> dict[str, list[str]]:
    asked = call.request.query_params
    return {name: asked.getlist(name) for name in Question._fields if name in asked}


def _answer(call: Call, question: Question) -> Answer:
    snapshot = call.now.snapshot
    test = snapshot.test()

    def work() -> Answer:
        by, spec, since = question
        found = report_of(test, by, spec, since.report() if since else None)
        body = report_body(
            found,
            cell_url=lambda name: call.url("cell", id=name),
            backtest_url=call.url("backtest"),
        )
        visits.record(call.workspace.folder, snapshot.data_digest(), found)
        return Answer(found, body)

    return snapshot.jobs.of(question, "Comparing the groups", work).result(_REGROUPING_PATIENCE_S)


ROUTES = [
    page("/", home),
    page("/report", report),
    page("/cell", cell),
    page("/backtest", whole_backtest),
    page("/report.{ending}", download),
]
