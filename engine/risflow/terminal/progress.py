"""Show how far a run is: a bar on a terminal or in a notebook, an occasional line in a log."""

import html
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache

from rich.console import Console

from ..running.runner import Display


@cache
def status_console() -> Console:
    return Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _status(finished: int, points: int, frames: int) -> str:
    return f"{finished}/{points} points, {frames:,} frames"


def planning_display(name: str, show: bool) -> Callable[[int, int], None]:
    """A line now and then, if a sweep is so long that checking its points takes a while."""
    start, due = time.monotonic(), 0.7

    def display(done: int, points: int) -> None:
        nonlocal due
        if show and points > 200 and (elapsed := time.monotonic() - start) >= due:
            due = elapsed + max(5.0, elapsed / 4)
            status_console().print(f"{name}: checked {done:,}/{points:,} points, {elapsed:.0f} s")

    return display


def progress_display(name: str, show: bool) -> AbstractContextManager[Display]:
    if show and status_console().is_jupyter:
        return nullcontext(_in_notebook(name))
    if show and status_console().is_terminal:
        return _bar(name)
    return nullcontext(_lines(name) if show else lambda *_: None)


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


def _in_notebook(name: str) -> Display:
    """Plain HTML, because Rich's bar needs ipywidgets there."""
    from IPython.display import DisplayHandle

    start, due, handle = time.monotonic(), 0.0, DisplayHandle()
    handle.display({"text/plain": f"{name}: starting"}, raw=True)

    def display(share: float, finished: int, points: int, frames: int) -> None:
        nonlocal due
        elapsed = time.monotonic() - start
        if elapsed >= due or finished == points:
            due, text = elapsed + 0.25, f"{_status(finished, points, frames)}, {elapsed:.0f} s"
            bar = f'{html.escape(name)} <progress value="{share:.3f}"></progress> {text}'
            handle.update({"text/html": bar, "text/plain": f"{name}: {text}"}, raw=True)

    return display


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
