"""Two functions of the first release. `report_page` has taken their place."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from battbench.base.deprecation import warn_deprecated
from battbench.cell import AXES, Cell
from battbench.prediction.answer import Forecast
from battbench.prediction.predictor import Predictor
from battbench.questions.forecasted import ForecastedTest
from battbench.questions.report import report_of
from battbench.reports.pages import COLOURS, GREY, new_figure
from battbench.reports.report_page import render_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render_forecasts(
    answered: Sequence[tuple[Cell, Forecast]],
    predictor: Predictor | None,
    failed: Mapping[str, str],
) -> str:
    warn_deprecated(f"{__name__}.render_forecasts", "battbench predict --html")
    cells, forecasts = [cell for cell, _ in answered], [forecast for _, forecast in answered]
    model = [predictor] if predictor else None
    test = ForecastedTest(cells, forecasts, dict(failed), forecasts[0].level, model=model)
    return render_report(report_of(test))


def fade_figure(cell: Cell, forecast: Forecast) -> "Figure":
    warn_deprecated(f"{__name__}.fade_figure", "Forecast.curve")
    figure = new_figure(7, 3.8)
    axes, colour = figure.subplots(), COLOURS[0] if forecast.in_distribution else COLOURS[1]
    axes.plot(*cell.record.measured("discharge_ah"), color="black", label="measured")
    if curve := forecast.curve:
        label = "forecast" if forecast.in_distribution else "forecast: do not trust"
        axes.plot(curve["cycle"], curve["capacity_ah"], "--", color=colour, label=label)
        band = curve["cycle"], curve["lower_ah"], curve["upper_ah"]
        axes.fill_between(*band, color=colour, alpha=0.2, lw=0)
    axes.axhline(forecast.end_of_life_ah, color=GREY, ls=":", label="end of life")
    axes.plot([forecast.lower, forecast.upper], [forecast.end_of_life_ah] * 2, color=colour, lw=3)
    axes.plot(forecast.cycle_life, forecast.end_of_life_ah, "o", color=colour)
    unit = f"{forecast.quantity} ({forecast.unit})" if forecast.unit else "SOH"
    axes.set(xlabel=AXES[forecast.axis], ylabel=unit, xlim=(0, None))
    axes.legend(fontsize=9)
    return figure
