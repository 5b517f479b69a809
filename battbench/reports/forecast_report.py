"""The page of `battbench predict --html`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from battbench.cell import Cell
from battbench.errors import name_some
from battbench.prediction.answer import Forecast
from battbench.prediction.moments import EARLIER_SHARES
from battbench.prediction.predictor import Predictor
from battbench.questions.campaign import group_table
from battbench.reports.forecast_figures import campaign_figure, fade_figure, groups_figure
from battbench.reports.forecast_summary import interval_name
from battbench.reports.pages import plot_style, render, svg

MAX_CELL_FIGURES = 60


def render_forecasts(
    answered: Sequence[tuple[Cell, Forecast]],
    predictor: Predictor | None,
    failed: Mapping[str, str],
    references: Sequence[Cell] = (),
    forecast_at: Callable[[Cell, int], Forecast] | None = None,
) -> str:
    """
    Args:
        predictor: the model, if it is a run's.
        forecast_at: what would have been forecast for a cell at an earlier cycle.
    """
    forecasts = [forecast for _, forecast in answered]
    groups = group_table(forecasts)
    # Where there are too many to draw, those that end first are the ones to look at.
    soonest = sorted(answered, key=lambda one: one[1].remaining_cycles or float("inf"))
    figures = {}
    with plot_style():
        overview = svg(campaign_figure(answered, references))
        by_group = None if groups.empty else svg(groups_figure(answered, list(groups["group"])))
        for cell, forecast in soonest[:MAX_CELL_FIGURES]:
            earlier = [forecast_at(cell, e.cycle) for e in forecast.earlier] if forecast_at else []
            figures[forecast.id] = svg(fade_figure(cell, forecast, earlier))
    return render(
        "forecast.html",
        forecasts=forecasts,
        overview=overview,
        groups=groups.to_dict("records"),
        by_group=by_group,
        figures=figures,
        failed=failed,
        last_cycles=[
            f.survived_cycles if not f.reached_end_of_life else c.last_cycle for c, f in answered
        ],
        inferred=name_some(cell.id for cell, _ in answered if "cycle_life" in cell.inferred),
        models=Counter(forecast.model for forecast in forecasts),
        references=len(references),
        ends=list(dict.fromkeys(cell.record.end_of_life_text for cell, _ in answered)),
        shares=EARLIER_SHARES if any(forecast.earlier for forecast in forecasts) else (),
        interval=interval_name(forecasts[0].level),
        steps="days" if all(forecast.axis == "days" for forecast in forecasts) else "cycles",
        has_dates=any(forecast.end_date for forecast in forecasts),
        simulated=bool(predictor and predictor.simulated) or any(c.simulated for c, _ in answered),
    )
