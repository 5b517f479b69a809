"""Lives that can be read in one voltage window alone. The explanation must point there."""

from dataclasses import replace

import numpy as np
import pytest

from battbench.explain.explanation import explain
from tests.small import OBSERVE, small_run

HALF_WIDTH_V = 0.06
CENTRES_V = (2.35, 2.75)
SETTINGS = {
    "ic_cnn": {"trainer.max_epochs": 6, "training.steps_per_epoch": 20, "batch_size": 16},
    # Scaled point by point, the noise elsewhere is as loud as the bump, and PLS does use it.
    "pls": {"input.standardise": "whole", "model.components": 3},
    "gaussian_process": {"input": "delta_q"},
}


def planted(cells, centre_v):
    """Copies of cells with random lives, told by the size of a bump that grows in Q(V)."""
    rng = np.random.default_rng(0)
    for index, cell in enumerate(2 * cells):
        damage, curves = rng.uniform(), cell.record.discharge_curves
        voltage_v = np.linspace(*curves.span_v.T, curves.capacity_ah.shape[1], axis=1)
        bump = np.cos(np.pi / 2 * np.clip((voltage_v - centre_v) / HALF_WIDTH_V, -1, 1)) ** 2
        grown_ah = 0.05 * damage * curves.cycle[:, None] / OBSERVE * bump
        curves = replace(curves, capacity_ah=curves.capacity_ah + grown_ah)
        yield replace(
            cell,
            id=f"planted-{index}",
            record=replace(cell.record, discharge_curves=curves),
            cycle_life=round(900 * np.exp(-damage)),
        )


@pytest.mark.parametrize("centre_v", CENTRES_V)
@pytest.mark.parametrize("model", SETTINGS)
def test_the_explanation_finds_the_window_wherever_it_is(model, centre_v, cells):
    marked = list(planted(cells, centre_v))
    result = small_run(model, marked, **SETTINGS[model], **{"interval.method": "none"})
    explanation = explain(result.predictors, marked)
    assert all(one.adds_up for one in explanation.cells)

    (bands,) = explanation.overall
    voltage_v, sizes = bands.axes[1].values, bands.cycles[0]

    def share(around_v):
        return sizes[np.abs(voltage_v - around_v) < HALF_WIDTH_V + 0.02].sum() / sizes.sum()

    (other_v,) = set(CENTRES_V) - {centre_v}
    assert abs(voltage_v[sizes.argmax()] - centre_v) < HALF_WIDTH_V
    assert share(centre_v) > 0.4  # The window is a tenth of the axis.
    assert share(other_v) < 0.1

    # The most damaged cell loses its cycles there, and the least damaged gains them.
    by_life = sorted(explanation.cells, key=lambda one: one.cell.cycle_life)
    worst, best = (
        part.cycles[0, np.abs(part.axes[1].values - centre_v) < HALF_WIDTH_V].sum()
        for (part,) in (by_life[0].parts, by_life[-1].parts)
    )
    assert worst < -50 and best > 50

    if model == "ic_cnn":
        top = explanation.windows.top[0]
        assert top.low < centre_v + HALF_WIDTH_V and top.high > centre_v - HALF_WIDTH_V
