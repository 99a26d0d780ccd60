"""How the library compiles its hot loops."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from risflow.toolkit import compiled

try:
    from .aligned_stack import AlignedStack

    PIPELINE = {"pipeline_class": AlignedStack}
except (ImportError, AttributeError, TypeError):  # This Numba is built in another way.
    PIPELINE = {}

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
    return partial(compiled, nogil=True, fastmath=fastmath, **PIPELINE, **options)
