"""The `battbench` command."""

import importlib
import os
import sys
from collections.abc import Sequence

from battbench import __version__
from battbench.commands.garbage import collect_rarely, importing
from battbench.errors import UserError, check_choice

COMMANDS = {
    "list": "show the data sets, models and boards: battbench list models",
    "run": "train and score a model: battbench run model=ic_cnn data=severson",
    "inspect": "show what is read from your cycler files: battbench inspect PATH",
    "explain": "show why a run's model says what it does: battbench explain RUN_FOLDER",
    "predict": "predict the life of your own cells: battbench predict PATH",
    "example": "write simulated cycler files to try things on: battbench example FOLDER",
    "check": "test a model of your own for leaks and other faults: battbench check MODEL",
    "score": "rank another tool's predictions: battbench score FILE --board NAME",
    "export": "write a board's cells and split: battbench export --board NAME",
    "leaderboard": "rebuild the leaderboard's tables, or with --run its predictions",
}
USER_ERROR_STATUS = 2
INTERRUPTED_STATUS = 130
BROKEN_PIPE_STATUS = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    name, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        if name in ("-h", "--help"):
            print(_usage())
            return 0
        if name == "--version":
            print(f"battbench {__version__}")
            return 0
        check_choice("command", name, COMMANDS)
        with importing():
            command = importlib.import_module(f"battbench.commands.{name}")
        return command.main(rest)
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        return USER_ERROR_STATUS
    except (PermissionError, NotADirectoryError, IsADirectoryError, FileExistsError) as error:
        print(f"Error: {error.filename}: {error.strerror}. Choose another path.", file=sys.stderr)
        return USER_ERROR_STATUS
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE_STATUS
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED_STATUS


def entry_point(*command: str) -> int:
    """`main`, in a process of its own."""
    collect_rarely()
    return main([*command, *sys.argv[1:]])


def _usage() -> str:
    commands = "\n".join(f"  {name:<12} {text}" for name, text in COMMANDS.items())
    return (
        "usage: battbench COMMAND ...\n\nPredict the life of lithium-ion cells from their early "
        f"cycles, and rank the methods that do.\n\n{commands}\n\n"
        "battbench COMMAND --help says more about each. battbench --version gives the version."
    )
