"""A new model gets a card and a place on the boards by existing, before it has any row."""

import shutil
from pathlib import Path

import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.publishing import outdated, publish
from battbench.runs import catalog

ROOT = Path(__file__).parents[2]
NEWCOMER = """# @package _global_
defaults:
  - override /input: capacity_features
  - override /target: cycle_life
model: {_target_: theirs.Newcomer}
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the configs, cards and one board, with a model that has never been run."""
    for folder in ("conf", "docs/methods", "benchmarks/results/early_life"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "conf/model/newcomer.yaml").write_text(NEWCOMER)
    monkeypatch.setattr(catalog, "CONF_DIR", tmp_path / "conf")
    monkeypatch.setattr("battbench.leaderboard.publishing.plot_headline", lambda *_: None)
    return tmp_path


@pytest.mark.slow
def test_a_model_without_a_row_is_listed_with_its_command_and_the_check_passes(checkout):
    boards, folder = [load_board("early_life")], checkout / "benchmarks"
    (command,) = (row.command for row in boards[0].rows if row.model == "newcomer")
    assert any("newcomer.md" in problem for problem in outdated(boards, folder))

    publish(boards, folder)
    assert outdated(boards, folder) == []
    for page in ("benchmarks/boards/early_life.md", "docs/methods/newcomer.md"):
        assert f"`{command}`" in (checkout / page).read_text()
    assert "**Needs:** capacity by cycle." in (checkout / "docs/methods/newcomer.md").read_text()
    assert "[`newcomer`](newcomer.md)" in (checkout / "docs/methods/README.md").read_text()


def test_a_card_keeps_its_authors_words_and_has_the_boards_scores(checkout):
    card = checkout / "docs/methods/variance.md"
    card.write_text("# Mine\n\nA \\1 backslash, and more.\n")
    publish([load_board("early_life")], checkout / "benchmarks")
    text = card.read_text()
    places = [text.index(words) for words in ("# Mine", "**Paper:**", "A \\1 back", "## Scores")]
    assert places == sorted(places)
    (primary,) = (line for line in text.splitlines() if "| primary |" in line)
    assert "| 138&nbsp;(" in primary


def test_someone_elses_docs_are_left_alone(checkout):
    shutil.rmtree(checkout / "docs/methods")
    (checkout / "docs/methods").mkdir()
    (checkout / "docs/methods/README.md").write_text("Our methods")
    publish([load_board("early_life")], checkout / "benchmarks")
    assert [path.read_text() for path in (checkout / "docs/methods").iterdir()] == ["Our methods"]
