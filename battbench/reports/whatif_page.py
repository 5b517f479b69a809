"""The page of `battbench whatif --html`."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from battbench.cell import AXES
from battbench.questions.whatif import WhatIf
from battbench.questions.whatif_factors import conditions_text, value_text
from battbench.questions.whatif_insights import shown_factors
from battbench.reports import whatif_figures as figures
from battbench.reports import whatif_summary as words
from battbench.reports.forecast_summary import interval_name
from battbench.reports.shell import render_body, standalone_page


def render_whatif(result: WhatIf, failed: Mapping[str, str] | None = None) -> str:
    """One file. `failed` has the reason for each file that could not be read."""
    return standalone_page("Life by conditions", whatif_body(result, failed))


def whatif_body(result: WhatIf, failed: Mapping[str, str] | None = None) -> Markup:
    """The page without its shell, for a server's own."""
    factors, law, pair = (
        shown_factors(result.fit.design),
        result.arrhenius,
        figures.map_factors(result),
    )
    left_out = result.left_out if result.scores else None
    values: dict[str, Any] = {
        "result": result,
        "failed": failed or {},
        "unit": AXES[result.axis],
        "interval": interval_name(result.level),
        "words": words,
        "value_text": value_text,
        "about": conditions_text(result.about).replace(",", ", "),
        "curves": result.answers and figures.curves_plot(result),
        "effects": [figures.effect_plot(result, factor) for factor in factors],
        "map": pair and figures.map_plot(result, pair),
        "arrhenius": law and len(law.points) > 1 and figures.arrhenius_plot(result, law),
        "left_out": [] if left_out is None else left_out.to_dict("records"),
        "left_out_plot": left_out is not None and figures.left_out_plot(result, left_out),
    }
    return render_body("whatif.html", **values)
