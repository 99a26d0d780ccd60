"""How the library compiles its hot loops."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from numba.extending import register_jitable

from risflow.toolkit import compiled

try:
    from .pipelines import HelperCompiler, KernelCompiler

    _FOR_KERNELS = {"pipeline_class": KernelCompiler}
    _FOR_HELPERS = {"pipeline_class": HelperCompiler}
except (ImportError, AttributeError, TypeError):  # This Numba is built in another way.
    _FOR_KERNELS = _FOR_HELPERS = {}

INLINE = {
    "_nrt": False,
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    **_FOR_HELPERS,
}
"""Numba's options for a function that only kernels call, and that makes no array."""

with suppress(ImportError, AttributeError):
    from numba.core import event

    class _Announcer(event.Listener):
        """Explain the pause of the first run."""

        said = False

        def on_start(self, started: event.Event) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if not self.said and module.startswith("risflow."):
                self.said = True
                message = "Compiling kernels for this CPU; this happens once."
                logging.getLogger("risflow").info(message)

        def on_end(self, ended: event.Event) -> None:
            pass

    event.register("numba:compile", _Announcer())


def kernel(
    *, fastmath: bool | set[str] = False, **options: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Compile with Numba on first use, and keep the machine code on disk.

    ``fastmath`` assumes that there is no infinity or NaN, so the caller clips its inputs.
    """
    return partial(compiled, nogil=True, fastmath=fastmath, **_FOR_KERNELS, **options)


def helper(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Let kernels call a function, with these options in place of those in ``INLINE``."""
    decorator: Callable[[Callable[..., Any]], Any] = register_jitable(**INLINE | options)
    return decorator


inlined = helper()
