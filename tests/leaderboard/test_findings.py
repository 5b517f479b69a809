"""Each claim of the front page, the README and the flagship's card, against the paired tests.

If one fails after a row has changed, reword the claim.
"""

import pytest

from battbench.leaderboard.boards import load_boards
from battbench.leaderboard.findings import Figures, findings
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import better_than, standings

NETWORKS = {"deep_cnn", "knot_cnn", "backbone", "hybrid", "capsule_net", "capsule_transfer"}


@pytest.fixture(scope="module")
def figures():
    return Figures({board.name: standings(board, shipped_results()) for board in load_boards()})


def winners(figures, board, part, control):
    return {line.model for line in better_than(control, figures.scored[board][part])}


def test_the_front_page_is_short_and_has_the_findings_and_every_board(figures):
    page = (shipped_results().parent / "README.md").read_text(encoding="utf-8")
    assert len(page.splitlines()) <= 100
    assert len(findings(figures.scored)) > 1000
    assert findings(figures.scored) in page
    assert all(f"(boards/{name}.md)" in page for name in figures.scored)


def test_results_without_the_rows_have_no_findings(figures):
    assert findings({"early_life": figures.scored["early_life"]}) == ""


def test_no_model_is_clearly_the_best(figures):
    assert len(figures.with_best_mean()) > 1
    flagship, pls = figures.mean("flagship"), figures.mean("pls")
    assert flagship.value < pls.value
    assert not flagship.is_clearly_below(pls)


def test_a_win_on_one_batch_does_not_carry(figures):
    for part, winner, loser in (
        ("secondary", "elastic_net", "flagship"),
        ("attia", "flagship", "elastic_net"),
    ):
        assert figures.line("early_life", part, winner).beats(
            figures.line("early_life", part, loser)
        )


def test_one_feature_beats_the_networks_and_capacity_alone(figures):
    means = figures.means()
    assert all(means["variance"].is_clearly_below(means[name]) for name in {*NETWORKS, "general"})


def test_the_primary_test_flatters(figures):
    assert winners(figures, "early_life", "primary", "mean") >= NETWORKS
    for part, control in (("primary", "protocol"), ("secondary", "mean"), ("attia", "mean")):
        assert not NETWORKS & winners(figures, "early_life", part, control)


def test_one_cycle_tells_little_more_than_the_protocol(figures):
    assert not winners(figures, "first_cycle", "matr", "protocol")
    mapes = {line.model: line.estimates["mape"] for line in figures.scored["first_cycle"]["matr"]}
    assert sum(own.is_clearly_below(mapes["protocol"]) for own in mapes.values()) >= 3
    assert "flagship" not in winners(figures, "first_cycle", "attia_charge", "protocol")


def test_coverage_and_width(figures):
    for model in ("flagship", "hybrid"):
        assert figures.line("early_life", "secondary", model).coverage < 0.8
    assert figures.line("first_cycle", "attia_charge", "pls").interval_scores["widest"] > 1e6


def test_four_protocols_settle_little(figures):
    power_law = figures.line("other_chemistry", "test", "power_law")
    assert (power_law.cluster_count, power_law.with_leader) == (4, True)
    assert not winners(figures, "other_chemistry", "test", "protocol")


def test_the_flagship_leads_where_it_is_said_to(figures):
    assert figures.leader("new_protocols", "test").model == "flagship"
