from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.cell import Curves
from battbench.data.cyclers.folder import read_cells
from battbench.questions.diagnostics import diagnose
from tests.fades import changed, fading


def from_table(tmp_path, **columns):
    cycle = np.arange(1, 41)
    table = pd.DataFrame({"cycle": cycle, "discharge_ah": 2 - cycle / 1000} | columns)
    table.to_csv(tmp_path / "a.csv", index=False)
    return read_cells(tmp_path / "a.csv").found[0].cell


@pytest.mark.parametrize("name", ["IR (mOhm)", "DCIR (mΩ)", "ESR_mohm", "直流内阻(mΩ)"])
def test_a_users_columns_reach_the_diagnostics(tmp_path, name):
    cell = from_table(tmp_path, **{name: 16.0, "charge_ah": 2.0, "Tavg": 31.0})
    assert diagnose(cell).by_cycle.iloc[9].to_dict() == pytest.approx(
        {"cycle": 10, "resistance_ohm": 0.016, "coulombic_efficiency": 0.995, "temperature_c": 31}
    )


@pytest.mark.parametrize(("value", "is_doubted"), [(0.016, False), (16.0, True)])
def test_a_resistance_that_may_be_in_milliohm_is_not_taken_in_silence(tmp_path, value, is_doubted):
    codes = [note.code for note in from_table(tmp_path, IR=value).notes]
    assert ("unit_assumed" in codes) == is_doubted


def test_a_table_of_capacities_has_nothing_to_show():
    found = diagnose(fading())
    assert found.by_cycle.empty
    assert found.curves.empty


def test_no_efficiency_is_made_of_energy_or_of_a_partial_charge():
    cell = fading(life=100)
    charge_ah = cell.record.discharge_ah / 0.99
    charge_ah[:2] = 0, 0.3
    cell = changed(cell, charge_ah=charge_ah)
    assert diagnose(cell).by_cycle["cycle"].min() == 3
    assert diagnose(changed(cell, quantity="energy")).by_cycle.empty


@pytest.mark.parametrize(("leg", "span_v"), [("discharge", (4.2, 3.0)), ("charge", (3.0, 4.2))])
def test_curves_span_the_life_and_their_slope_has_its_peak(leg, span_v):
    cell = fading(life=100)
    cycle, voltage_v = cell.record.cycle, np.linspace(*span_v, 1000)
    share = 1 / (1 + np.exp(-(voltage_v - 3.7) / 0.05 * np.sign(span_v[1] - span_v[0])))
    curves = Curves(
        cycle, np.tile(span_v, (len(cycle), 1)), np.outer(cell.record.discharge_ah, share)
    )
    found = diagnose(replace(changed(cell, **{f"{leg}_curves": curves}), formation_cycles=3))
    assert found.leg == leg
    assert found.curves["cycle"].unique().tolist() == [4, 27, 50, 73, 96, 119]
    last, last_ah = found.curves.query("cycle == 119"), cell.record.discharge_ah[-1]
    peak = last.loc[last["dq_dv_ah_per_v"].idxmax()]
    assert peak["voltage_v"] == pytest.approx(3.7, abs=0.01)
    assert peak["dq_dv_ah_per_v"] == pytest.approx(last_ah / (4 * 0.05), rel=0.02)
    assert last["capacity_ah"].max() == pytest.approx(last_ah, rel=1e-3)
