"""What a cell table says of each test, the units that it may use, and the codes of notes."""

import numpy as np
import pytest

from battbench.data.cyclers.folder import cell_from_table, read_cells
from battbench.errors import UserError

FADE = "cycle,discharge_ah\n1,2.0\n2,1.99\n3,1.98\n"


def conditions(folder, table, **options):
    (folder / "a.csv").write_text(FADE)
    (folder / "b.csv").write_text(FADE.replace("2.0", "2.01"))
    (folder / "cells.csv").write_text(table, encoding="utf-8")
    return [dict(cell.record.conditions) for cell in read_cells(folder, **options).cells]


@pytest.mark.parametrize(
    ("name", "text", "kept"),
    [
        ("Temperature (°C)", "-10", {"temperature_c": -10}),
        ("Temp [°F]", "113", {"temperature_c": 45}),
        ("T (K)", "298.15", {"temperature_c": 25}),
        ("temperature", "77 °F", {"temperature_c": 25}),
        ("temperature", "10-", {"temperature_c": -10}),
        ("temperature", "RT", {"temperature_c": "RT"}),
        ("Charge C-rate", "C/4", {"charge_c": 0.25}),
        ("charge_c", "2C/5", {"charge_c": 0.4}),
        ("Discharge rate", "1.5C", {"discharge_c": 1.5}),
        ("Charge current (A)", "1.5", {"Charge current (A)": 1.5}),
        ("Max SoC (%)", "90", {"soc_max": 0.9}),
        ("soc_min", "10%", {"soc_min": 0.1}),
        ("Upper cut-off voltage (mV)", "4200", {"upper_v": 4.2}),
        ("Start date", "28.03.2024", {"start_date": "2024-03-28"}),
        ("channel", "007", {"channel": "007"}),
        ("Pressure (kPa)", "35", {"Pressure (kPa)": 35}),
    ],
)
def test_a_column_is_kept_under_its_meaning(tmp_path, name, text, kept):
    assert conditions(tmp_path, f"cell,{name}\na,{text}\nb,\n") == [kept, {}]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("temperature_c", "298", r"\(K\)"),
        ("soc_max", "90", "percentage"),
        ("Max SoC (%)", "0.9", "a share or a percentage"),
        ("upper_v", "4200", "mV"),
        ("start_date", "01/02/2024", "--date-order"),
        ("start_date", "soon", "no date"),
    ],
)
def test_a_doubtful_condition_is_not_guessed(tmp_path, name, text, message):
    with pytest.raises(UserError, match=message):
        conditions(tmp_path, f"cell,{name}\na,{text}\n")


def test_the_whole_column_settles_dates_and_ids(tmp_path):
    table = "cell;start_date;channel;charge_c\na;01/02/2024;12;0,5\nb;13/02/2024;007;1\n"
    first = {"start_date": "2024-02-01", "channel": "12", "charge_c": 0.5}
    assert conditions(tmp_path, table)[0] == first


@pytest.mark.parametrize(("name", "value"), [("Temperature (F)", 113), ("Temperature (K)", 318.15)])
def test_measured_temperatures_come_in_celsius(name, value):
    table = {"cycle": [1, 2], "discharge_ah": [2.0, 1.99], name: [value] * 2}
    assert cell_from_table(table).record.temperature_mean_c == pytest.approx(45, abs=1e-3)


def test_a_c_rate_is_a_multiple_of_the_capacity():
    table = {"cycle": np.arange(1, 5), "Discharge (mAh)": [3000] * 4, "C-rate": [0.5] * 4}
    assert cell_from_table(table).record.discharge_a == pytest.approx(1.5)


def test_inspect_shows_conditions_and_coded_notes(tmp_path, inspected, command):
    (tmp_path / "a.csv").write_text(FADE.replace("discharge_ah", "discharge"))
    (tmp_path / "cells.csv").write_text("cell,temperature_c\na,45\n")
    (cell,) = inspected(tmp_path / "a.csv")["cells"]
    assert (cell["conditions"], cell["unit"]) == ({"temperature_c": 45}, "Ah")
    found = [(note["code"], note["severity"]) for note in cell["notes"]]
    assert found == [("unit_assumed", "warning"), ("nominal_inferred", "warning")]
    assert [note["text"] for note in cell["notes"]] == cell["warnings"]
    assert "temperature_c = 45" in command("inspect", tmp_path / "a.csv")[1]
