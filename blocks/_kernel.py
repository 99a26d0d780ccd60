"""How the library compiles its hot loops."""

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from risflow.files import cache_folder


class _Announcer(event.Listener):
    """Explain the pause of the first run."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            logging.getLogger("risflow").info("Compiling kernels for this CPU; this happens once.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(
    *, fastmath: bool | set[str] = False, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Compile with Numba on first use, and keep the machine code on disk.

    ``fastmath`` assumes that there is no infinity or NaN, so the caller clips its inputs.
    """
    jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=fastmath, **options)

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return jit(function)
        except RuntimeError:  # Neither the installation nor the home folder can be written.
            numba.config.CACHE_DIR = str(cache_folder())
            return jit(function)

    return decorate
