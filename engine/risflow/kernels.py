"""The switch between compiled kernels and the plain equations that they stand for."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

VARIABLE = "RISFLOW_NO_KERNELS"
_wanted: ContextVar[bool | None] = ContextVar("kernels", default=None)


def kernels_enabled() -> bool:
    """Whether a block may run compiled code."""
    if (wanted := _wanted.get()) is None:
        wanted = not _is_set(VARIABLE)
    # Without its compiler, Numba would run the kernels as Python, which their vectors are not.
    config = sys.modules.get("numba.core.config")
    return wanted and not getattr(config, "DISABLE_JIT", _is_set("NUMBA_DISABLE_JIT"))


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "").strip().lower() not in ("", "0", "false", "no", "off")


def no_kernels() -> AbstractContextManager[None]:
    """Within this, every block runs its plain NumPy equations, and nothing is compiled.

    It holds for runs with all their workers, for traces, and for blocks that are called directly.

    >>> from risflow.blocks import LdpcDecoder
    >>> with no_kernels():
    ...     LdpcDecoder(code=[[1, 1, 1]])([[3.0, -1.0, 2.0]]).bits
    array([[0, 0]], dtype=uint8)
    """
    return using_kernels(False)


@contextmanager
def using_kernels(wanted: bool) -> Iterator[None]:
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)
