import json
import subprocess
import sys

import pandas as pd
import pytest
import yaml

import battbench
from battbench.evaluation.metrics import score
from battbench.runs import catalog
from tests.small import SMALL_DATA, SMALL_JOB


def composed(*overrides):
    return catalog.compose_command(overrides).config


def test_a_run_writes_the_folder_of_the_contract(command, tmp_path):
    status, output, _ = command("run", *SMALL_JOB, "seeds=[0,3]", "hydra.run.dir=out")
    folder = tmp_path / "out"
    assert status == 0
    assert all(word in output for word in ("SIMULATED", "mean", "protocol", "censored"))
    names = {"predictions.csv", "metrics.json", "run.json", "config.yaml", "model", "report.html"}
    assert {path.name for path in folder.iterdir()} == names

    table = pd.read_csv(folder / "predictions.csv", dtype={"seed": str})
    assert ",".join(table) == "cell,cycle,fold,part,seed,output,truth,prediction,lower,upper"
    assert set(table["seed"]) == {"0", "3", "all"}
    assert not table.duplicated(["cell", "cycle", "fold", "seed", "output"]).any()
    written = json.loads((folder / "metrics.json").read_text())["test"]["cycle_life"]
    assert written["rmse"] == pytest.approx(score(table)["test"]["cycle_life"]["rmse"])

    facts = json.loads((folder / "run.json").read_text())
    assert facts["format_version"] == 1
    assert facts["simulated"]
    assert (
        facts["samples_seen"] == 5 * (2 + 5) * 2 * 2 * 32
    )  # Folds, members, epochs, steps, batch.
    assert yaml.safe_load((folder / "config.yaml").read_text())["model"]["name"] == "ic_cnn"
    report = (folder / "report.html").read_text()
    assert report.count("<svg") == 3
    assert "Simulated cells" in report


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["model=ic_cn"], ["Did you mean 'ic_cnn'"]),
        (["-m", "model=mean,varaince"], ["Did you mean 'variance'"]),
        (["observ=5"], ["Did you mean 'observe'"]),
        (["model.chanels=5"], ["Did you mean 'channels'"]),
        (["trainer.max_epoch=1"], ["Did you mean 'max_epochs'"]),
        (["trainer.accelerator=abacus"], ["Lightning refused"]),
        (["input=variance"], ["does not fit", "input= ", "ic_curve", "xgboost"]),
        (["observe=5000"], ["observe=5000", "from cycle 1 to"]),
        (["observe=soon"], ["first, all, faded or running"]),
        (["split=severson"], ["split=kfold"]),
        (["seeds=[]"], ["seeds must be a list"]),
        (["seeds=[1,1]"], ["repeat"]),
        (["model=mean,variance"], ["multirun"]),
        (["what"], ["key=value"]),
        (["target.log=no"], ["target.log must be true or false"]),
        (["finetune.trust_code=no"], ["true or false"]),
        (["model=pls", "model.components=2.5"], ["whole number"]),
        (["model=xgboost", "model.subsample=80"], ["from 0 to 1"]),
        (["model=variance", "input.reference_cycle=null"], ["whole number"]),
        (["target=knots", "target.levels=0.8"], ["a list"]),
        (["interval=none"], ["interval.KEY=VALUE"]),
        (["+data.foo=1"], ["no data setting 'foo'"]),
        (["trainer.precision=64"], ["32"]),
        (["trainer.devices=2", "trainer.strategy=ddp"], ["trainer=ddp"]),
        (["training.train_only=head"], ["finetune.run"]),
        (["model=feature_mlp", "interval.method=trained_dropout"], ["above 0"]),
        (["model=ridge", "tune=optuna", "tune.folds=20"], ["tune.folds=12"]),
    ],
)
def test_a_mistake_gets_a_short_message_and_status_two(command, arguments, words):
    given = {argument.split("=")[0] for argument in arguments}
    defaults = [word for word in SMALL_JOB if word.split("=")[0] not in given]
    status, _, errors = command("run", *arguments, *defaults)
    assert status == 2
    assert errors.startswith("Error: ")
    assert [word for word in words if word not in errors] == []
    assert len(errors.splitlines()) <= 6


def test_the_data_chooses_the_default_split():
    splits = [composed(f"data={name}")["split"]["name"] for name in ("matr", "severson", "attia")]
    assert splits == ["severson", "severson", "kfold"]
    assert composed("data=matr", "split=protocol")["split"]["name"] == "protocol"


def test_a_sweep_gives_one_table_and_one_wandb_run_for_each_job(command, tmp_path):
    status, output, errors = command("run", "-m", "model=mean,variance", *SMALL_DATA)
    assert status == 0
    assert "Warning" not in errors
    assert output.count("(SIMULATED cells)") == 2
    logs = sorted(tmp_path.glob("multirun/*/*/wandb/offline-run-*/*.wandb"))
    assert len(logs) == 2
    assert all(b"test/cycle_life/rmse" in log.read_bytes() for log in logs)


def test_a_users_config_with_a_built_in_name_is_warned_of(command, tmp_path):
    (tmp_path / "mine/model").mkdir(parents=True)
    (tmp_path / "mine/model/mean.yaml").write_text("ignored: true\n")
    _, _, errors = command("run", "--config-dir", "mine", "model=mean", *SMALL_JOB)
    assert "mean.yaml is ignored" in errors


def test_names_stay_text_in_pages_and_spreadsheets(cells, tmp_path):
    from dataclasses import replace

    named = [replace(cell, id=f"=$x^$<script>{index}") for index, cell in enumerate(cells)]
    battbench.run("variance", named, observe=20, folder=tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text()
    assert pd.read_csv(tmp_path / "predictions.csv")["cell"].str.startswith("'=").all()


def test_estimators_and_help_do_not_import_torch(tmp_path):
    script = (
        "import sys; from battbench.cli import main; main(['--help']);"
        "assert 'numpy' not in sys.modules;"
        f"assert main(['run', 'model=variance', *{SMALL_JOB!r}]) == 0;"
        "assert not {'torch', 'lightning'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0


def test_a_run_replaces_an_earlier_run_but_no_one_elses_files(command, tmp_path):
    job = ["run", "model=mean", *SMALL_JOB, "hydra.run.dir=out"]
    assert [command(*job)[0], command(*job)[0]] == [0, 0]
    (tmp_path / "out/model/mine.py").write_text("kept")
    assert command(*job)[0] == 2
    assert (tmp_path / "out/model/mine.py").read_text() == "kept"


def test_a_model_with_the_wrong_output_shape_is_refused(cells):
    from dataclasses import replace

    from battbench.models.mlp import Mlp

    class OneOutput(Mlp):
        def __init__(self, input_shape, outputs):
            super().__init__(input_shape, 1, [4])

    method = replace(battbench.method("feature_mlp", target="knots"), model=OneOutput, options={})
    with pytest.raises(battbench.UserError, match=r"shape \(2, 1\)"):
        battbench.run(method, cells, observe=20)


def test_a_run_says_when_only_some_folds_have_intervals(cells):
    notes = battbench.run("variance", cells[:11], observe=20).notes
    assert "only of the folds that have intervals" in notes[-1]
