"""Let a compiled kernel stand in for an equation, as long as it gives the same result."""

import logging
from collections.abc import Callable
from functools import cache, cached_property, wraps
from importlib import import_module
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from risflow.toolkit import kernels_enabled

from .reach import LIBRARY, Reach

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
RECORD = Path(__file__).with_name("equations.txt")
"""The digest of each equation as it stood when its kernel was last tested against it."""
log = logging.getLogger("risflow")


class Pair:
    """An equation, and the module in which its kernel has the same name and arguments."""

    def __init__(self, equation: Callable[..., Any], module: str) -> None:
        self.equation, self.module = equation, module
        self.name = f"{equation.__module__.removeprefix(LIBRARY)}.{equation.__name__}"

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.equation)

    @cached_property
    def kernel(self) -> Callable[..., Any] | None:
        if _recorded().get(self.name) != self.reach.digest:
            log.warning("%s has been edited, so it runs as written, without its kernel.", self.name)
            return None
        try:
            module = import_module(self.module, self.equation.__module__.rpartition(".")[0])
        except Exception as error:
            self.give_up(error)
            return None
        kernel: Callable[..., Any] = getattr(module, self.equation.__name__)
        return kernel

    def has_kernel(self) -> bool:
        if self.reach.is_outdated():
            del self.reach
            vars(self).pop("kernel", None)
        return self.kernel is not None

    def give_up(self, error: Exception) -> None:
        self.kernel = None
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        log.warning("%s runs slowly, since Numba cannot make its kernel (%s).", self.name, cause)


PAIRS: dict[str, Pair] = {}
"""Those of the modules that are loaded, by name."""


def with_kernel(
    module: str,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Mark an equation that has a kernel in ``module``, which is given as in a relative import.

    The equation itself runs when kernels are switched off, when it has been edited, when Numba
    fails, and for inputs to which the kernel answers ``NotImplemented``.
    """

    def mark(equation: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        if not equation.__module__.startswith(LIBRARY):
            return equation  # It is a user's copy.
        new = Pair(equation, module)
        # After a reload, the modules that have imported the old equation run the new one too.
        pair: Any = PAIRS.setdefault(new.name, new)
        pair.equation = equation

        @wraps(equation)
        def either(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            result = NotImplemented
            if kernels_enabled() and pair.has_kernel():
                try:
                    result = pair.kernel(*arguments, **named)
                except Exception as error:
                    if not _is_from_the_compiler(error):
                        raise
                    result = pair.equation(*arguments, **named)  # It fails too on wrong inputs.
                    pair.give_up(error)
            return pair.equation(*arguments, **named) if result is NotImplemented else result

        return either

    return mark


def _is_from_the_compiler(error: Exception) -> bool:
    """Machine code leaves no trace of Numba in an error that it raises, such as lack of memory."""
    step = error.__traceback__
    while step and not step.tb_frame.f_globals.get("__name__", "").startswith("numba."):
        step = step.tb_next
    return step is not None


@cache
def _recorded() -> dict[str, str]:
    return dict(map(str.split, RECORD.read_text("ascii").splitlines()))
