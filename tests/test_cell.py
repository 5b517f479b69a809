import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from battbench.base.charging import charge_c_rate
from battbench.cell import Curves, Record
from battbench.data.cleaning import clean, clean_record
from battbench.data.life import first_cycle_under
from battbench.data.summarise import RawCycle, summarise


def damaged(cell, spike_at=12, broken_at=15):
    record = cell.record
    capacity_ah, curves_ah = record.discharge_ah.copy(), record.discharge_curves.capacity_ah.copy()
    capacity_ah[spike_at - 1] *= 1.4
    curves_ah[broken_at - 1, 400:420] = 25
    curves = replace(record.discharge_curves, capacity_ah=curves_ah)
    return replace(cell, record=replace(record, discharge_ah=capacity_ah, discharge_curves=curves))


def test_a_view_ends_at_its_cycle_and_tells_nothing_of_the_life(cells):
    view = cells[0].view(7)
    assert view.cycle.tolist() == list(range(1, 8))
    assert len(view.resistance_ohm) == len(view.discharge_curves.capacity_ah) == 7
    assert len(view.series.time_s) == view.series.bounds[-1, 1]
    assert not {"id", "cycle_life", "group", "part"} & {f.name for f in dataclasses.fields(view)}


def test_a_record_knows_which_kinds_of_data_it_has():
    record = Record(
        1.0, np.arange(1, 4), np.ones(3), resistance_ohm=np.array([np.nan, 0.1, np.nan])
    )
    assert record.kinds == {"capacity", "resistance"}
    assert record.until(1).kinds == {"capacity"}


def test_curves_with_different_spans_meet_on_one_grid():
    spans = np.array([[4.0, 3.0], [4.0, 2.0]])
    curves = Curves(np.array([1, 2]), spans, np.array([[0, 0.5, 1.0], [0, 1.0, 2.0]]))
    np.testing.assert_allclose(
        curves.at([0, 1], np.array([4.2, 3.5, 2.5])), [[0, 0.5, 1], [0, 0.5, 1.5]]
    )


def test_spikes_and_broken_curves_are_found_and_reported(raw_cells):
    cleaned = clean(damaged(raw_cells[0]))
    assert cleaned.notes == (
        "capacity spike left out at cycle 12",
        "broken discharge curve left out at cycle 15",
    )
    assert np.isnan(cleaned.record.discharge_ah[11])
    assert not {12, 15} & set(cleaned.record.discharge_curves.cycle)


def test_sound_cells_lose_no_capacity_or_discharge_curve(raw_cells):
    notes = [
        note
        for cell in raw_cells
        for note in clean(replace(cell, record=cell.view(cell.cycle_life or 999))).notes
    ]
    assert [note for note in notes if "broken charge" not in note] == []


def test_an_odd_first_cycle_does_not_condemn_the_next():
    record = Record(1.0, np.arange(1, 8), np.array([0.4, 1, 1, 1, 1, 1, 1]))
    assert np.isfinite(clean_record(record)[0].discharge_ah[1:]).all()


@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 30))
def test_cleaning_reads_past_cycles_only(raw_cells, spike_at, broken_at, cycle):
    record = damaged(raw_cells[0], spike_at, broken_at).record
    assert (
        clean_record(record)[0].until(cycle).digest == clean_record(record.until(cycle))[0].digest
    )


@pytest.mark.parametrize(
    ("changes", "life"),
    [({}, 42), ({10: 0.5}, 42), ({10: 0.5, 11: 0.5, 12: 0.5}, 42), ({0: 0.2, 1: 0.3}, 42)],
)
def test_low_cycles_are_not_an_end_of_life(changes, life):
    cycle = np.arange(1, 61)
    capacity_ah = 1.005 - 0.005 * cycle + 1e-9
    capacity_ah[list(changes)] = list(changes.values())
    assert first_cycle_under(cycle, capacity_ah, 0.8) == life


def test_one_low_last_cycle_leaves_a_cell_censored():
    assert first_cycle_under(np.arange(1, 21), np.r_[np.ones(19), 0.1], 0.8) is None


def test_a_cycle_is_summarised_from_its_samples():
    time_s = np.r_[np.linspace(0, 3600, 61), np.linspace(3600, 5400, 61)]
    current_a = np.r_[np.ones(61), np.full(61, -2.0)]
    voltage_v = np.r_[np.linspace(3, 4, 61), np.linspace(4, 3, 61)]
    record = summarise([RawCycle(1, time_s, current_a, voltage_v)], nominal_ah=1.0)
    figures = record.charge_ah, record.discharge_ah, record.discharge_a, record.charge_time_s
    np.testing.assert_allclose(np.ravel(figures), [1, 1, 2, 2880])
    np.testing.assert_allclose(record.discharge_curves.at([0], np.array([3.75])), 0.25, rtol=1e-5)


def test_protocols_give_their_rate_at_each_state_of_charge():
    states = np.array([0.1, 0.5, 0.7, 0.9])
    assert charge_c_rate("5.4C(40%)-3.6C", states).tolist() == [5.4, 3.6, 3.6, 1]
    assert charge_c_rate("8-7-5.2-2.68", states).tolist() == [8, 5.2, 2.68, 1]
    assert np.isnan(charge_c_rate("lot A", states)).all()


def test_a_test_that_stops_at_the_limit_has_reached_its_end():
    cycle = np.arange(1, 43)
    assert first_cycle_under(cycle, 1.005 - 0.005 * cycle + 1e-9, 0.8) == 42
    assert first_cycle_under(cycle[:0], np.empty(0), 0.8) is None
