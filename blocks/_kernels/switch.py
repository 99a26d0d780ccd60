"""Let a compiled kernel stand in for an equation, as long as it gives the same result."""

import hashlib
import linecache
import logging
import re
from collections.abc import Callable
from functools import cache, cached_property, wraps
from importlib import import_module
from inspect import isfunction, unwrap
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from risflow.toolkit import kernels_enabled

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
RECORD = Path(__file__).with_name("equations.txt")
"""The digest of each equation as it stood when its kernel was last tested against it."""
log = logging.getLogger("risflow")
_LIBRARY = __name__.removesuffix("_kernels.switch")
_NO_CODE = re.compile(r'""".*?"""|#[^\n]*', re.DOTALL)


class Pair:
    """An equation, and the module in which its kernel has the same name and arguments."""

    def __init__(self, equation: Callable[..., Any], module: str) -> None:
        self.equation, self.module = equation, module
        self.name = f"{equation.__module__.removeprefix(_LIBRARY)}.{equation.__name__}"

    @cached_property
    def kernel(self) -> Callable[..., Any] | None:
        if not self.equation.__module__.startswith(_LIBRARY):
            return None  # It is a user's copy.
        if _recorded().get(self.name) != self.digest():
            log.warning("%s has been edited, so it runs as written, without its kernel.", self.name)
            return None
        try:
            module = import_module(self.module, self.equation.__module__.rpartition(".")[0])
        except Exception as error:
            self.give_up(error)
            return None
        kernel: Callable[..., Any] = getattr(module, self.equation.__name__)
        return kernel

    def give_up(self, error: Exception) -> None:
        self.kernel = None
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        log.warning("%s runs slowly, since Numba cannot make its kernel (%s).", self.name, cause)

    def digest(self) -> str:
        """Of the equation's text, and of the library's functions and numbers that it leads to."""
        functions, texts = [self.equation], []
        for function in functions:
            texts.append(text := _code_of(function))
            for name in dict.fromkeys(re.findall(r"(?<![.\w])\w+", text)):
                value = function.__globals__.get(name)
                if isinstance(value, int | float):
                    texts.append(f"{value:.12g}")
                elif isfunction(value) and value.__module__.startswith(_LIBRARY):
                    functions += [unwrap(value)] * (unwrap(value) not in functions)
        return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]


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
        pair = Pair(equation, module)
        PAIRS[pair.name] = pair

        @wraps(equation)
        def either(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
            result: Any = NotImplemented
            if kernels_enabled() and pair.kernel:
                try:
                    result = pair.kernel(*arguments, **named)
                except Exception as error:
                    if not _is_from_the_compiler(error):
                        raise
                    result = equation(*arguments, **named)  # It fails too if the inputs are wrong.
                    pair.give_up(error)
            return equation(*arguments, **named) if result is NotImplemented else result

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


def _code_of(function: Callable[..., Any]) -> str:
    """The source of a module's function, without decorators, comments, docstring and blank lines.

    Bytecode and syntax trees would differ between versions of Python.
    """
    code = function.__code__
    linecache.checkcache(code.co_filename)
    rest = "".join(linecache.getlines(code.co_filename)[code.co_firstlineno - 1 :])
    found = re.search(r"^def .*?(?=^[^\s)#]|\Z)", rest, re.DOTALL | re.MULTILINE)
    lines = _NO_CODE.sub("", found[0] if found else "").splitlines()
    return "\n".join(filter(None, map(str.rstrip, lines)))
