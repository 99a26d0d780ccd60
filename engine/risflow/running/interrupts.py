"""Let Ctrl-C and SIGTERM end a run cleanly, and never halfway through its bookkeeping."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any

_state = threading.local()


def _interrupt(*_: object) -> None:
    # It stays pending even when raised, since a compiler's callback may swallow the exception.
    _state.pending = True
    if not getattr(_state, "held", False):
        raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Treat SIGTERM, which batch systems send at a time limit, like Ctrl-C."""
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    _state.pending = False
    previous = {number: signal.signal(number, _interrupt) for number in numbers}
    report = sys.unraisablehook

    def report_others(swallowed: Any) -> None:
        if swallowed.exc_type is not KeyboardInterrupt:
            report(swallowed)

    if main:
        sys.unraisablehook = report_others
    try:
        yield
    finally:
        if main:
            sys.unraisablehook = report
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put an interruption off until the end of the block."""
    _state.held = True
    try:
        yield
    finally:
        _state.held = False
    if getattr(_state, "pending", False):
        _state.pending = False
        raise KeyboardInterrupt


@contextmanager
def children_ignoring_ctrl_c() -> Iterator[None]:
    """Processes started here miss Ctrl-C from birth, before they could choose to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Python starts this helper with the first child, and would then unblock the signal.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
