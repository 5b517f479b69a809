"""The ten sets that `all_labs` has beyond `labs`. No test here scores a model."""

import json
from collections import Counter

import numpy as np
import pytest

from battbench.cell import CONDITIONS
from battbench.data import remote
from battbench.data.cyclers.opening.unpickling import plain_data
from battbench.data.life import with_end_of_life
from battbench.data.sets import calb
from battbench.data.sets.catalogue import ALL_LAB_SETS, LAB_SETS, SET_ASIDE
from tests.data.sets.test_lab_sets import about

COUNTS = {
    "imech": (1400, 1368, 1383),
    "kit": (76, 58, 67),
    "naumann_cycle": (16, 11, 16),
    "naumann_calendar": (17, 2, 7),
    "denso": (31, 4, 19),
    "michigan_formation": (40, 33, 40),
    "harris": (24, 20, 24),
    "idaho": (44, 7, 16),
    "nasa": (20, 10, 15),
}
"""Records, and those that reach 80% and 90% of their first capacity. Other code counted them in
the same files, but for the lives of `imech` and `nasa`."""


def by_id(cells):
    return {cell.id: cell for cell in cells}


def test_a_third_of_the_ten_are_set_aside():
    added = set(ALL_LAB_SETS) - set(LAB_SETS)
    assert added == {*COUNTS, "calb"}
    assert set(SET_ASIDE) <= added
    assert 3 * len(SET_ASIDE) >= len(added)


@pytest.mark.parametrize("name", [pytest.param("imech", marks=pytest.mark.slow), *list(COUNTS)[1:]])
def test_a_set_has_its_records_and_lives(real, name):
    cells, (records, *reaching) = real(name), COUNTS[name]
    assert len(by_id(cells)) == records == about(name)["cells"]
    ended = [
        sum(not cell.censored for cell in real(name, end_of_life=share, end_of_life_of="first"))
        for share in (0.8, 0.9)
    ]
    assert ended == pytest.approx(reaching, abs=1)


@pytest.mark.slow
def test_all_labs_has_every_cell_once_and_replicates_share_their_conditions(real):
    cells = real("all_labs")
    assert len(by_id(cells)) == about("all_labs")["cells"]
    described = {(name, about(name)["lab"]): about(name)["cells"] for name in ALL_LAB_SETS}
    assert Counter((cell.source, cell.lab) for cell in cells) == described
    tests, experiments = {}, {}
    for cell in cells:
        record = cell.record
        assert (np.diff(record.cycle) > 0).all(), cell.id
        test = cell.source, [record.conditions.get(name) for name in CONDITIONS]
        assert tests.setdefault(record.protocol, test) == test, cell.id
        kind = cell.source, record.conditions["cell_type"], record.axis
        assert experiments.setdefault(record.conditions["experiment"], kind) == kind, cell.id


@pytest.mark.slow
def test_imech_starts_at_a_whole_discharge_and_ends_soon_after_a_failure(real):
    cells = by_id(real("imech"))
    usual = cells["LG1-18-NCA-3.35-1.5_4.2-3_2.5-T25-1"].record
    assert usual.discharge_ah[:2] == pytest.approx([np.nan, 3.363], abs=1e-3, nan_ok=True)
    assert [usual.conditions.get(name) for name in CONDITIONS] == [25, 1.5, 3, None, None, 4.2, 2.5]
    assert cells["TL1-18-LP-1.5-2_4-3_2-T25-5"].record.first_ah > 1.4  # After 59 rows of zeros.
    failed = [c for c in cells.values() if any(n.code == "sudden_failure" for n in c.notes)]
    assert len(failed) > 20
    assert np.median([cell.last_cycle - cell.cycle_life for cell in failed]) < 10


