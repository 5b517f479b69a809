import pandas as pd
import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.papers import paper_tables, quoted_entries
from battbench.leaderboard.standings import Line
from battbench.leaderboard.tables import reproduction
from battbench.reports.pages import render


def line(model, error, **more):
    cells = {"cell": list("abcd"), "cycle": 100, "truth": 1000.0, "prediction": 1000.0 + error}
    return Line(model, pd.DataFrame(cells | more))


@pytest.fixture(scope="module")
def page():
    boards = {
        "early_life": {"primary": [line("ic_cnn", 11), line("ic_cnn+tuned", 7), line("mean", 55)]},
        "whole_life": {"primary": [line("ic_cnn", 23)]},
        "first_cycle": {"matr": [line("knot_cnn", 40)]},
        "fade_curve": {
            "test": [line("deep_cnn", 0, fold=0, knee_point=520, true_knee_point=500.0)]
        },
    }
    tables, entries = paper_tables(boards), list(reproduction(boards))
    return render("papers.md", paper_tables=tables, reproduction=entries)


def test_our_figures_come_from_the_rows_and_a_missing_row_is_not_run(page):
    assert "| RMSE of remaining life | *171* | 23 | not run | 11; tuned: 7 |\n" in page
    assert "| RMSE of the control `mean` | – | not run | not run | 55 |\n" in page
    assert "| *11.54* | 4.0 | not run | – |\n" in page
    assert "| *83 / 55 / 9.7* | 20 / 20 / 4.0 | not run |" in page


def test_each_of_five_papers_has_one_table_with_every_difference_and_the_peers_follow(page):
    *papers, peers = page.split("\n## ")[1:]
    assert len(papers) == 5
    for section in papers:
        table = section.partition("The paper's set-up")[0]
        rows = [row for row in table.splitlines() if row.startswith("|")]
        assert len({row.count("|") for row in rows}) == 1
        assert all(f"| **{aspect}** |" in section for aspect in ("cells", "input", "split"))
    assert "BatLiNet" in peers
    assert "Couture" not in peers


def test_every_figure_names_a_row_that_a_board_has():
    """A misspelt name would show as `not run` for ever."""
    wanted = set()
    for entry in quoted_entries():
        wanted |= {("fade_curve", "test", name) for name in entry.get("bends", {}).get("ours", [])}
        for figure in entry["figures"]:
            board, part, model, _ = figure["ours"]
            wanted.add((board, part, model))
            for column in entry.get("columns", []):
                if column["board"] in figure.get("only", [column["board"]]):
                    names = [model, "mean", *[f"{model}+tuned"] * column.get("tuned", False)]
                    wanted |= {(column["board"], column["part"], name) for name in names}

    def parts(board, row):
        is_published = "split=severson" in row.overrides
        return ("primary", "secondary") if is_published else (board.part_name(row.data, "test"),)

    boards = map(load_board, {board for board, _, _ in wanted})
    have = {(b.name, part, row.entry) for b in boards for row in b.rows for part in parts(b, row)}
    assert not wanted - have
