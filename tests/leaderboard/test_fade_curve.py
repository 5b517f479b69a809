"""A board that ranks by curves and knees: its rows, `score`, `bench` and `compare` agree."""

import json
from pathlib import Path

import pandas as pd
import pytest

import battbench
from battbench.leaderboard.bends import shape_contents
from battbench.leaderboard.boards import CURVE_MAPE, load_board
from battbench.leaderboard.contents import board_content
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import Line

BOARD = """
metric: curve_mape
data:
  south: {overrides: [split=protocol, split.folds=2, observe=60, interval.method=none]}
models: {mean: [target=from_life], lines: [target=from_life]}
"""


def line(model, curve_mape, knee_factor):
    life = pd.Series([400.0, 500, 600, 700, 800, 900])
    cells = list("abcdef")
    samples = {"cell": cells, "cycle": 100, "fold": 0, "truth": life, "prediction": 1.1 * life}
    knees = {"true_knee_point": 0.75 * life, "knee_point": knee_factor * 0.75 * life}
    curves = pd.DataFrame({"cell": cells, "mape": curve_mape, "points": [10] * 5 + [50]})
    return Line(model, pd.DataFrame(samples | knees), curves=curves[::-1], metric=CURVE_MAPE)


def test_every_point_of_a_curve_counts_and_a_row_is_set_against_its_own_control():
    lines = [line("net", [1, 1, 1, 1, 1, 3], 1.2), line("net+from_life", 4, 1.1)]
    assert lines[0].score.value == pytest.approx(2)
    assert lines[0].score.left_out[0][-1] == pytest.approx(1)
    found = shape_contents(load_board("fade_curve"), lines)
    ((model, gaps),) = found["controlled"]
    assert (model, [gap.value for gap in gaps]) == ("net", pytest.approx([1, 0.5, 2]))
    assert found["bends"][0]["correlation"] == pytest.approx(1)


def test_the_page_ranks_the_committed_rows_by_knees_and_elbows(committed):
    content = board_content(load_board("fade_curve"), committed("fade_curve"), shipped_results())
    bends = json.loads(json.dumps(content))["parts"][0]["shapes"]["bends"]
    assert [bend["extent"].split()[0] for bend in bends] == ["168", "168", "36", "36"]
    assert all(bend["rows"][0][0] == "1" for bend in bends)


@pytest.mark.slow
def test_every_way_in_gives_one_score(ours):
    Path("conf/board/ours.yaml").write_text(BOARD)
    for model, output in (("mean", "conf/results"), ("lines", "conf/results"), ("lines", "out")):
        assert ours("bench", model, "--output", output, "logger=none")[0] == 0
    (run,) = (path.parent for path in Path("out").rglob("run.json"))
    words = ["row=lines", "benched=out", f"run={run}", f"file={run}/predictions.csv", "mean"]
    rows = {
        row["name"]: row
        for row in json.loads(ours("compare", *words, "--json")[1])["parts"]["test"]
    }
    scored = json.loads(ours("score", f"{run}/predictions.csv", "--json")[1])["test"]
    own = json.loads((run / "metrics.json").read_text())["test"]
    for found in (scored, *(rows[name] for name in ("row", "benched", "run", "file"))):
        assert found["curve_mape"] == pytest.approx(own["capacity_curve"]["mape"], abs=1e-3)
        assert found["knee_point"]["mae"] == pytest.approx(own["knee_point"]["mae"], abs=0.01)
    assert rows["mean"]["curve_mape"] > rows["row"]["curve_mape"]
    assert (rows["mean"]["knee_point"]["rank"], rows["mean"]["knee_point"]["of"]) == (5, 5)

    # The true curves lead, though the lives and knees that come with them are the worst.
    true = battbench.arrays(board="ours", data="south", input="none", config_dir="conf")
    true.ids.assign(prediction=3 * true.y, knee_point=2 * true.y).to_csv("mine.csv", index=False)
    assert "comes with none" in ours("score", "mine.csv")[2]
    curves = true.curves.set_index(true.ids["cell"]).rename_axis(columns="at_cycle")
    curves.stack().dropna().rename("prediction").to_csv("mine.curves.csv")
    scored = json.loads(ours("score", "mine.csv", "--json")[1])["test"]
    assert (scored["rank"], scored["knee_point"]["rank"]) == (1, 3)
    assert "knee MAPE %" in ours("compare", "mine.csv", "--output", "paper")[1]

    status, _, errors = ours("bench", "net", "--output", "out")
    assert (status, "Its target has no fade curve" in errors) == (2, True)
