"""Progress bars. They go to standard error, and only to a terminal, unless they are watched."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)

Watcher = Callable[[str, float, float], None]
"""Is told a bar's description, how much is done, and its total."""
_watcher: ContextVar[Watcher | None] = ContextVar("progress_watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Within the block, progress goes to `watcher` in place of the terminal."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def progress_bar(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar by its argument."""
    if watcher := _watcher.get():
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            watcher(description, done, total)

        advance(0)
        yield advance
        return
    if not console.is_terminal:
        yield lambda amount: None
        return
    with Progress(console=console, transient=True) as progress:
        task = progress.add_task(escape(description), total=total)
        yield lambda amount: progress.advance(task, amount)
