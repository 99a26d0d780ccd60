"""Show how far a run is: a bar on a terminal, an occasional line in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

Display = Callable[[float, int, int, int], None]
"""Takes the share of the work that is done, the finished and all points, and the frames so far."""


@cache
def status_console() -> Any:
    from rich.console import Console

    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _status(finished: int, points: int, frames: int) -> str:
    return f"{finished}/{points} points, {frames:,} frames"


@contextmanager
def progress_display(name: str, show: bool) -> Iterator[Display]:
    if not show:
        yield lambda *_: None
    elif status_console().is_terminal or status_console().is_jupyter:
        with _bar(name) as display:
            yield display
    else:
        yield _lines(name)


@contextmanager
def _bar(name: str) -> Iterator[Display]:
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(24),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[status]}"),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=status_console(), refresh_per_second=4) as bar:
        task = bar.add_task(name, total=1.0, status="starting")
        yield lambda share, *counts: bar.update(task, completed=share, status=_status(*counts))


def _lines(name: str) -> Display:
    start, due = time.monotonic(), 0.0

    def display(share: float, finished: int, points: int, frames: int) -> None:
        nonlocal due
        elapsed = time.monotonic() - start
        if elapsed >= due or finished == points:
            due = elapsed + max(5.0, elapsed / 4)
            status = _status(finished, points, frames)
            status_console().print(f"{name}: {share:.0%}, {status}, {elapsed:.0f} s")

    return display
