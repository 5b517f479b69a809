"""`battbench check` finds each fault, names it, and says what to mend."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

import battbench
from battbench.runs import catalog
from battbench.runs.checking.checks import Examination
from tests.small import OBSERVE

HERE = "tests.models.outsiders"
NETWORKS = "tests.models.outsider_networks"
CONFIG = """# @package _global_
defaults:
  - override /input: variance
  - override /target: cycle_life
model:
  _target_: {target}
observe: 20
"""


def report_on(model, **sections):
    config = catalog.compose("variance", {"observe": OBSERVE})
    config["model"] = {"_target_": model}
    config |= {name: {"_target_": f"{HERE}.{kind}"} for name, kind in sections.items()}
    return Examination(config, new_process=False).report()


def failures(report):
    return {one.name: one.message for one in report.outcomes if one.status == "failed"}


@pytest.fixture
def check_own(command, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(text, *arguments):
        Path("my conf/model").mkdir(parents=True, exist_ok=True)
        Path("my conf/model/mine.yaml").write_text(text)
        return command("check", "mine", "--config-dir", "my conf", *arguments)

    return run


@pytest.mark.parametrize(
    ("model", "check", "advice"),
    [
        (f"{HERE}.Missing", "builds", "Check the `_target_`"),
        (f"{HERE}.Crashes", "fits", "Mend `fit`, at line"),
        (f"{HERE}.Flat", "fits", "must return (samples, outputs)"),
        (f"{HERE}.KeepsAnAttribute", "fits", "Return all that `fit` learns"),
        (f"{HERE}.ForecastsANumber", "fits", "must return a LifeDistribution"),
        (f"{HERE}.ForecastsFromItself", "saves", "Return all that `fit` learns"),
        (f"{HERE}.NotANumber", "finite", "NaN or infinity"),
        (f"{HERE}.OnlyNan", "finite", "NaN or infinity"),
        (f"{HERE}.Infinite", "finite", "NaN or infinity"),
        (f"{HERE}.Unseeded", "repeats", "default_rng(seed)"),
        (f"{HERE}.RandomAnswers", "repeats", "default_rng(seed)"),
        (f"{HERE}.ForgetsQuietly", "saves", "Return all that `fit` learns"),
        (f"{HERE}.ReturnsAnObject", "saves", "a Polynomial as 'line'"),
        pytest.param(f"{NETWORKS}.PlainTensor", "saves", "register_buffer", marks=pytest.mark.slow),
        pytest.param(
            f"{NETWORKS}.CountsItsSteps", "saves", "register_buffer", marks=pytest.mark.slow
        ),
        pytest.param(
            f"{NETWORKS}.AlwaysDropsOut",
            "repeats",
            "`forward` outside training",
            marks=pytest.mark.slow,
        ),
    ],
    ids=lambda value: value.rpartition(".")[2] if value.startswith("tests") else "",
)
def test_a_fault_fails_its_check_with_advice(model, check, advice):
    report = report_on(model)
    assert not report.passed
    assert advice in failures(report).get(check, ""), str(report)


@pytest.mark.parametrize("part", [{"input": "PastTheView"}, {"target": "Remembers"}], ids=str)
def test_a_look_at_the_future_is_caught(part):
    assert "future" in failures(report_on(f"{HERE}.Sound", **part))


def test_a_seeded_model_passes_and_is_told_to_declare_it():
    report = report_on(f"{HERE}.Seeded")
    assert report.passed
    assert "uses_seed = True" in str(report)


def test_a_built_in_model_ends_with_0(command):
    status, output, _ = command("check", "variance", f"observe={OBSERVE}")
    assert (status, output.splitlines()[-1]) == (0, "variance passes.")


def test_unseeded_numbers_end_with_1(check_own):
    status, output, _ = check_own(CONFIG.format(target=f"{HERE}.Unseeded"))
    assert status == 1
    assert "FAILED   the same seeds" in output


def test_state_that_only_this_process_has_ends_with_1(check_own):
    status, output, _ = check_own(CONFIG.format(target=f"{HERE}.KeepsItInTheClass"))
    assert (status, output.count("FAILED")) == (1, 1)
    assert "FAILED   it predicts the same after saving" in output


@pytest.mark.slow
def test_a_sound_network_passes_in_a_new_process_and_leaves_no_files(check_own):
    status, output, _ = check_own(CONFIG.format(target=f"{NETWORKS}.Sound"), "callbacks=checkpoint")
    assert status == 0, output
    assert [path.name for path in Path().iterdir()] == ["my conf"]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (CONFIG.partition("\n")[2], "# @package _global_"),
        (CONFIG.replace("variance", "varience"), "input/varience"),
        (CONFIG + "seeds: [0", "mine.yaml"),
    ],
    ids=["no header", "unknown input", "broken yaml"],
)
def test_a_broken_config_ends_with_1(check_own, text, advice):
    status, output, _ = check_own(text.format(target=f"{HERE}.Sound"))
    assert status == 1
    assert advice in output


def test_a_mistake_in_the_command_is_no_verdict_on_the_model(command):
    status, _, errors = command("check", "varience")
    assert status == 2
    assert "Did you mean 'variance'?" in errors
    assert command("check", "variance", "observe=soon")[0] == 2
    assert command("check", "variance", "--config-dir", "nowhere")[0] == 2


def test_a_class_that_loading_could_not_find_is_named():
    from tests.models.outsiders import Sound

    class Inner(Sound):
        pass

    report = battbench.check(replace(battbench.method("variance"), model=Inner), observe=OBSERVE)
    assert list(failures(report)) == ["saves"]
    assert "Inner: define it at the top of a module" in str(report)
