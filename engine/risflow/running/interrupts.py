"""Let Ctrl-C and SIGTERM end a run cleanly, and never halfway through its bookkeeping."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_state = threading.local()


def _interrupt(*_: Any) -> None:
    if getattr(_state, "held", False):
        _state.pending = True
    else:
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM, which batch systems send at a time limit, like Ctrl-C."""
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    previous = {number: signal.signal(number, _interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put an interruption off until the end of the block."""
    _state.held, _state.pending = True, False
    try:
        yield
    finally:
        _state.held = False
    if _state.pending:
        raise KeyboardInterrupt
