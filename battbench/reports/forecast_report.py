"""The page of `battbench predict --html`."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from battbench.cell import Cell
from battbench.prediction.forecast import Forecast
from battbench.prediction.predictor import Predictor
from battbench.reports.pages import COLOURS, GREY, new_figure, plot_style, render, svg


def render_forecasts(
    answered: Sequence[tuple[Cell, Forecast]], predictor: Predictor, failed: Mapping[str, str]
) -> str:
    with plot_style():
        cells = [(forecast, svg(fade_figure(cell, forecast))) for cell, forecast in answered]
    return render(
        "forecast.html",
        cells=cells,
        failed=failed,
        model=predictor.method.name,
        training_cells=len(predictor.training_cells),
        simulated=predictor.simulated or any(cell.simulated for cell, _ in answered),
    )


def fade_figure(cell: Cell, forecast: Forecast) -> Figure:
    figure = new_figure(7, 3.8)
    axes = figure.subplots()
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    seen, end_ah = cycle <= forecast.observed_cycles, cell.end_of_life_ah
    axes.plot(cycle[seen], capacity_ah[seen], color="black", label="seen by the model")
    if not seen.all():
        axes.plot(cycle[~seen], capacity_ah[~seen], color=GREY, label="measured later")
    colour = COLOURS[0] if forecast.in_distribution else COLOURS[1]
    if curve := forecast.curve:
        alive = curve["capacity_ah"] > end_ah + 1e-9
        end = alive.sum() + 1
        label = "predicted" if forecast.in_distribution else "predicted: do not trust"
        axes.plot(curve["cycle"][:end], curve["capacity_ah"][:end], color=colour, label=label)
        band = curve["cycle"], curve["lower_ah"], curve["upper_ah"]
        axes.fill_between(*band, color=colour, alpha=0.2, lw=0, label="90% interval of the life")
    axes.axhline(end_ah, color=GREY, ls=":", label="end of life")
    axes.plot([forecast.lower, forecast.upper], [end_ah] * 2, color=colour, lw=3)
    axes.plot(forecast.cycle_life, end_ah, "o", color=colour)
    axes.set(xlabel="cycle", ylabel="capacity (Ah)", xlim=(0, None))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.05), fontsize=9)
    return figure
