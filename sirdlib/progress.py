"""A progress bar for work that turns out to be long, shown only on a terminal."""

import io
import multiprocessing
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

PATIENCE = 2  # seconds before a bar appears
LOOK = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"

_job_began: ContextVar[float] = ContextVar("job_began")


@contextmanager
def as_one_job() -> Iterator[None]:
    """Count the wait from now, so that several short steps get bars once they add up to a long job."""
    token = _job_began.set(time.monotonic())
    try:
        yield
    finally:
        _job_began.reset(token)


def _is_watched() -> bool:
    """A worker shares the terminal with the process that started it, and leaves the bar to that one."""
    return sys.stderr is not None and sys.stderr.isatty() and multiprocessing.parent_process() is None


def _with_bar(items: Iterator[Item], doing: str, done: int, total: int) -> Iterator[Item]:
    from tqdm import tqdm  # most runs never need it

    terminal = sys.stderr

    class Bar(tqdm):
        monitor_interval = 0  # the monitor is a thread, which would keep ``cores`` from forking

    class AboveTheBar(io.TextIOBase):
        """Takes the messages that come meanwhile. It is no terminal, so work inside this work gets no second bar."""

        def write(self, text: str) -> int:
            if text.strip():
                Bar.write(text.rstrip(), terminal)
            return len(text)

    bar = Bar(items, doing, total, initial=done, bar_format=LOOK, leave=False, file=terminal)
    with bar, redirect_stderr(AboveTheBar()):
        yield from bar


def with_progress(items: Iterable[Item], doing: str, total: int) -> Iterator[Item]:
    """Loop over ``total`` items. If that takes long, a bar headed ``doing`` appears, and is wiped at the end."""
    began, remaining = _job_began.get(time.monotonic()), iter(items)
    for done, item in enumerate(remaining, start=1):
        yield item
        if done < total and time.monotonic() - began > PATIENCE and _is_watched():
            yield from _with_bar(remaining, doing, done, total)
