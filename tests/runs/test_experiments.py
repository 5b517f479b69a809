"""Every paper's set-up runs end to end, briefly, on generated files of the official layout."""

import json

import pytest

from battbench.runs import catalog
from tests.data.sets.official_files import write_official_files

pytestmark = pytest.mark.slow
BRIEFLY = [
    "trainer.max_epochs=1",
    "training.steps_per_epoch=1",
    "seeds=[0]",
    "stride=50",
    "logger=none",
]
SMALLER = {
    "couture": ["data.min_life=1", "stride=100"],
    "couture_backbone": ["input.size=32"],
    "couture_hybrid": ["input.size=32"],
    "couture_capsule": ["input.size=32", "model.channels=[8,8,8,8,8,8]", "batch_size=4"],
    "strange": ["batch_size=8", "input.points=128"],
    "ic_cnn_thesis_search": ["tune.trials=2"],
    "zhang": ["input.rows=17", "input.points=17", "batch_size=4"],
    "tan": ["input.rows=5", "input.points=5", "batch_size=4", "window.step=50"],
    "kim": ["split.folds=2"],
}


@pytest.fixture(scope="module")
def official(tmp_path_factory):
    folder = tmp_path_factory.mktemp("official")
    write_official_files(folder)
    return folder


@pytest.mark.parametrize("experiment", catalog.options("experiment"))
def test_an_experiment_runs(experiment, official, command, tmp_path, request):
    data = ["data.edition=full", f"data.path='{official}'"]
    if "tongji" in experiment:
        request.getfixturevalue("real")
        data = []
    smaller = [
        word for start, words in SMALLER.items() if experiment.startswith(start) for word in words
    ]
    status, _, errors = command(
        "run", f"experiment={experiment}", *data, *BRIEFLY, *smaller, "hydra.run.dir=out"
    )
    assert status == 0, errors
    metrics = json.loads((tmp_path / "out/metrics.json").read_text())
    assert metrics.get("test", metrics.get("primary"))["cycle_life"]["rmse"] > 0
