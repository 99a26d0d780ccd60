"""The ``risflow`` command: its entry point, its notices and its exit status."""

import gc
import io
import logging
import os
import sys
import warnings

import typer

from ..errors import GraphError, InputError, RisflowError, log_warning
from ..limits import ONE_THREAD
from .app import app


class _Notices(logging.Handler):
    """Prints each notice once, although several processes may give it."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from ..terminal.progress import status_console

        if (text := record.getMessage()) not in self.said:
            self.said.add(text)
            status_console().print(text)


def _fail(message: str, error: BaseException, status: int) -> None:
    if os.environ.get("RISFLOW_TRACEBACK"):
        raise error
    print(message, *getattr(error, "__notes__", []), sep="\n", file=sys.stderr)
    sys.exit(status)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for any other failure."""
    os.environ.update(ONE_THREAD)
    gc.set_threshold(50_000, 100)  # At the default, collections take a tenth of the start-up.
    log = logging.getLogger("risflow")
    log.handlers = [_Notices()]
    log.setLevel(logging.INFO)
    warnings.showwarning = log_warning
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Its code page may lack a letter of a name.
    command = typer.main.get_command(app)
    invoke = command.invoke

    def guarded(context: typer.Context) -> None:
        try:
            invoke(context)
        except KeyboardInterrupt as error:
            _fail("Interrupted.", error, 130)
        except RisflowError as error:
            many = len(error.faults) if isinstance(error, GraphError) else 0
            count = f"\n{many} faults." if many > 1 else ""
            _fail(f"{error}{count}", error, 2 if isinstance(error, InputError) else 1)
        except Exception as error:
            is_typers = type(error).__module__.startswith(("typer", "click"))
            if is_typers or isinstance(error, BrokenPipeError):
                raise
            hint = "Set RISFLOW_TRACEBACK=1 to see where."
            _fail(f"risflow failed unexpectedly: {type(error).__name__}: {error}\n{hint}", error, 1)

    setattr(command, "invoke", guarded)  # noqa: B010  Typer would turn Ctrl-C into a silent exit.
    command(prog_name="risflow")
