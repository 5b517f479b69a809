"""The generated pages say nothing that the rows contradict, and no more than they can show."""

import re
from dataclasses import replace

import pytest

from battbench.leaderboard import publishing
from battbench.leaderboard.boards import load_board, load_boards
from battbench.leaderboard.findings import Figures, Findings
from battbench.leaderboard.results import shipped_results

BENCHMARKS = shipped_results().parent
pytestmark = pytest.mark.slow  # Scoring all the boards takes a quarter of a minute.


@pytest.fixture(scope="module")
def figures(committed):
    return Figures({board.name: committed(board.name) for board in load_boards()})


def rendered(scored):
    findings = Findings(Figures(scored))
    return findings.render("findings.md").strip(), findings.failures


def with_lines(figures, board, part, change):
    parts = figures.scored[board]
    return figures.scored | {board: parts | {part: change(parts[part])}}


def test_the_front_page_is_short_and_has_the_findings_and_every_board(figures):
    page = (BENCHMARKS / "README.md").read_text(encoding="utf-8")
    text, failures = rendered(figures.scored)
    assert len(page.splitlines()) < 100
    assert failures == []
    assert len(text) > 1000
    assert text in page
    assert len({line.count("|") for line in page.splitlines() if line.startswith("|")}) == 1
    engineers, researchers = page.partition("| An engineer asks")[2].split("| A researcher asks")
    for board in load_boards():
        group = engineers if board.asked_by == "engineer" else researchers
        assert f"(boards/{board.name}.md)" in group


def test_results_without_a_board_have_no_findings_on_it(figures):
    assert rendered({"whole_life": figures.scored["whole_life"]}) == ("", [])
    text, failures = rendered({"early_life": figures.scored["early_life"]})
    assert ("Tuning" in text, "Across labs" in text, failures) == (True, False, [])


def test_a_claim_that_the_rows_contradict_is_left_out_and_named(figures, monkeypatch, command):
    def swapped(lines):
        names = {"general": "straight_line", "straight_line": "general"}
        return [replace(line, model=names.get(line.model, line.model)) for line in lines]

    scored = with_lines(figures, "new_lab", "half", swapped)
    monkeypatch.setattr(publishing, "standings", lambda board, _: scored[board.name])
    boards = [load_board("new_lab")]
    monkeypatch.setattr("battbench.commands.leaderboard.load_boards", lambda: boards)
    status, _, errors = command("leaderboard", "--folder", "copy")
    assert status == 1
    assert "only `general` clearly beats a straight line" in " ".join(errors.split())
    page = rendered(scored)[0]
    assert "only `general`" not in page
    assert "A few finished cells help" in page


def test_a_missing_control_is_named_and_not_taken_as_unbeaten(figures):
    scored = with_lines(
        figures, "new_lab", "cycle_100", lambda lines: [x for x in lines if x.model != "mean"]
    )
    (failure,) = rendered(scored)[1]
    assert "'a new lab' is left out: the results lack 'mean'" in failure


@pytest.mark.parametrize("name", ["other_chemistry", "whole_life"])
def test_a_board_that_cannot_rank_says_so_first_and_has_no_leader_on_any_page(name):
    page = (BENCHMARKS / f"boards/{name}.md").read_text(encoding="utf-8")
    assert f"# {name}\n\n> **This board cannot rank" in page
    assert "| rank |" not in page
    models = re.findall(r"(?m)^\| `(\S+)`", page.partition("## Cost")[0])
    assert models == sorted(models) != []
    pages = [BENCHMARKS / "README.md", *BENCHMARKS.parent.glob("docs/methods/*.md")]
    lines = (line for path in pages for line in path.read_text(encoding="utf-8").splitlines())
    rows = [line for line in lines if line.startswith(f"| [{name}]")]
    assert len(rows) > 20
    assert [row for row in rows if "cannot" not in row or "leader " in row] == []


def test_what_the_readme_says_of_coverage_in_a_running_test(figures):
    parts = figures.scored["running_test"]
    coverages = [figures.line("running_test", part, "general").coverage for part in parts]
    assert min(coverages) > 0.8
    assert 0.85 < sum(coverages) / len(coverages) < 0.95
    assert figures.least_coverage(figures.line("running_test", "at_70", "general")) < 1 / 3
    for part in parts:
        ours, line = (figures.set_aside(part, model) for model in ("general", "straight_line"))
        assert 3 <= ours.cluster_count <= 5
        assert not ours.beats(line)
        assert figures.beats("running_test", part, "general+alone", "straight_line")


def test_what_the_flagships_card_says_of_one_cycle(figures):
    for part in ("matr", "attia_charge"):
        assert not figures.beats("first_cycle", part, "flagship", "protocol")
