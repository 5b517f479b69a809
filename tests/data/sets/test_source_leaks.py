"""Nothing that a file holds of later cycles, its length included, reaches an earlier view."""

import importlib
import io
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.interpolate import CubicSpline

import battbench
from battbench.data import remote
from battbench.data.cleaning import clean
from battbench.data.sets import rwth
from battbench.data.sets.catalogue import LAB_SETS
from battbench.data.sets.copies import diffbatt, tfrecord
from battbench.data.sets.matr import whole_life
from battbench.data.sets.xjtu import check_ups_behind
from battbench.runs.checking.poison import cut_off

NEW_SETS = [*(name for name in LAB_SETS if name not in ("matr", "tongji")), "matr_whole_life"]
OBSERVE = 100
FEW_CELLS = re.compile(
    r"HUST data/1-1\.|/(2C|R2\.5)_battery-1\.|-#1\.csv|Stage_1/.*TP_z1[68]_01|NCA_25C.*1C_a|b2c12\."
)
ONE_FILE_A_CELL = re.compile("PINN4SOH|/TP_z|/SNL_|tfrecord$")


def convert(name):
    if name == "matr_whole_life":
        return [clean(cell) for cell in whole_life.convert_shortest()]
    module = importlib.import_module(f"battbench.data.sets.{name}")
    return [clean(cell) for cell in module.convert()]


def table_without_future(path, content, fetch):
    """A CSV file with one false row in place of all after `OBSERVE`, and with false answers."""
    table = pd.read_csv(io.BytesIO(content))
    if "Interpolated_QV" in path:
        path = path.replace("Interpolated_QV_curve", "Trajectory_Ah_throughput")
        count = (pd.read_csv(io.BytesIO(fetch(path)))["0"] / 9.8 <= OBSERVE).sum()
        table = table.iloc[:, : count + 1].copy()
        table.iloc[:, -1] *= 0.5
    elif "Lifetime" in table:
        table[["Lifetime", "DoD", "capacity_fade_3_0"]] = 0
    elif "PINN4SOH" in path:
        table = table[: OBSERVE + 1].copy()
        table.loc[OBSERVE, "capacity"] *= 0.5
    for cycle, per_cycle, capacity, cell in (
        ("Ah_throughput", 0.5, "qdis", "cellID"),
        ("cycle_index", 1, "regu_cap", "seq_num"),
        ("Cycle_Index", 1, "Discharge_Capacity (Ah)", None),
        ("0", 9.8, "1", None),
    ):
        if cycle in table:
            late = table[cycle] / per_cycle > OBSERVE
            table.loc[late, capacity] *= 0.5
            table = table[late.groupby(table[cell] if cell else 0 * late).cumsum() <= 1]
    return table.to_csv(index=False).encode()


