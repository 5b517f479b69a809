"""`compare`, on the committed rows and on a board from outside."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.leaderboard import rivals
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import Line, mean_estimate
from battbench.reports.bibtex import bibliography
from battbench.reports.typesetting import latex_text
from battbench.runs import catalog
from tests.leaderboard.test_leaderboard import submission

AWKWARD = r"=β_net [v2] 50% & $x$ #1 \input{a} ~^<|>--"


def test_scores_and_places_are_the_boards_and_the_ratio_is_its_test(command, committed):
    words = ["pls", "variance", "--against", "flagship", "--level", "0.95", "--json"]
    found = json.loads(command("compare", *words, "--board", "early_life")[1])
    for part, lines in committed("early_life").items():
        theirs = {line.model: line for line in lines}
        assert {row["name"] for row in found["parts"][part]} == {"pls", "variance", "flagship"}
        for row in found["parts"][part]:
            line = theirs[row["name"]]
            assert (row["rank"], row["of"], row["rmse"]) == (
                line.rank,
                len(lines),
                line.scores["rmse"],
            )
            assert row["intervals"]["rmse"] == pytest.approx(line.interval("rmse"))
            assert (row["verdict"] == "clearly worse") == theirs["flagship"].beats(line)
            if theirs["flagship"].rank == 1 and line.rank > 1:
                assert Gap(**row["ratio"]) == line.to_leader
                assert row["verdict"] == line.verdict
    mean = {row["name"]: row for row in found["mean"]}
    own = [row["rmse"] for rows in found["parts"].values() for row in rows if row["name"] == "pls"]
    assert mean["pls"]["rmse"] == pytest.approx(np.mean(own))
    assert mean["pls"]["ratio"]["value"] == pytest.approx(np.mean(own) / mean["flagship"]["rmse"])


@pytest.mark.parametrize("name", catalog.built_in("board"))
def test_places_come_with_the_results_and_are_the_boards(name, committed, monkeypatch):
    def no_cache():
        pytest.fail("ranking.json is out of date. Rebuild it: battbench leaderboard")

    monkeypatch.setattr(rivals, "home", no_cache)
    board = load_board(name)
    published = rivals.ranking(board, shipped_results())
    assert list(published) == list(committed(name))
    for part, lines in committed(name).items():
        scores = {line.model: line.scores[board.metric] for line in lines}
        assert published[part] == pytest.approx(scores, rel=1e-10)


def test_places_follow_results_that_changed_since(tmp_path):
    shutil.copytree(shipped_results() / "first_cycle", tmp_path / "first_cycle")
    path = tmp_path / "first_cycle/matr/mean.csv"
    pd.read_csv(path).eval("prediction = truth + 1").to_csv(path, index=False)
    assert rivals.ranking(load_board("first_cycle"), tmp_path)["matr"]["mean"] == pytest.approx(1)


def test_the_ratio_is_paired_cell_by_cell(committed):
    lines = [x for own in committed("early_life").values() for x in own if x.model == "pls"]
    rows = pd.concat(line.samples for line in lines)
    halved = pd.DataFrame(
        {"cell": rows["cell"], "prediction": (rows["truth"] + rows["prediction"]) / 2}
    )
    table = battbench.compare({"halved": halved}, "early_life", against="pls").table
    ratios = table.query("name == 'halved'")[["ratio", "ratio_lower", "ratio_upper"]]
    np.testing.assert_allclose(ratios, np.full((4, 3), 0.5), atol=1e-3)


def test_a_papers_table_has_the_verdicts_and_their_margin(committed):
    rows = next(x for x in committed("early_life")["attia"] if x.model == "pls").samples
    error = (rows["prediction"] - rows["truth"]).set_axis(rows["cell"])
    truth = rows.set_index("cell")["truth"]
    scaled = {f"x{factor}": truth + factor * error for factor in (0.5, 1.1, 2)}
    scaled["erratic"] = truth + error.where(error.index != error.index[0], 5000)
    latex = battbench.compare(scaled, "early_life", against="pls", parts="attia").to_latex()
    assert dict(re.findall(r"(?m)^(\S+) & \d.* & (.*) \\\\$", latex)) == {
        "x0.5": "clearly better",
        "pls": "--",
        "x1.1": "as good as",
        "x2": "clearly worse",
        "erratic": "too noisy to tell",
    }
    assert "within 0.8 to 1.25" in latex


def test_a_board_that_cannot_rank_gives_no_places_and_compares_with_the_mean():
    found = battbench.compare("xgboost", "other_chemistry")
    assert found.against == "mean"
    assert [row[:2] for row in found.as_text().blocks["test"]] == [["mean", "–"], ["xgboost", "–"]]
    assert "Too small to rank" in found.caption
    assert found.table["rank"].isna().all()


def test_a_fold_too_small_for_intervals_costs_only_the_intervals(tmp_path):
    """One fold of `calce` has four training cells, and so no intervals."""
    folder = tmp_path / "every_lab/calce"
    folder.mkdir(parents=True)
    for suffix in (".csv", ".json"):
        shutil.copy(shipped_results() / f"every_lab/calce/ridge{suffix}", folder / f"mine{suffix}")
    found = battbench.compare([tmp_path, "ridge"], "every_lab")
    mine = found.table.set_index("name").loc["mine"]
    assert (mine["ratio"], np.isnan(mine["coverage"])) == (pytest.approx(1), True)
    assert "intervals of calce are not scored" in found.notes[0]

    rows = pd.read_csv(folder / "mine.csv").assign(lower=1.0, upper=9e3)
    rows.loc[0, ["lower", "upper"]] = np.nan
    with pytest.raises(battbench.UserError, match="No interval from lower to upper"):
        battbench.compare(rows, "every_lab", parts="calce")


def test_answers_to_another_question_are_warned_of(committed):
    def notes(rows):
        table = rows[["cell", "cycle", "prediction"]]
        return " ".join(battbench.compare(table, "whole_life").notes)

    rows = pd.concat(lines[0].samples for lines in committed("whole_life").values())
    assert not notes(rows)
    assert "subtract the cycle" in notes(rows.eval("prediction = prediction + cycle"))
    earlier = committed("new_lab")["quarter"][0].samples[["cell", "cycle", "prediction"]]
    assert "earlier cycles" in battbench.compare(earlier, "new_lab", parts="half").notes[0]


def test_seeing_the_same_cells_again_does_not_narrow_the_mean():
    truth = np.linspace(500, 900, 12)
    samples = pd.DataFrame({"cell": list("abcdefghijkl"), "cycle": 100, "truth": truth})
    line = Line("a", samples.assign(prediction=truth + np.arange(12) ** 2))
    elsewhere = Line("a", line.samples.assign(cell=line.samples["cell"] + "2"))
    assert mean_estimate([line, line], "rmse").interval() == pytest.approx(line.interval("rmse"))
    assert np.ptp(mean_estimate([line, elsewhere], "rmse").interval()) < np.ptp(
        line.interval("rmse")
    )


@pytest.mark.slow
def test_a_papers_files_keep_names_as_text(command):
    submission().to_csv("mine.csv", index=False)
    words = [f"x{AWKWARD}=mine.csv", "pls", "--board", "early_life", "--output", "paper"]
    assert command("compare", *words, "--plot", "errors.svg")[0] == 0
    assert f"x{AWKWARD}" in set(pd.read_csv("paper/table.csv")["name"])
    assert Path("paper/parity.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in Path("paper/parity.pdf").read_bytes()
    assert "$x$" in Path("errors.svg").read_text()
    rows = [line for line in Path("paper/table.md").read_text().splitlines() if line[:1] == "|"]
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {9}
    assert "severson2019data" in Path("paper/references.bib").read_text()
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext to compile the table")
    document = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{paper/table}"
    Path("main.tex").write_text(document + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "main"], check=True, stdin=subprocess.DEVNULL)
    assert r"50% & $x$ #1 \input{a}" in subprocess.check_output(
        ["pdftotext", "main.pdf", "-"], text=True
    )


def test_latex_gets_no_command_from_a_name():
    assert latex_text(r"[a]_1 & \b{c}--β") == r"{[}a{]}\_1 \& \textbackslash{}b\{c\}-{}-$\beta$"
    assert latex_text("Q₁≥2") == r"Q$_1$$\geq$2"


def test_a_name_is_no_formula_in_the_csv(tmp_path):
    battbench.compare({"=1+1": "pls"}, "early_life").write(csv=tmp_path / "table.csv")
    assert ",'=1+1," in (tmp_path / "table.csv").read_text()


def test_bibtex_holds_each_reference_and_nothing_more():
    sections = [catalog.section(g, name) for g in ("data", "model") for name in catalog.options(g)]
    for reference in {text for own in sections for text in catalog.about(own).get("cite", [])}:
        fields = dict(
            re.findall(r"(?m)^  (\w+) = (.*)", bibliography([reference]).replace("\\", ""))
        )
        fields.pop("key", None)
        written, given = (
            set(re.findall(r"\w+", text)) for text in (" ".join(fields.values()), reference)
        )
        assert written - {"and", "others", "et", "al"} == given - {"and", "et", "al"}
    entry = bibliography(["A. B. One, C. dos Two and D. Three, Ups, downs, Joule 5, 1-9 (2021)"])
    assert "{muller2020uber," in bibliography(["A. Müller, Über Zellen (2020)"])
    assert "author = {A. B. One and C. dos Two and D. Three}" in entry
    assert "title = {{Ups, downs}},\n  journal = {Joule}" in entry


@pytest.fixture(scope="module")
def kept():
    return {}


@pytest.fixture
def benched(ours, kept, tmp_path_factory):
    """The board `ours` with its own row of `mean`, and a folder with the rows of `lines`."""
    if not kept:
        ours("bench", "mean", "--output", "conf/results", "logger=none")
        ours("bench", "lines", "--output", "out", "logger=none")
        kept["folder"] = shutil.copytree(".", tmp_path_factory.mktemp("kept") / "all")
    shutil.copytree(kept["folder"], ".", dirs_exist_ok=True)
    return ours


def test_a_folder_its_runs_and_its_tables_score_alike(benched):
    runs = [f"runs={path}" for path in Path("out/runs/ours").glob("*/lines-*")]
    parts = [pd.read_csv(f"out/ours/{lab}/lines.csv") for lab in ("north", "south")]
    pd.concat(parts)[["cell", "prediction"]].to_csv("table.csv", index=False)
    found = json.loads(benched("compare", "out", *runs, "table.csv", "mean", "--json")[1])
    for rows in [*found["parts"].values(), found["mean"]]:
        assert [(row["name"], row["rank"]) for row in rows] == [
            *((name, 1) for name in ("lines", "runs", "table")),
            ("mean", 4),
        ]
    assert found["against"] == "mean"
    assert "Our model" in found["bibtex"]
    assert r"The north lab \& friends" in found["bibtex"]
    assert "folds that share no protocol" in found["methods"]


def test_a_result_a_series_and_a_boards_arrays_are_rows(benched):
    settings = {"split": "protocol", "observe": 60, "split.folds": 2}
    result = battbench.run("lines", "north", config_dir="conf", **settings)
    series = pd.read_csv("out/ours/north/lines.csv", index_col="cell")["prediction"]
    ids = battbench.arrays(board="ours", data="north", input="none", config_dir="conf").ids
    assert set(ids["part"]) == {"north"}
    rows = {"a": result, "b": series, "c": ids.join(series, on="cell"), "d": "out"}
    table = battbench.compare(rows, "ours", parts="north", config_dir="conf").table
    np.testing.assert_allclose(table["ratio"], [1] * 4)
    with pytest.raises(battbench.UserError, match="not ndarray"):
        battbench.compare({"a": series.to_numpy()}, "ours", config_dir="conf")


@pytest.mark.slow
def test_python_lists_what_comes_from_outside(ours):
    lists = battbench.list_data, battbench.list_models, battbench.list_boards
    assert [listed("conf")[-1]["name"] for listed in lists] == ["south", "net", "ours"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.iloc[1:], "Missing: north"),
        (lambda rows: rows.assign(truth=rows["truth"] + 9), "other lives: north0 ("),
        (lambda rows: rows.assign(fold=[0, 1] * 4), "its folds are not the board's"),
        (lambda rows: rows.assign(cycle=50), "other cycles: north0 (50, not 60)"),
        (lambda rows: rows.assign(cycle=70), "later cycles"),
    ],
)
def test_rows_of_other_work_are_refused(benched, change, message):
    path = Path("out/ours/north/lines.csv")
    change(pd.read_csv(path)).to_csv(path, index=False)
    status, output, errors = benched("compare", "out")
    assert (status, output) == (2, "")
    assert message in errors


def test_rows_on_other_measurements_or_an_earlier_board_are_refused(benched):
    path = Path("out/ours/north/lines.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"data_digest": "other"}))
    assert "other measurements" in benched("compare", "out")[2]
    board = Path("conf/board/ours.yaml")
    board.write_text(board.read_text().replace("observe=60", "observe=50"))
    assert "the board asks for" in benched("compare", "out")[2]


def test_a_run_on_another_split_is_refused_with_the_difference(benched, command):
    words = ["model=lines", "data=south", "split=kfold", "observe=60", "logger=none"]
    command("run", "--config-dir", "conf", *words, "hydra.run.dir=run")
    assert "ours/south: split.name is kfold, not protocol" in benched("compare", "run")[2]


def test_a_row_that_lacks_a_test_set_has_no_mean(benched):
    shutil.copytree("out/ours/north", "half/ours/north")
    found = json.loads(benched("compare", "out", "some=half", "mean", "--json")[1])
    assert [row["name"] for row in found["mean"]] == ["lines", "mean"]
    assert found["notes"] == ["some has no row on south, and so no mean."]


def test_curves_and_knees_are_scored_against_the_cells(benched):
    found = battbench.arrays(board="ours", data="south", input="none", config_dir="conf")
    knees = found.labels[["knee_onset", "knee_point"]] + [10, -20]
    found.ids.assign(prediction=found.y).join(knees).to_csv("mine.csv", index=False)
    curves = (1.02 * found.curves).set_index(found.ids["cell"]).rename_axis(columns="at_cycle")
    points = curves.stack().dropna().rename("prediction")

    def score():
        return benched("score", "mine.csv", "--part", "south", "--curves", "curves.csv", "--json")

    points.to_csv("curves.csv")
    scores = json.loads(score()[1])["south"]
    assert (scores["knee_onset"]["bias"], scores["knee_point"]["bias"]) == pytest.approx((10, -20))
    assert scores["capacity_curve"]["mape"] == pytest.approx(2)
    (1000 * points.drop("south1")).to_csv("curves.csv")
    assert re.search(r"unit, Ah: south0.*\nMissing: south1", score()[2])


@pytest.mark.slow
def test_in_a_running_test_cells_that_never_ended_judge_an_outsiders_intervals(ours):
    Path("conf/board/ours.yaml").write_text(
        "data: {north: {overrides: [split=kfold, split.folds=2, observe=running, references=all,"
        " +data.count=24, +data.still_running=true]}}\nmodels: [mean]"
    )
    for output in ("conf/results", "out"):
        assert ours("bench", "mean", "--output", output, "logger=none")[0] == 0
    found = json.loads(ours("compare", "out", "mean", "--json")[1])
    mine, theirs = found["parts"]["test"]
    assert mine | {"name": "mean", "verdict": None} == theirs
    assert "coverage" in mine

    assert "test,north23," in ours("export")[1]
    pd.read_csv("out/ours/north/mean.csv").dropna().to_csv("ended.csv", index=False)
    _, output, errors = ours("score", "ended.csv", "--json")
    assert "coverage" not in json.loads(output)["test"]
    assert "cells that never ended" in errors
