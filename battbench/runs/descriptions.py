"""What each data set and model is, from its config alone: nothing is downloaded or trained."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from battbench.base.progress import console
from battbench.base.specs import from_spec
from battbench.cell import KINDS
from battbench.errors import UserError
from battbench.inputs.base import Input
from battbench.inputs.fade import MIN_CYCLES
from battbench.inputs.fade_history import FadeHistory
from battbench.runs import catalog

_DATA_KEYS = ("cells", "lab", "chemistry", "measured", "download_mb", "licence")
_SHORT_KINDS = {
    "capacity": "capacity",
    "discharge_curves": "Q(V)",
    "charge_curves": "Q(V)",
    "discharge_changes": "change in Q(V)",
    "charge_series": "time series",
    "full_series": "time series",
}


def list_data(config_dir: str | Path | None = None) -> list[dict[str, Any]]:
    """Each data set's `name`, `cells`, `lab`, `chemistry`, `measured`, `download_mb`, `licence`
    and `cite`. What its config does not say is None."""

    def own(name: str) -> dict[str, Any]:
        config = catalog.compose_command(
            [catalog.choosing("data", name)], _folder(config_dir)
        ).config
        return describe_data(name, config.get("data") or {})

    ours = [describe_data(name, catalog.section("data", name)) for name in catalog.built_in("data")]
    return ours + describe_outside("data", config_dir, own)


def list_models(config_dir: str | Path | None = None) -> list[dict[str, Any]]:
    """Each model's `name`, `summary`, `paper`, `cite`, default `input` and `target`, and pip
    `extra`. `needs` lists kinds of data, any one of which will do, for `min_cycles` cycles."""
    own = describe_outside(
        "model", config_dir, partial(describe_model, config_dir=_folder(config_dir))
    )
    return [describe_model(name) for name in catalog.built_in("model")] + own


def describe_outside(
    group: str, config_dir: str | Path | None, describe: Callable[[str], dict[str, Any]]
) -> list[dict[str, Any]]:
    """The user's and plug-ins' entries. A broken config is named, and hides none of the others."""
    entries = []
    for name in catalog.own_options(group, config_dir):
        try:
            entries.append(describe(name))
        except UserError as error:
            console.print(f"Warning: {group}/{name}.yaml is left out. {error}")
    return entries


def _folder(config_dir: str | Path | None) -> Path | None:
    return None if config_dir is None else Path(config_dir).expanduser()


def describe_data(name: str, section: Mapping[str, Any]) -> dict[str, Any]:
    about = catalog.about(section)
    facts = {key: about.get(key) for key in _DATA_KEYS}
    return {"name": name, **facts, "cite": about.get("cite", [])}


def describe_model(name: str, config_dir: Path | None = None) -> dict[str, Any]:
    """The model's class is not imported."""
    config, groups = catalog.compose_command([catalog.choosing("model", name)], config_dir)
    about = catalog.about(config["model"])
    input = from_spec("input", config["input"], Input)
    # Three capacities make a history, but a forecast needs them to span more cycles than that.
    min_cycles = MIN_CYCLES if isinstance(input, FadeHistory) else input.min_cycles
    return {
        "name": name,
        "summary": about.get("summary"),
        "paper": about.get("paper"),
        "needs": [kind for kind in KINDS if input.adapted({kind}).needs == kind],
        "min_cycles": min_cycles,
        "input": groups["input"],
        "target": groups["target"],
        "extra": about.get("extra"),
        "cite": about.get("cite", []),
    }


def needs_in_brief(model: Mapping[str, Any]) -> str:
    """A described model's needs for a table, such as `Q(V) or time series`."""
    kinds = dict.fromkeys(_SHORT_KINDS.get(kind, KINDS[kind]) for kind in model["needs"])
    if "Q(V)" in kinds and "change in Q(V)" in kinds:
        kinds = {"its change" if kind == "change in Q(V)" else kind: None for kind in kinds}
    cycles = f", {model['min_cycles']}+ cycles" if model["min_cycles"] > 1 else ""
    extra = f"; the {model['extra']} extra" if model["extra"] else ""
    return " or ".join(kinds) + cycles + extra
