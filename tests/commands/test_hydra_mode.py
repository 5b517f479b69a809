"""Hydra's look at `hydra.mode` is skipped only where nothing can have set it."""

import shutil

import pytest
from hydra._internal.hydra import Hydra

from battbench.commands import hydra_mode
from battbench.runs import catalog
from tests.small import SMALL_JOB

JOB = [*SMALL_JOB, "model=mean", "split=holdout", "hydra.sweep.dir=swept", "hydra.run.dir=single"]
SWEEPING = "# @package _global_\nhydra:\n  mode: MULTIRUN\n"


def test_a_plain_run_composes_its_config_once(command, monkeypatch):
    calls, compose = [], Hydra.compose_config
    monkeypatch.setattr(
        Hydra, "compose_config", lambda *a, **named: calls.append(1) or compose(*a, **named)
    )
    assert command("run", *JOB)[0] == 0
    assert len(calls) == 1


@pytest.mark.parametrize(
    "way", [["hydra.mode=MULTIRUN"], ["experiment=sweeping", "--config-dir", "mine"]]
)
def test_a_mode_that_is_set_still_makes_a_sweep(command, tmp_path, way):
    (tmp_path / "mine/experiment").mkdir(parents=True)
    (tmp_path / "mine/experiment/sweeping.yaml").write_text(SWEEPING)
    assert command("run", *JOB, *way)[0] == 0
    assert len(list(tmp_path.glob("swept/*/run.json"))) == 1


def test_a_mode_in_a_config_added_to_the_checkout_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(catalog, "CONF_DIR", shutil.copytree(catalog.CONF_DIR, tmp_path / "conf"))
    assert not hydra_mode._may_set_mode(["model=mean", "logger.mode=offline"])
    (tmp_path / "conf/experiment/sweeping.yaml").write_text(SWEEPING)
    assert hydra_mode._may_set_mode([])
