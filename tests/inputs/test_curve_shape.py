"""What the default pictures and one-cycle inputs keep of cells that have only Q(V)."""

from dataclasses import replace

import numpy as np
import pytest

from battbench.base.specs import from_spec
from battbench.cell import Curves, Record
from battbench.errors import UserError
from battbench.inputs.base import Input
from battbench.inputs.image import Image
from battbench.runs import catalog
from battbench.training.scaling import Scaler

VOLTAGE_V = np.linspace(3.5, 2.0, 1000)
ADDED = ("by_voltage", "loss_line", "charge_span_v")


def plateau(*plateaus_v):
    """A cell of constant capacity, whose plateau is at one of these voltages in each cycle."""
    cycle = np.arange(1, len(plateaus_v) + 1)
    capacity_ah = 1 / (1 + np.exp((VOLTAGE_V - np.array(plateaus_v)[:, None]) / 0.05))
    curves = Curves(cycle, np.tile([3.5, 2.0], (len(cycle), 1)), capacity_ah)
    return Record(1.0, cycle, np.ones(len(cycle)), discharge_curves=curves, protocol="6C(50%)-3C")


def default(name, record):
    return from_spec("input", catalog.read("input", name), Input).adapted(record.kinds)


def as_released(name, record):
    spec = {key: value for key, value in catalog.read("input", name).items() if key not in ADDED}
    return from_spec("input", spec, Input).adapted(record.kinds)


@pytest.mark.parametrize("name", ["image", "image_digits"])
@pytest.mark.parametrize("plateau_v", [2.7, 3.1])
def test_a_picture_has_q_of_v_and_the_peak_of_its_slope_at_the_plateau(name, plateau_v):
    view = plateau(plateau_v)
    input = replace(default(name, view), loss_line=False)
    _, capacities, volts = input.axes(view)
    is_inked = input(view)[1] < 128

    def inked_at(voltage_v):
        return capacities.values[is_inked[:, np.abs(volts.values - voltage_v).argmin()]]

    assert inked_at(2.1).max() == pytest.approx(1, abs=0.03)
    assert inked_at(3.45).max() < 0.03
    # At the plateau Q(V) is a half, and its slope is 7.5 on an axis of 12.
    assert np.abs(inked_at(plateau_v) - 0.5).min() < 0.03
    assert inked_at(plateau_v).max() == pytest.approx(1.1 * 7.5 / 12, abs=0.03)


@pytest.mark.parametrize("name", ["image", "image_digits"])
def test_a_picture_magnifies_a_shift_of_two_millivolts_since_the_first_cycles(name):
    steady, shifted = plateau(*[3.1] * 30), plateau(*[3.1] * 10, *[3.098] * 20)

    input = default(name, steady)

    def top_of_loss_line(view):
        added = replace(input, loss_line=False)(view)[1].astype(int) - input(view)[1] > 128
        return np.flatnonzero(added.any(axis=1))[0] / input.size

    # The shift loses 1% of the capacity at the plateau, which is asinh(1) on an axis of 8.
    assert top_of_loss_line(steady) - top_of_loss_line(shifted) == pytest.approx(0.11, abs=0.02)


def test_without_the_loss_line_a_picture_reads_only_its_window():
    steady, shifted = plateau(*[3.1] * 30), plateau(*[3.2] * 20, *[3.1] * 10)
    input = replace(default("image_digits", steady), loss_line=False)
    assert (input(steady) == input(shifted)).all()


def test_one_cycle_is_dq_dv_and_q_of_v_of_the_last_cycle_alone():
    view = plateau(3.2, 3.2, 2.9)
    input = default("raw_cycle", view)
    slope, current_c, time_s = input(view)
    voltage_v = input.axes(view)[1].values
    assert voltage_v[slope.argmax()] == pytest.approx(2.9, abs=0.012)
    assert slope.max() == pytest.approx(5, rel=0.02)
    np.testing.assert_allclose(time_s / 3600, 1 / (1 + np.exp((voltage_v - 2.9) / 0.05)), atol=1e-3)
    assert current_c[[0, 40, -1]].tolist() == [1, 3, 6]
    assert (input(view) == input(plateau(2.9))).all()
    assert "dQ/dV" in input.notes[0]


def test_a_network_sees_millivolts_between_cells_at_full_size():
    views = [plateau(voltage_v) for voltage_v in (3.098, 3.1, 3.102)]

    def spread(input):
        x = input.batch(views)
        return Scaler.fit(x, input.scaling).scale(x).std(axis=0).max(axis=1)

    slope, _, time = spread(default("raw_cycle", views[0]))
    assert min(slope, time) > 1
    assert spread(as_released("raw_cycle", views[0]))[0] < 0.05


def test_centring_neither_amplifies_rounding_nor_fails_on_a_missing_row():
    x = np.ones((2, 3, 4)) * [1, 2, 3, 4]
    x[1, 0] += [0, 0, 2, 2]
    x[1, 1] += 1e-12
    x[:, 2] = np.nan
    scaled = Scaler.fit(x, "centred").scale_and_fill(x)
    np.testing.assert_allclose(scaled[1], [[0, 0, 2**0.5, 2**0.5], [0] * 4, [0] * 4], atol=1e-9)


@pytest.mark.parametrize("name", ["image", "image_digits", "raw_cycle", "raw_cycle_timed"])
def test_whole_measured_cycles_keep_the_papers_input(cells, name):
    view = cells[0].view(20)
    now, released = default(name, view), as_released(name, view)
    np.testing.assert_array_equal(now(view), released(view))
    assert now == released  # Or a run that was saved with one could not be fine-tuned.


def test_measured_charges_share_a_voltage_axis_wherever_they_start(cells):
    series = replace(cells[0].record.series, has_discharge=False)
    lower = replace(series, voltage_v=series.voltage_v - 0.6 * (series.time_s < 30))
    views = [replace(cells[0].record, series=one).until(20) for one in (series, lower)]

    def bottoms_v(input):
        return {input.axes(view)[1].values[-1] for view in views}

    assert len(bottoms_v(as_released("image", views[0]))) == 2
    assert len(bottoms_v(default("image", views[0]))) == 1
    with pytest.raises(UserError, match="charge_span_v"):
        Image(charge_span_v=0)
