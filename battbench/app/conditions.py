"""The what-if, with a control for each factor."""

from starlette.responses import Response

from battbench.app.answers import attachment, check_has_cells
from battbench.app.routing import Call, page
from battbench.errors import UserError
from battbench.questions.grouping import columns_of
from battbench.questions.whatif import WhatIf, WhatIfFit, fit_whatif
from battbench.questions.whatif_factors import value_text
from battbench.reports.whatif_page import render_whatif, whatif_body

_MOST_CONDITIONS = 6


def whatif(call: Call) -> Response:
    check_has_cells(call)
    reading, chosen = call.now.snapshot.reading(), call.request.query_params.getlist("factor")
    fit, asked, body, refusal = None, [], None, ""
    try:
        fit = _fit(call)
        asked = _asked(call, fit)
        result = _result(call, fit)
        body = call.now.snapshot.jobs.of(
            ("drawing", call.request.url.query),
            "Drawing",
            lambda: whatif_body(result, reading.failed),
        ).result()
    except UserError as error:
        refusal = str(error)
    used = [factor.name for factor in fit.factors] if fit else chosen
    return call.page(
        "whatif_screen.html",
        fit=fit,
        rows=[*asked, {}][:_MOST_CONDITIONS],
        body=body,
        refusal=refusal,
        used=used,
        columns=list(dict.fromkeys([*used, *(fit.unused if fit else columns_of(reading.cells))])),
        query=call.request.url.query,
        value_text=value_text,
    )


def download(call: Call) -> Response:
    check_has_cells(call)
    snapshot, result = call.now.snapshot, _result(call, _fit(call))
    failed = snapshot.reading().failed
    text = snapshot.jobs.of(
        ("file", call.request.url.query), "Writing the file", lambda: render_whatif(result, failed)
    ).result()
    return attachment(text.encode(errors="replace"), f"{call.workspace.title} what if", "html")


def _fit(call: Call) -> WhatIfFit:
    snapshot, factors = call.now.snapshot, tuple(call.request.query_params.getlist("factor"))
    cells = snapshot.reading().cells
    return snapshot.jobs.of(
        ("fit", factors),
        "Learning from the conditions",
        lambda: fit_whatif(cells, factors=factors or None),
    ).result()


def _asked(call: Call, fit: WhatIfFit) -> list[dict[str, str]]:
    """The form has a row for each condition. Until one is filled in, the usual one is asked."""
    rows: list[dict[str, str]] = [{} for _ in range(_MOST_CONDITIONS)]
    for factor in fit.factors:
        texts = call.request.query_params.getlist(f"at:{factor.name}")
        for row, text in zip(rows, texts, strict=False):
            row |= {factor.name: text} if text.strip() else {}
    usual = {one.name: one.usual if one.is_named else f"{one.usual:.12g}" for one in fit.factors}
    return [row for row in rows if row] or [{name: str(text) for name, text in usual.items()}]


def _result(call: Call, fit: WhatIfFit) -> WhatIf:
    asked = _asked(call, fit)
    key = "answers", call.request.url.query
    return call.now.snapshot.jobs.of(key, "Answering", lambda: fit.ask(asked)).result()


ROUTES = [page("/whatif", whatif), page("/whatif.html", download)]
