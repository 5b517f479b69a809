"""The `battbench` command."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from battbench import __version__
from battbench.base.disk import disk_fault
from battbench.commands.garbage import collect_rarely, importing
from battbench.errors import UserError, check_choice

COMMANDS = {
    "list": "show the data sets, models and boards: battbench list models",
    "run": "train and score a model: battbench run model=ic_cnn data=severson",
    "inspect": "show what is read from your cycler files: battbench inspect PATH",
    "explain": "show why a run's model says what it does: battbench explain RUN_FOLDER",
    "predict": "predict the life of your own cells: battbench predict PATH",
    "report": "answer a lab's questions of a whole test: battbench report PATH",
    "backtest": "replay your test, and score its forecasts: battbench backtest PATH",
    "whatif": "the life at conditions that were not tested: battbench whatif PATH --at ...",
    "app": "do all of that for your cells in a browser: battbench app FOLDER",
    "example": "write simulated cycler files to try things on: battbench example FOLDER",
    "check": "test a model of your own for leaks and other faults: battbench check MODEL",
    "bench": "run a model on a whole board: battbench bench MODEL --board NAME --output DIR",
    "compare": "a paper's table and figures: battbench compare ROWS... --board NAME",
    "score": "rank another tool's predictions: battbench score FILE --board NAME",
    "export": "write a board's cells and split: battbench export --board NAME",
    "leaderboard": "rebuild the leaderboard's tables, or with --run its predictions",
}
USER_ERROR_STATUS = 2
INTERRUPTED_STATUS = 130
BROKEN_PIPE_STATUS = 141
_WRONG_PATH = (PermissionError, NotADirectoryError, IsADirectoryError, FileExistsError)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    name, *rest = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        try:
            return _run(name, rest)
        finally:
            _flush_output()
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        _silence(sys.stdout)
        return BROKEN_PIPE_STATUS
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED_STATUS
    except Exception as error:
        if (message := _for_the_user(error)) is None:
            raise
        try:
            print(f"Error: {message}", file=sys.stderr)
        except OSError:  # It goes to the full disk too, and only the status can tell.
            _silence(sys.stderr)
        return USER_ERROR_STATUS


def entry_point(*command: str) -> int:
    """`main`, in a process of its own."""
    collect_rarely()
    return main([*command, *sys.argv[1:]])


def _run(name: str, arguments: Sequence[str]) -> int:
    if name in ("-h", "--help"):
        print(_usage())
        return 0
    if name == "--version":
        print(f"battbench {__version__}")
        return 0
    check_choice("command", name, COMMANDS)
    with importing():
        command = importlib.import_module(f"battbench.commands.{name}")
    return command.main(arguments)


def _for_the_user(error: Exception) -> str | None:
    """What to say of an error that is the user's to fix. A bug keeps its traceback."""
    if fault := disk_fault(error):
        return fault
    if isinstance(error, _WRONG_PATH):
        return f"{error.filename}: {error.strerror}. Choose another path."
    return str(error) if isinstance(error, UserError) else None


def _flush_output() -> None:
    """Here a failure can be explained, which it cannot when Python flushes at its exit."""
    if sys.stdout is None:
        return
    try:
        sys.stdout.flush()
    except OSError:
        _silence(sys.stdout)
        raise


def _silence(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _usage() -> str:
    commands = "\n".join(f"  {name:<12} {text}" for name, text in COMMANDS.items())
    return (
        "usage: battbench COMMAND ...\n\nPredict the life of lithium-ion cells from their early "
        f"cycles, and rank the methods that do.\n\n{commands}\n\n"
        "battbench COMMAND --help says more about each. battbench --version gives the version."
    )
