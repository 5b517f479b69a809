"""`battbench backtest`."""

import json
from dataclasses import replace

import numpy as np
import pytest

import battbench
from battbench import UserError
from tests.fades import fading, stopped, write_table

LAYOUT = "--layout", "cell-per-file"
CELLS = [
    stopped(fading(f"c{life}", life, "knee", noise=4e-4), 620) for life in (330, 480, 560, 900)
]


def test_each_forecast_is_what_predict_says_of_files_cut_there(command, tmp_path):
    """One cell has a dip that looks like its end at the cut, and recovers later."""
    record = fading(life=590, noise=4e-4, until=1.05).record
    dipped_ah = np.where(abs(record.cycle - 390) < 25, 0.8, 1) * record.discharge_ah
    cells = [*CELLS, battbench.Cell("dip", replace(record, discharge_ah=dipped_ah))]
    for cell in cells:
        write_table(tmp_path / f"all/{cell.id}.csv", cell)
        write_table(tmp_path / f"cut/{cell.id}.csv", stopped(cell, 400))
    replay = json.loads(command("backtest", "all", *LAYOUT, "--at", "400,200", "--json")[1])
    cut = json.loads(command("predict", "cut", "--reference", "cut", *LAYOUT, "--json")[1])["cells"]
    keys = "id", "cycle_life", "lower", "upper"
    running = [[one[key] for key in keys] for one in cut if not one["reached_end_of_life"]]
    at_400 = [one for one in replay["forecasts"] if one["cycle"] == 400]
    assert [[one[key] for key in keys] for one in at_400] == running
    assert [one["id"] for one in at_400] == ["c480", "c560", "c900"]
    assert [one["measured_life"] for one in at_400] == [
        pytest.approx(480, abs=3),
        pytest.approx(560, abs=3),
        None,
    ]
    assert [(one["cycle"], one["running"]) for one in replay["moments"]] == [(200, 5), (400, 3)]


def test_a_running_cell_that_has_outlived_its_interval_is_a_miss():
    cycle = np.arange(1, 3001)
    settled = battbench.Record(2.0, cycle, np.interp(cycle, [0, 300, 3000], [2, 1.7, 1.65]))
    cells = [battbench.Cell("settled", settled), fading("even", 500), stopped(fading("young"), 320)]
    result = battbench.backtest(cells, at=290)
    assert result.forecasts["held"].astype(object).fillna("unknown").tolist() == [
        False,
        True,
        "unknown",
    ]
    moment = result.moments.iloc[0]
    assert (moment["ended"], moment["outlived"], moment["coverage"]) == (1, 1, 0.5)
    life = result.forecasts.set_index("id").loc["even", "cycle_life"]
    assert moment["bias"] == pytest.approx(100 * (life / cells[1].cycle_life - 1))
    assert "still_running" in [note.code for note in result.notes]


def test_a_cell_that_cannot_be_forecast_is_named_with_the_cause():
    underrated = replace(CELLS[3], record=replace(CELLS[3].record, nominal_ah=3.0))
    (note, *_) = battbench.backtest([CELLS[2], underrated], 300).notes
    assert note.code == "not_forecast"
    assert "c900 starts at 2 Ah, which is already under" in note
    with pytest.raises(UserError, match="already under"):
        battbench.backtest([underrated], 300)


def test_the_table_and_the_page_keep_text_as_text(command, tmp_path):
    for cell in CELLS:
        write_table(tmp_path / f"all/{cell.id}&lt.csv", cell)
    status, output, _ = command("backtest", "all", *LAYOUT, "--level", 0.1, "--html", "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert status == 0
    assert "10% interval held" in output
    assert page.count('<div class="plot"') == 3
    assert "c330&amp;lt" in page


@pytest.mark.parametrize(
    ("cells", "at", "words"),
    [
        (CELLS, 5000, "longest record has 620 cycles"),
        (CELLS, 0, "at least 1"),
        ([], None, "no cell"),
        (
            [CELLS[0], replace(CELLS[1], record=replace(CELLS[1].record, axis="days"))],
            None,
            "in days",
        ),
    ],
)
def test_a_mistake_is_named(cells, at, words):
    with pytest.raises(UserError, match=words):
        battbench.backtest(cells, at)
