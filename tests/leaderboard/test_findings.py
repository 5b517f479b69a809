"""Each claim of the front page, the README and the flagship's card, against the paired tests.

If one fails after a row has changed, reword the claim.
"""

import pytest

from battbench.leaderboard.boards import load_boards
from battbench.leaderboard.findings import Figures, findings
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import better_than

NETWORKS = {"deep_cnn", "knot_cnn", "backbone", "hybrid", "capsule_net", "capsule_transfer"}
pytestmark = pytest.mark.slow  # Scoring all the boards takes a quarter of a minute.


@pytest.fixture(scope="module")
def figures(committed):
    return Figures({board.name: committed(board.name) for board in load_boards()})


def winners(figures, board, part, control):
    return {line.model for line in better_than(control, figures.scored[board][part]) or []}


def test_the_front_page_is_short_and_has_the_findings_and_every_board(figures):
    page = (shipped_results().parent / "README.md").read_text(encoding="utf-8")
    assert len(page.splitlines()) <= 100
    assert len(findings(figures.scored)) > 1000
    assert findings(figures.scored) in page
    assert all(f"(boards/{name}.md)" in page for name in figures.scored)


def test_results_without_the_rows_have_no_findings(figures):
    assert findings({"early_life": figures.scored["early_life"]}) == ""


def test_no_model_is_clearly_the_best(figures):
    assert figures.with_best_mean()[0] == "flagship"
    assert len(figures.with_best_mean()) > 2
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


def test_the_networks_lie_between_the_mean_and_one_feature(figures):
    means = figures.means()
    assert all(means["variance"].is_clearly_below(means[name]) for name in NETWORKS)
    assert all(means[name].is_clearly_below(means["mean"]) for name in NETWORKS)
    assert "deep_cnn" in winners(figures, "whole_life", "primary", "mean")


def test_one_cycle_tells_more_than_the_protocol(figures):
    assert "elastic_net" in winners(figures, "first_cycle", "matr", "protocol")
    for part in ("matr", "attia_charge"):
        assert "flagship" not in winners(figures, "first_cycle", part, "protocol")


def test_tuning_is_a_gamble(figures):
    gains, losses = figures.tuning_outcomes()
    assert len(gains) > 1
    assert len(losses) > 1
    assert "cycle_patch_mlp" in losses
    for part in ("secondary", "attia"):
        tuned = figures.line("early_life", part, "cycle_patch_mlp+tuned").scores
        assert tuned["bias"] > 0.7 * tuned["rmse"]


def test_only_general_beats_a_line_in_a_new_lab(figures):
    for moment in ("quarter", "half"):
        assert winners(figures, "new_lab", moment, "straight_line") == {"general"}
    assert not winners(figures, "new_lab", "cycle_100", "mean")


def test_in_a_running_test_general_holds_and_references_do_no_harm(figures):
    coverages = []
    for part in figures.scored["running_test"]:
        helped, alone = (
            figures.line("running_test", part, m) for m in ("general", "general+alone")
        )
        assert {"general", "general+alone"} <= winners(
            figures, "running_test", part, "straight_line"
        )
        assert helped.scores["mape"] < alone.scores["mape"]
        assert helped.interval_scores["interval_score"] < alone.interval_scores["interval_score"]
        coverages.append(helped.coverage)
        ours, line = (figures.set_aside(part, model) for model in ("general", "straight_line"))
        assert 3 <= ours.cluster_count <= 5
        assert not ours.beats(line)
    assert min(coverages) > 0.8
    assert 0.85 < sum(coverages) / len(coverages) < 0.95
    assert figures.least_coverage(figures.line("running_test", "at_70", "general")) < 1 / 3


def test_a_few_finished_cells_help(figures):
    alone = figures.line("new_lab", "quarter", "general").score
    for count in (1, 4, 8):
        helped = figures.line("few_cells", f"quarter_with_{count}", "general").score
        assert helped.is_clearly_below(alone)


def test_curves_pay_on_two_sets(figures):
    parts = figures.scored["every_lab"]
    of_curves = {line.model for line in parts["matr"]} - {line.model for line in parts["labs"]}
    better = {part: of_curves & winners(figures, "every_lab", part, "mean") for part in parts}
    assert better["matr"] == of_curves
    assert {part for part, models in better.items() if models} == {"matr", "hust"}
    fed = [lines for lines in parts.values() if of_curves & {line.model for line in lines}]
    assert [lines[0].cluster_count <= 6 for lines in fed].count(True) == len(fed) - 2 == 5
    assert not winners(figures, "every_lab", "labs", "protocol")


def test_each_wild_score_is_one_cells(figures):
    for part, cell, models in (("hust", "1-1", "ridge pls pcr"), ("calce", "train6", "pls pcr")):
        for model in models.split():
            samples = figures.line("every_lab", part, model).samples.set_index("cell")
            error = (samples["prediction"] / samples["truth"] - 1).abs()
            assert error[cell] > 0.9 * error.sum()


def test_coverage_and_width(figures):
    half = figures.line("new_lab", "half", "general")
    assert figures.least_coverage(half) < half.coverage - 0.2
    assert figures.line("first_cycle", "attia_charge", "pls").interval_scores["widest"] > 1e6