def spoil_the_files(monkeypatch):
    fetch, tensor, records = remote.fetch, tfrecord.tensor, tfrecord.records

    def spoilt_file(path):
        if path.endswith(".csv"):
            return table_without_future(path, fetch(path), fetch)
        if not path.endswith(".mat"):
            return fetch(path)
        arrays, file = scipy.io.loadmat(io.BytesIO(fetch(path))), io.BytesIO()
        cells = {name: rows for name, rows in arrays.items() if name.startswith("Cell")}
        scipy.io.savemat(file, {name: rows[:, rows[0] <= OBSERVE] for name, rows in cells.items()})
        return file.getvalue()

    def spoilt_tensor(payload):
        values = tensor(payload).copy()
        if values.shape[1] == 256:
            values[:, OBSERVE // 10] = 0.1
            values[:, OBSERVE // 10 + 1 :] = -1
        return values

    def first_cycles(content):
        return list(records(content))[: OBSERVE + 5]

    example = tfrecord.example
    monkeypatch.setattr(remote, "fetch", spoilt_file)
    monkeypatch.setattr(tfrecord, "tensor", spoilt_tensor)
    monkeypatch.setattr(tfrecord, "records", first_cycles)
    monkeypatch.setattr(tfrecord, "example", lambda x: example(x) | {"Remaining_cycles": [0.0]})


@pytest.mark.parametrize("name", NEW_SETS)
def test_spoiling_the_later_part_of_the_files_changes_no_view(real, name, monkeypatch):
    kept = {
        path: checksum
        for path, checksum in remote.checksums().items()
        if FEW_CELLS.search(path) or not ONE_FILE_A_CELL.search(path)
    }
    monkeypatch.setattr(remote, "checksums", lambda: kept)
    honest = convert(name)
    spoil_the_files(monkeypatch)
    spoilt = convert(name)
    assert honest
    for before, after in zip(honest, spoilt, strict=True):
        assert after.last_cycle < before.last_cycle or before.last_cycle <= OBSERVE
        assert after.view(OBSERVE).digest == before.view(OBSERVE).digest, before.id


@pytest.mark.parametrize("name", NEW_SETS)
def test_cutting_off_the_test_cells_changes_no_prediction(real, name):
    cells = [cell for cell in real(name) if not cell.censored][:12]
    has_curves = len(cells[0].record.cycles_with("discharge_changes"))
    settings = {"input": "discharge_features" if has_curves else "capacity_features"}
    settings |= {"split": "holdout", "observe": OBSERVE, "interval": {"method": "none"}}
    before = battbench.run("ridge", cells, **settings).predictions
    tested = set(before.query("part == 'test'")["cell"])
    poisoned = [cut_off(cell, OBSERVE) if cell.id in tested else cell for cell in cells]
    after = battbench.run("ridge", poisoned, **settings).predictions
    assert tested
    assert after.query("part == 'test'")["truth"].isna().all()
    tables = (table.drop(columns="truth") for table in (before, after))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_curve_before_cycle_10_holds_nothing_of_cycle_10():
    curves_ah = np.random.default_rng(0).integers(0, 1000, (100, 100)).astype(np.float32)

    def seen_at_cycle_9():
        row = diffbatt.Row(np.ones(20), 25.0, np.ones(10), curves_ah - curves_ah[9])
        return diffbatt.health_record(row, 2.0, rwth.CONDITIONS).until(9).digest

    before = seen_at_cycle_9()
    curves_ah[9:] += 7
    assert seen_at_cycle_9() == before


def test_husts_smoothed_curves_are_in_no_view_before_the_last_of_them(real):
    cell = real("hust")[0]
    assert [len(cell.view(at).discharge_changes.cycle) for at in (50, 99, 100)] == [0, 0, 100]


@pytest.mark.parametrize("period", [6, 11])
def test_xjtus_check_ups_come_back_from_their_spline_and_never_early(period):
    count = 30
    cycle = 1 + period * np.arange(count)
    noise_ah = np.random.default_rng(period).normal(0, 0.002, count)
    measured_ah = (np.linspace(2.0, 1.6, count) + noise_ah).round(3)
    kept = np.setdiff1d(np.arange(1, cycle[-1]), cycle)

    def copy_of(capacity_ah):
        return CubicSpline(cycle, capacity_ah)(kept)

    rows, found_ah = check_ups_behind(copy_of(measured_ah))
    assert found_ah[:-1].tolist() == measured_ah[:-1].tolist()
    assert (kept[rows[:-1] - 1] == cycle[:-1] + 1).all()

    other_ah = np.where(np.arange(count) > 10, measured_ah - 0.1, measured_ah).round(3)
    seen = kept < cycle[11]
    assert np.abs(copy_of(other_ah) - copy_of(measured_ah))[seen].max() > 0.05
    other_rows, other_found_ah = check_ups_behind(copy_of(other_ah))
    assert other_found_ah[other_rows <= seen.sum()].tolist() == measured_ah[:11].tolist()
