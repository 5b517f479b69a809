"""Files as the instruments wrote them, against the answers in the `expected*.json` beside them."""

import json
import os
from pathlib import Path

import pytest

SAMPLES = Path(os.environ.get("BATTBENCH_SAMPLES") or "unset").resolve()
EXPECTED = {
    folder + name: answer
    for folder, file in (("", ""), ("", "_new_formats"), ("faults/", ""), ("tables/", ""))
    if (path := SAMPLES / folder / f"expected{file}.json").is_file()
    for name, answer in json.loads(path.read_text(encoding="utf-8")).items()
}
EXTRAS = {".nda": "NewareNDA", ".mpr": "galvani"}


@pytest.mark.skipif(
    not EXPECTED, reason="needs real exports: set BATTBENCH_SAMPLES to their folder"
)
@pytest.mark.parametrize("name", EXPECTED or ["none"])
def test_real_export(name, inspected, command):
    if extra := EXTRAS.get(Path(name).suffix):
        pytest.importorskip(extra)
    expected = EXPECTED[name]
    if "refusal_names" in expected:
        status, _, errors = command("inspect", SAMPLES / name)
        assert status == 2
        assert expected["refusal_names"] in errors.rpartition(Path(name).name)[2]
        return
    flags = ["--nominal-ah", expected["nominal_ah"]] if "nominal_ah" in expected else []
    cell, *others = inspected(SAMPLES / name, *flags)["cells"]
    assert 1 + len(others) == expected.get("cells", 1)
    if "warning_names" in expected:
        assert expected["warning_names"] in " ".join(cell["warnings"])
        return

    found_ah = [cycle["discharge_ah"] for cycle in cell["cycles"]]
    wanted_ah = expected["discharges_ah"]
    if name == "novonix.csv":  # Its answer is the one full discharge, not the first.
        found_ah = [max(found_ah)]
    tolerance = expected.get("tolerance", 0.005)
    assert found_ah[: len(wanted_ah) or None] == pytest.approx(wanted_ah, rel=tolerance)
    assert cell["rows"] == expected.get("rows", cell["rows"])
    assert len(cell["cycles"]) == expected.get("cycles", len(cell["cycles"]))
    if "voltage_v" in expected:
        assert cell["voltage_v"] == pytest.approx(expected["voltage_v"], abs=1e-4)
    if "cycle_life" in expected:
        assert (cell["cycle_life"] or 0) == pytest.approx(expected["cycle_life"] or 0, rel=0.02)
    if name.startswith("tongji"):
        assert len(cell["cycles"]) == 35
        assert cell["cycle_life"] != 25
    if name == "landt.csv":
        assert any("integral of the current" in warning for warning in cell["warnings"])
    left_out = sum(cycle["left_out"] for cycle in cell["cycles"])
    assert left_out <= expected.get("left_out_at_most", left_out)
    assert "/" in name or cell["format"] not in ("plain", "capacity_table")
