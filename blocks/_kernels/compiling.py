"""How the library compiles its hot loops."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from numba.core import event

from risflow.compiling import compiled


class _Announcer(event.Listener):
    """Explain the pause of the first run."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            logging.getLogger("risflow").info("Compiling kernels for this CPU; this happens once.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(
    *, fastmath: bool | set[str] = False, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Compile with Numba on first use, and keep the machine code on disk.

    ``fastmath`` assumes that there is no infinity or NaN, so the caller clips its inputs.
    """
    return partial(compiled, nogil=True, fastmath=fastmath, **options)
