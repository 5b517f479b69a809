"""Known results on the public cells."""

import numpy as np
import pytest

import battbench
from battbench.base.charging import charge_c_rate


def rmse(metrics):
    return {part: outputs["cycle_life"]["rmse"] for part, outputs in metrics.items()}


def test_the_variance_model_gives_the_golden_result(real):
    result = battbench.run("variance", real("matr", protocols="listed"))
    golden = {"train": 103.6, "primary": 138.3, "secondary": 195.9, "attia": 220.9}
    assert rmse(result.metrics) == pytest.approx(golden, abs=1.5)
    assert [m["cycle_life"]["n"] for m in result.metrics.values()] == [41, 42, 40, 45]
    assert rmse(result.controls["mean"])["primary"] == pytest.approx(399, abs=1)
    protocol = rmse(result.controls["protocol"])
    assert [protocol[part] for part in golden][1:] == pytest.approx([133, 590, 302], abs=1)


def test_known_faults_are_found_by_rule(real):
    cells = {cell.id: cell for cell in real("matr")}
    assert 12 not in cells["b1c3"].record.discharge_curves.cycle
    assert 73 not in cells["b1c36"].record.discharge_curves.cycle
    assert max(np.abs(c.record.discharge_curves.capacity_ah).max() for c in cells.values()) < 1.2
    assert (cells["b4c38"].cycle_life, cells["b4c40"].cycle_life) == (1166, 1089)
    assert "resistance" not in cells["b4c0"].record.kinds
    assert cells["b1c5"].record.cycles_with("resistance")[-1] == 1073


def test_tongji_has_its_censored_cells(real):
    cells = real("tongji")
    assert len(cells) == 66
    assert sum(cell.censored for cell in cells) == 10
    assert sum((cell.cycle_life or 0) > 100 for cell in cells) == 47


def test_attia_charge_has_every_charge_of_every_life(real):
    cells = real("attia_charge")
    assert len(cells) == 30
    assert all(cell.record.series.cycle[[0, -1]].tolist() == [1, cell.cycle_life] for cell in cells)
    assert cells[0].record.charge_ah[5] == pytest.approx(cells[0].record.discharge_ah[5], rel=0.02)


def test_pls_lands_on_its_published_errors(real):
    errors = rmse(battbench.run("pls", real("matr"), interval={"method": "none"}).metrics)
    assert [errors["primary"], errors["secondary"]] == pytest.approx([100, 176], rel=0.1)


def test_the_measured_protocols_of_batch_one_agree_with_its_charge_times(real):
    def misses(**options):
        count = 0
        for cell in real("severson", **options):
            rates_c = charge_c_rate(cell.record.protocol, np.linspace(0.0005, 0.7995, 800))
            gap_min = cell.record.earliest("charge_time_s", 9) / 60 - np.mean(48 / rates_c)
            count += cell.group == "batch 1" and abs(gap_min) > 0.2
        return count

    assert misses() == misses(protocols="measured") == 0
    assert misses(protocols="listed") > 20
