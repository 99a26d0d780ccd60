"""The errors that risflow reports, and the helpers that word them."""

import difflib
import logging
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

log = logging.getLogger("risflow")
"""For notices: what the user should know, but what does not stop a run."""


def log_warning(message: Warning | str, *place: object, **more: object) -> None:
    """For ``warnings.showwarning``: a block's warning is a notice, without file and line."""
    log.warning("%s", message)


@contextmanager
def notices_only_if(wanted: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    log.addFilter(wanted)
    try:
        yield
    finally:
        log.removeFilter(wanted)


class RisflowError(Exception):
    """Any error that risflow explains itself. The command line prints it without a traceback."""


class InputError(RisflowError, ValueError):
    """A file, option or parameter that cannot be used. The command line exits with status 2."""


class SimulationError(RisflowError):
    """A block or a worker failed during a run. The command line exits with status 1."""


class Place(NamedTuple):
    """Where something was written."""

    file: str
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class Fault(NamedTuple):
    """One thing that is wrong with a graph."""

    place: Place | None
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class GraphError(InputError):
    """Every fault found in a graph; ``faults`` lists them in the order of the file."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(dict.fromkeys(faults), key=lambda fault: fault.place or Place(""))
        super().__init__("\n".join(map(str, self.faults)))

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.faults,)


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that ``name`` is no known ``what``, with the nearest choice or else all of them."""
    choices = {choice.lower(): choice for choice in known}
    message = f'unknown {what} "{name}".'
    if close := difflib.get_close_matches(str(name).lower(), choices, n=1):
        return f'{message} Did you mean "{choices[close[0]]}"?'
    if 0 < len(choices) <= 30:
        return f"{message} Choose from: {', '.join(choices.values())}."
    return message


def with_its_line(error: Exception, is_builtin: bool) -> str:
    """An error that a block has raised, with the line that its author or a user has to look at.

    For a user's block that is in its own file. For a built-in one it is the last line of the
    library or of the user's, who may have edited an equation or handed in a function.
    """
    installed = sys.prefix, sys.base_prefix
    lines = [
        (frame.f_globals.get("__name__", ""), frame.f_code.co_filename, number)
        for frame, number in traceback.walk_tb(error.__traceback__)
    ]
    outside = [line for line in lines if line[0].partition(".")[0] != "risflow"]
    if is_builtin:
        users = [line for line in outside if not line[1].startswith(installed)]
        near = [line for line in lines if line[0].startswith("risflow.blocks.") or line in users]
    else:
        near = [line for line in outside if line[1] == outside[0][1]]
    _, file, number = (near or lines)[-1]
    return f"{type(error).__name__}: {error} (at {os.path.basename(file)}:{number})."
