"""What the commands that take a user's configs and overrides have in common."""

import argparse
import re
import shlex
from pathlib import Path

from battbench.base.progress import console
from battbench.runs import catalog
from battbench.runs.composition import quoted


def add_config_dir_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir",
        "-cd",
        type=Path,
        metavar="DIR",
        help="a folder with your configs, in model/, data/ and board/",
    )


def add_model_arguments(parser: argparse.ArgumentParser, example: str) -> None:
    """Add MODEL, its overrides and `--config-dir`."""
    parser.add_argument(
        "model",
        type=lambda text: text.removeprefix("model="),
        metavar="MODEL",
        help="a name from: battbench list models",
    )
    about = f"as in a run, such as {example}"
    parser.add_argument("overrides", nargs="*", default=[], metavar="KEY=VALUE", help=about)
    add_config_dir_flag(parser)


def warn_of_ignored(folder: Path | None) -> None:
    """Name a user's configs that Hydra passes over."""
    if folder is None or folder.resolve() == catalog.CONF_DIR.resolve():
        return
    for path in sorted(folder.rglob("*.yaml")):
        if (catalog.CONF_DIR / path.relative_to(folder)).exists():
            console.print(
                f"Warning: {path} is ignored, as a built-in config has its name. Rename it."
            )


def as_typed(key: str, text: str) -> str:
    """An override that reaches the config unchanged through a shell and through Hydra."""
    is_plain = re.fullmatch(r"[\w./-]+", text, re.ASCII)
    return f"{key}={text}" if is_plain else shlex.quote(f"{key}={quoted(text)}")
