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

_SECTIONS = {
    "If you have cells, start with app or report:": {
        "app FOLDER": "see your test's files, cell table and report in a browser",
        "report PATH": "end dates, A against B, and B10 against a specification",
        "whatif PATH": "the life at conditions that were not tested",
        "predict PATH": "each cell's life, remaining life (RUL) and fade curve",
        "backtest PATH": "replay your test, and score its forecasts",
        "inspect PATH": "show what is read from your files",
        "example FOLDER": "write simulated cells to try; --matrix for a whole test",
    },
    "If you have a method, take it through these three:": {
        "check MODEL": "test it for leaks and other faults",
        "bench MODEL": "run it on a whole board",
        "compare ROWS...": "set it beside others, in a paper's table and figures",
    },
    "More on models and boards:": {
        "list": "show the data sets, models and boards",
        "run KEY=VALUE...": "train and score a model: run model=ic_cnn data=severson",
        "explain RUN_FOLDER": "show why a run's model says what it does",
        "export": "write a board's cells and split, for another tool",
        "score FILE": "rank that tool's predictions",
        "leaderboard": "rebuild the boards' tables; --run computes their rows",
    },
}
COMMANDS = {call.split()[0]: text for calls in _SECTIONS.values() for call, text in calls.items()}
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
    sections = (
        "\n".join([heading, *(f"  {call:<20}{text}" for call, text in calls.items())])
        for heading, calls in _SECTIONS.items()
    )
    return "\n\n".join(
        [
            "usage: battbench COMMAND ...",
            "Forecast the life of lithium-ion cells, and rank the methods that do.",
            *sections,
            "battbench COMMAND --help says more about each. --version gives the version.",
        ]
    )
