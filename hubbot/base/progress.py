"""Notes and progress for the person who is waiting. All of it goes to standard error."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from hubbot.base.wording import safe_for_logs

Item = TypeVar("Item")
Progress = Callable[[int, int], None]
"""Is told how many items are done, and how many there are."""
SECONDS_BETWEEN_LINES = 5.0
_collected: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """Tell the user what a result leaves out or takes for granted."""
    if (notes := _collected.get()) is None:
        _print(text)
    else:
        notes.append(text)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Put this thread's notes in a list, and do not print them."""
    token = _collected.set(notes := list[str]())
    try:
        yield notes
    finally:
        _collected.reset(token)


def _print(text: str) -> None:
    print(safe_for_logs(text), file=sys.stderr, flush=True)


@contextmanager
def progress_bar(doing: str, at_once: bool = False) -> Iterator[Progress]:
    """Show a bar on a terminal. In a log, write a line every few seconds, of which the first may come `at_once`."""
    if not sys.stderr.isatty():
        yield _lines(doing, at_once)
        return
    # rich takes long to import, and only a terminal needs it.
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def track(items: Sequence[Item], doing: str, at_once: bool = False) -> Iterator[Item]:
    with progress_bar(doing, at_once) as show:
        for done, item in enumerate(items):
            show(done, len(items))
            yield item


def _lines(doing: str, at_once: bool) -> Progress:
    due = time.monotonic() + (0 if at_once else SECONDS_BETWEEN_LINES)

    def show(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            _print(f"{doing}: {done:,} of {total:,}")
            due = time.monotonic() + SECONDS_BETWEEN_LINES

    return show
