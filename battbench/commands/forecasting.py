"""The flags that every command which forecasts has."""

import argparse
from pathlib import Path

from battbench.base.progress import console
from battbench.cell import END_OF_LIFE_FRACTION
from battbench.data.cyclers.names import printable
from battbench.data.cyclers.settings import Settings
from battbench.errors import UserError
from battbench.models.distribution import LEVEL, check_level
from battbench.prediction.forecast import load_model
from battbench.prediction.predictor import Predictor


def add_model_flags(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--model", metavar="general|flagship|RUN_FOLDER", help=f"default: {default}"
    )
    parser.add_argument(
        "--level",
        type=float,
        default=LEVEL,
        metavar="SHARE",
        help=f"the share of lives that an interval should hold (default: {LEVEL})",
    )
    parser.add_argument(
        "--trust-code", action="store_true", help="let the model name outside classes"
    )


def model_from_flags(chosen: argparse.Namespace) -> list[Predictor] | None:
    """The model that was named, if one was. It may settle the flags of the end of life."""
    check_level(chosen.level)
    model = load_model(chosen.model, chosen.trust_code) if chosen.model else None
    if model and not model[0].any_end_of_life:
        _take_end_of_life_from(model[0], chosen)
    return model


def _take_end_of_life_from(predictor: Predictor, chosen: argparse.Namespace) -> None:
    """A model that knows one end of life answers for that one, unless another is asked for."""
    saved = {} if chosen.ignore_saved else Settings.beside(chosen.path).reading
    keys = "end_of_life", "end_of_life_of"
    asked = any(getattr(chosen, key) is not None or key in saved for key in keys)
    if len(predictor.ends_of_life) == 1 and not asked:
        share, of = predictor.ends_of_life[0]
        if (share, of) != (END_OF_LIFE_FRACTION, "nominal"):
            chosen.end_of_life, chosen.end_of_life_of = share, of
            console.print(f"Life ends under {100 * share:g}% of the {of} capacity, as in training.")


def keep_apart_from_data(path: Path, outputs: list[Path]) -> None:
    """A table saved among the cells' files would replace one, or be read as one next time."""
    for output in outputs:
        among = output.resolve().is_relative_to(path.resolve())
        if among and (output.suffix.lower() != ".html" or not path.is_dir()):
            raise UserError(f"{output} is among the files being read. Save it somewhere else.")


def title_of(path: str) -> str:
    return printable(Path(path).expanduser().resolve().name)
