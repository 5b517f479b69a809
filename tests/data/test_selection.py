from dataclasses import replace

import pytest

from battbench.data.selection import select
from battbench.errors import UserError
from tests.small import SMALL_JOB

TESTS = {
    "cold": ("KIT", {"temperature_c": -10.0, "chemistry": "NMC"}),
    "mild": ("KIT", {"temperature_c": 25.0, "chemistry": "NMC + LCO"}),
    "hot": ("Munich (Naumann)", {"temperature_c": 45.0, "chemistry": "LFP"}),
    "7": ("NASA", {}),
}


@pytest.fixture
def chosen(cells):
    tested = [
        replace(cells[0], id=name, lab=lab, record=replace(cells[0].record, conditions=conditions))
        for name, (lab, conditions) in TESTS.items()
    ]
    return lambda where=None, without=None: [cell.id for cell in select(tested, where, without)]


@pytest.mark.parametrize(
    ("where", "without", "expected"),
    [
        ({"lab": "kit"}, None, ["cold", "mild"]),
        ({"chemistry": "NMC"}, None, ["cold"]),
        ({"chemistry": ["LFP", "NMC*"]}, None, ["cold", "mild", "hot"]),
        ({"temperature_c": 25}, None, ["mild"]),
        ({"temperature_c": "25..45"}, None, ["mild", "hot"]),
        ({"temperature_c": "..0"}, None, ["cold"]),
        ({"temperature_c": "-10..", "lab": "Munich*"}, None, ["hot"]),
        (None, {"temperature_c": "0.."}, ["cold", "7"]),
        (None, {"id": 7, "lab": "KIT"}, ["hot"]),
        ({"lab": "KIT"}, {"id": ["cold", "hot"]}, ["mild"]),
    ],
)
def test_cells_match_all_of_where_and_none_of_without(chosen, where, without, expected):
    assert chosen(where, without) == expected


@pytest.mark.parametrize(
    ("where", "without", "message"),
    [
        ({"temperature": 25}, None, "Did you mean 'temperature_c'"),
        ({"temperature_c": "30..40"}, None, "They have -10, 25, 45"),
        (None, {"lab": ["KIT", "NSAA"]}, "No cell has data.without.lab=NSAA"),
        ({"lab": "KIT", "chemistry": "LFP"}, None, "No cell is left by data.where.lab=KIT and"),
        ("KIT", None, "takes names with values"),
    ],
)
def test_a_choice_that_cannot_be_meant_is_refused(chosen, where, without, message):
    with pytest.raises(UserError, match=message):
        chosen(where, without)


def test_a_run_takes_the_chosen_cells_and_is_explained_on_them(command):
    choice = ["+data.where.id=simulated-00*", "+data.without.id=simulated-003"]
    job = ["model=variance", *SMALL_JOB, "split=holdout", "interval.method=none"]
    status, output, errors = command("run", *job, *choice, "hydra.run.dir=run")
    assert status == 0, errors
    assert "9 SIMULATED cells" in output
    assert command("explain", "run")[0] == 0
