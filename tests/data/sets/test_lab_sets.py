"""The twelve labs' sets. `lab_lives.csv` has lives that other code found in the same files."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.data import remote
from battbench.data.sets.catalogue import ALL_LAB_SETS, LAB_SETS, SOURCES
from battbench.data.sets.matr import whole_life
from battbench.errors import MismatchError
from battbench.evaluation.splits import Split
from battbench.inputs.controls import Nothing
from battbench.runs import catalog

EXPECTED = pd.read_csv(Path(__file__).with_name("lab_lives.csv"), dtype={"cell": str})
NEW_SETS = list(EXPECTED["data"].unique())


def about(name):
    config = catalog.read("data", name)
    return config.get("data", config)["about"]


@pytest.fixture(scope="module")
def labs(real):
    return real("labs")


def of_set(labs, name):
    return {cell.id.removeprefix(f"{name}/"): cell for cell in labs if cell.source == name}


def test_every_set_has_a_config_and_labs_cites_all_of_its_own():
    assert sorted(SOURCES) == catalog.options("data")
    for together, names in (("labs", LAB_SETS), ("all_labs", ALL_LAB_SETS)):
        cited = {text for name in names for text in about(name)["cite"]}
        assert set(about(together)["cite"]) == cited
        assert about(together)["cells"] == sum(about(name)["cells"] for name in names)


def test_labs_has_every_cell_once_as_its_configs_say(labs):
    assert len({cell.id for cell in labs}) == 1217
    assert len({cell.lab for cell in labs}) == 12
    described = {(name, about(name)["lab"]): about(name)["cells"] for name in LAB_SETS}
    assert Counter((cell.source, cell.lab) for cell in labs) == described
    assert all((np.diff(cell.record.cycle) > 0).all() for cell in labs)


@pytest.mark.parametrize("name", NEW_SETS)
def test_ids_and_lives_agree_with_an_independent_reading(labs, name):
    cells = of_set(labs, name)
    expected = EXPECTED[EXPECTED["data"] == name].set_index("cell")["cycle_life"]
    assert sorted(cells) == sorted(expected.index)
    if name == "sandia":  # That reading gave the cold cells their full rating.
        expected = expected[~expected.index.str.contains("(?:NCA|NMC)_15C")]
    if name == "hnei":
        expected += 11  # It counted from the copy's first cycle.
    lives = np.array([cells[cell].cycle_life or np.nan for cell in expected.index])
    assert (np.isnan(lives) == expected.isna()).all()
    agree = np.isclose(lives, expected, rtol=0.03, equal_nan=True)
    assert agree.mean() >= (0.85 if name == "sandia" else 1)


def test_cells_know_what_they_count_and_what_they_have(labs):
    def facts(name, cell):
        record = of_set(labs, name)[cell].record
        return record.axis, record.check_ups, record.in_ah, record.end_of_life_text

    assert facts("hust", "1-1") == ("rows", False, True, "80% of the nominal capacity")
    assert facts("xjtu", "RW_battery-2") == ("rows", True, True, "85% of the nominal capacity")
    assert facts("rwth", "train9") == ("partial_cycles", True, False, "80% of the first capacity")
    assert facts("munich", "S2_TP_z02_02") == (
        "full_cycles",
        True,
        True,
        "90% of the first capacity",
    )
    hnei = of_set(labs, "hnei")["train50"].record
    assert hnei.discharge_ah[10] == pytest.approx(0.9433, abs=1e-4)
    change = hnei.discharge_changes.capacity_ah
    assert 2.8 * (change[99, 70] - change[9, 70]) == pytest.approx(-0.2491, abs=1e-4)
    munich = of_set(labs, "munich")["S1_TP_z01_01"].record
    at_ends = munich.discharge_curves.at([0], np.array([4.0, 2.5]))[0]
    assert at_ends == pytest.approx([0.052, 4.671], abs=1e-3)


def test_set_points_are_conditions_and_never_measurements(labs):
    for cell in labs:
        assert {"experiment", "chemistry", "cell_type"} <= set(cell.record.conditions), cell.id
        if cell.source != "matr":
            record = cell.record
            assert record.temperature_mean_c is record.charge_a is record.discharge_a is None
    munich = of_set(labs, "munich")["S2_TP_z02_02"].record
    assert munich.protocol == (
        "{temperature_c:g} °C, {soc_min:.0%} to {soc_max:.0%}, {charge_c:g}C / {discharge_c:g}C"
    ).format(**munich.conditions)
    two_step = next(c.record for c in labs if c.record.protocol == "5.4C(40%)-3.6C")
    assert (two_step.set_point("charge_c"), two_step.set_point("temperature_c")) == (4.5, 30)


def test_inputs_see_the_set_temperature_of_a_copy_but_not_of_matrs_batch_4(labs):
    hot = of_set(labs, "tongji")["CY45-05_1-#1"]
    assert hot.view(50).latest("temperature_mean_c") == 45
    assert of_set(labs, "matr")["b4c0"].view(50).temperature_mean_c is None


def test_calce_counts_rows_and_hnei_begins_at_cycle_12(labs):
    assert {cell.record.axis for cell in of_set(labs, "calce").values()} == {"rows"}
    hnei = of_set(labs, "hnei")["train42"]
    assert (hnei.record.discharge_changes.cycle[0], hnei.record.cycle[0]) == (12, 16)
    assert (hnei.record.axis, hnei.cycle_life) == ("cycles", 348 + 11)


def test_sandias_cold_cells_end_by_fade(labs):
    derated = [c for c in labs if any(note.code == "cold_rating" for note in c.notes)]
    assert len(derated) == 8
    for cell in derated:
        assert cell.record.set_point("temperature_c") == 15
        assert 0.94 < cell.record.first_ah / cell.record.nominal_ah < 1
        assert cell.cycle_life > 140


def test_a_cell_with_check_ups_can_be_seen_at_every_cycle_of_its_test(labs):
    for cell in (cell for cell in labs if cell.record.check_ups):
        cycles = np.arange(cell.record.cycle[0], cell.cycle_life or cell.last_cycle)
        assert Nothing().can_see(cell.record, cycles).all(), cell.id


def test_replicates_share_a_protocol_and_a_fold(labs):
    folds = Split("protocol")(labs)
    fold_of = {cell.id: at for at, fold in enumerate(folds) for cell in fold.test["test"]}
    protocol_of = {cell.id: cell.record.protocol for cell in labs}
    for name, *replicates in [
        ("isu", "G10C1", "G10C3"),
        ("munich", "S2_TP_z02_02", "S2_TP_z20_01"),
        ("stanford_formation", "229", "269"),
        ("stanford_formation", "163", "164"),
        ("stanford_dynamic", "Cell_003", "Cell_004"),
        ("xjtu", "3C_battery-1", "3C_battery-15"),
    ]:
        ids = [f"{name}/{cell}" for cell in replicates]
        assert len({(fold_of[one], protocol_of[one]) for one in ids}) == 1, ids
    assert len({cell.record.protocol for cell in of_set(labs, "hust").values()}) == 77
    assert len({(cell.source, cell.record.protocol) for cell in labs}) == len(
        set(protocol_of.values())
    )


def test_stanfords_neighbours_age_alike_only_within_pairs_of_replicates(labs):
    cells = of_set(labs, "stanford_dynamic")
    lives = pd.Series({int(name[5:]): cell.cycle_life for name, cell in cells.items()}, dtype=float)
    lives = lives.reindex(range(3, 97))
    following = lives.shift(-1)
    assert lives.iloc[::2].corr(following) > 0.95 > 0.5 > lives.iloc[1::2].corr(following)


def test_a_higher_limit_never_lengthens_a_life_or_censors_a_cell(real, labs):
    for before, after in zip(labs, real("labs", end_of_life=0.901), strict=True):
        assert (after.cycle_life or np.inf) <= (before.cycle_life or np.inf), before.id
        assert after.record.end_of_life == 0.901


def test_stanfords_lives_to_80_percent_of_first_are_near_the_authors(real):
    cells = {cell.id: cell for cell in real("stanford_formation", end_of_life_of="first")}
    lives = [cells[name].cycle_life for name in ("100", "269", "280")]
    assert lives == pytest.approx([468, 889, 1172], rel=0.03)


@pytest.mark.slow
def test_an_input_that_a_set_cannot_give_is_refused_with_what_would_work(real, labs):
    with pytest.raises(MismatchError, match=r"(?s)needs discharge Q\(V\).*would work.*ic_cnn"):
        battbench.run("flagship", real("rwth"))
    with pytest.raises(MismatchError, match="from cycle 100 to 100"):
        battbench.run("variance", real("hust")[:8], observe=50)
    with pytest.raises(MismatchError, match=r"(?s)only 300 of these 1217.*matr, munich.*mean"):
        battbench.run("variance", labs)


@pytest.mark.slow
def test_ic_cnn_runs_on_changes_alone_and_the_report_names_the_axis(real, command):
    briefly = ["trainer.max_epochs=1", "seeds=[0]", "interval.method=none", "logger=none"]
    status, out, _ = command("run", "model=ic_cnn", "data=rwth", "hydra.run.dir=run", *briefly)
    assert status == 0
    for text in (out, Path("run/report.html").read_text()):
        assert "are in partial cycles. Life ends under 80% of the first capacity" in text
        assert "One-shot battery degradation trajectory" in text


@pytest.mark.slow
def test_whole_lives_have_every_curve_and_the_extracts_capacities(real, labs):
    cells, extract = real("matr_whole_life"), of_set(labs, "matr")
    assert len(cells) == about("matr_whole_life")["cells"] == 36
    for cell in cells:
        own, other = cell.record, extract[cell.id].record
        assert cell.cycle_life == extract[cell.id].cycle_life <= own.discharge_curves.cycle[-1]
        assert len(own.discharge_curves.cycle) >= len(own.cycle) - 1
        shared_ah = other.discharge_ah[np.isin(other.cycle, own.cycle)]
        assert np.nanmax(np.abs(own.discharge_ah[: len(shared_ah)] - shared_ah)) < 1e-4


@pytest.mark.slow
def test_the_other_whole_lives_are_opt_in_and_marked_as_not_run(real, monkeypatch, capsys):
    """Their files cannot be had here, so one of the 36 stands in for them."""
    assert len(remote.git_blobs()) == 85
    stand_in = remote.find("/b2c12.tfrecord")
    fetch = remote.fetch
    monkeypatch.setattr(remote, "git_blobs", lambda: {"a/b/c/b3c0.tfrecord": ""})
    monkeypatch.setattr(remote, "fetch", lambda path: fetch(stand_in if "b3c0" in path else path))
    other = real("matr_whole_life", edition="full")[36:]
    assert [(cell.id, cell.notes[0]) for cell in other] == [("b3c0", whole_life.NOT_RUN)]
    assert "has not been run" in capsys.readouterr().err
