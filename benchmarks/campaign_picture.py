"""Draws docs/campaign.png: the plot that the README's first example puts on its page.

python benchmarks/campaign_picture.py
"""

import tempfile
from pathlib import Path

import battbench
from battbench import cli
from battbench.reports.forecast_figures import campaign_figure
from battbench.reports.pages import plot_style, save_figure

with tempfile.TemporaryDirectory() as scratch:
    cli.main(["example", scratch, "--campaign"])
    running, finished = (
        battbench.read_cells(Path(scratch) / part, layout="cell-per-file").cells
        for part in ("running", "finished")
    )
answered = [(cell, battbench.predict(cell, references=finished)) for cell in running]
with plot_style():
    figure = campaign_figure(answered, finished)
    figure.axes[0].set_title("Twelve simulated cells at cycle 350, and four that have finished")
    save_figure(figure, Path(__file__).parent.parent / "docs" / "campaign.png")
