"""A board's picture: each row's RMSE on each test set, and their mean."""

from pathlib import Path

from battbench.leaderboard.gaps import AS_GOOD, NOISY, WORSE, Gap
from battbench.leaderboard.standings import CONTROLS, Standings
from battbench.leaderboard.tables import by_mean_rmse, mean_rmse
from battbench.reports.pages import COLOURS, GREY, plot_style, save_figure

_LIMITS_CYCLES = (25, 2500)
_TICKS_CYCLES = (30, 100, 300, 1000)
_COLOURS = {AS_GOOD: COLOURS[0], NOISY: COLOURS[4], WORSE: GREY}


def plot_headline(parts: Standings, path: Path) -> None:
    from matplotlib.figure import Figure

    rows = by_mean_rmse(parts)
    models = [model for model, _, _ in rows]
    columns = {
        part: [lines[column].estimates["rmse"] for _, lines, _ in rows]
        for column, part in enumerate(parts)
    } | {"mean of them": [mean_rmse(lines) for _, lines, _ in rows]}
    with plot_style():
        figure = Figure(figsize=(9.5, 1.2 + 0.22 * len(rows)), layout="constrained")
        panels = figure.subplots(1, len(columns), sharey=True, sharex=True)
        for (title, estimates), axes in zip(columns.items(), panels, strict=True):
            best = min(estimates, key=lambda estimate: estimate.value)
            for height, (model, estimate) in enumerate(zip(models, estimates, strict=True)):
                colour = _COLOURS.get(Gap.between(estimate, best).verdict, GREY)
                axes.plot(estimate.interval(), [height] * 2, color=colour)
                shown = min(estimate.value, _LIMITS_CYCLES[1])
                marker = ">" if shown < estimate.value else "s" if model in CONTROLS else "o"
                axes.plot(shown, height, marker, color=colour, ms=5, clip_on=False)
            axes.set(title=title, xlabel="RMSE (cycles)", xscale="log", xlim=_LIMITS_CYCLES)
            axes.grid(axis="y", color="#eeeeee")
        panels[0].set_xticks(_TICKS_CYCLES, [str(tick) for tick in _TICKS_CYCLES])
        panels[0].set(yticks=range(len(rows)), yticklabels=models, ylim=(len(rows) - 0.5, -0.5))
        figure.suptitle(
            "Life from 100 cycles, with 95% intervals. "
            f"Blue: the leader, or {AS_GOOD} it. Orange: {NOISY}. Grey: {WORSE}.",
            size=10,
        )
        save_figure(figure, path)