def test_kit_counts_days_without_its_false_check_ups(real):
    cells = by_id(real("kit"))
    stored = cells["P001"].record
    assert (stored.axis, stored.cycle[:3].tolist()) == ("days", [0, 8, 28])
    assert stored.discharge_ah[:2] == pytest.approx([2.9498 + 0.0057, 2.9498], abs=1e-4)
    assert [stored.set_point(name) for name in ("charge_c", "soc_min", "soc_max")] == [0, 0.1, 0.1]
    assert min(np.diff(cell.record.cycle).min() for cell in cells.values()) >= 6
    assert all(cell.notes[0].code == "of_replicates" for cell in cells.values())
    profiles = [cell.record for cell in cells.values() if "profile" in cell.record.conditions]
    assert len(profiles) == 12
    assert not any({"charge_c", "soc_min"} & set(record.conditions) for record in profiles)


def test_denso_counts_days_in_storage_and_full_cycles_in_use(real):
    tests = Counter((c.record.axis, c.record.set_point("charge_c") == 0) for c in real("denso"))
    assert tests == {("days", True): 11, ("full_cycles", False): 20}


def test_a_fall_that_is_regained_is_no_end_of_life(real):
    shallow = by_id(real("naumann_cycle"))["40C_50SOC_10DOD_1C_1C_CC"]
    assert shallow.view(2000).discharge_ah.min() < 0.8
    assert shallow.cycle_life > 5000
    assert not [
        cell.id
        for cell in real("idaho", where={"group": "P492"})
        if 341 <= (cell.cycle_life or 0) < 376
    ]


@pytest.mark.slow
def test_calbs_cycles_all_charge_first_and_agree_with_the_cyclers_counters(real):
    cells = by_id(real("calb"))
    labels = json.loads(remote.fetch(remote.find("/CALB_labels.json")))
    assert {f"{name}.pkl": cell.cycle_life for name, cell in cells.items()} == labels
    for cell in cells.values():
        record = cell.record
        for time_s, current_a, _ in map(record.series.trace, range(len(record.series.cycle))):
            signs = np.sign(current_a[current_a != 0])
            assert (signs[0], np.count_nonzero(np.diff(signs))) == (1, 1), cell.id
            assert 0 <= np.diff(time_s).min() <= np.diff(time_s).max() < 100
        assert np.nanmedian(record.charge_ah / record.discharge_ah) == pytest.approx(1, abs=0.004)
        assert record.temperature_mean_c is None or np.isnan(record.temperature_mean_c).all()
    logged = plain_data(remote.fetch(remote.find("/CALB_0_B182.pkl")))["cycle_data"][49]
    drawn_ah = np.array(logged["discharge_capacity_in_Ah"])[np.array(logged["current_in_A"]) < 0]
    assert cells["CALB_0_B182"].view(50).latest("discharge_ah") == pytest.approx(drawn_ah.max())
    # A label at 90% is not the life at 95%.
    assert with_end_of_life(cells["CALB_35_B173"], 0.95).censored


def logged_cycles(count):
    """Each begins with its discharge, on a clock that passes midnight in the second."""
    current_a = np.repeat([-58.0, 0, 29, 0], [10, 2, 20, 2])
    counter_ah = np.r_[np.arange(1, 11), 0, 0, np.arange(1, 21) / 2, 0, 0] * 58 / 120
    voltage_v = np.r_[np.linspace(4, 3, 10), 3.2, 3.2, np.linspace(3.3, 4.3, 20), 4.2, 4.2]
    return [
        {
            "cycle_number": number,
            "time_in_s": (84150 + 30 * (34 * number + np.arange(34))) % 86400,
            "current_in_A": current_a,
            "voltage_in_V": voltage_v + number / 100,
            "charge_capacity_in_Ah": counter_ah,
            "discharge_capacity_in_Ah": counter_ah,
        }
        for number in range(1, count + 1)
    ]


def test_a_discharge_gets_the_charge_before_it_and_nothing_later():
    record = calb.measured_record(logged_cycles(5))
    assert record.series.cycle.tolist() == [2, 3, 4, 5]
    assert record.discharge_ah == pytest.approx([58 / 12] * 5)
    for row in range(4):
        assert record.series.trace(row).time_s.tolist() == list(range(0, 34 * 30, 30))
    assert record.series.trace(0).voltage_v[[0, 22]] == pytest.approx([3.31, 4.02])
    assert record.until(3).digest == calb.measured_record(logged_cycles(3)).until(3).digest
