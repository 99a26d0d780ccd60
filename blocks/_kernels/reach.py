"""All of the library that an equation can run, so that an edit to any of it is noticed."""

import hashlib
import linecache
import operator
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from inspect import isclass, isfunction
from typing import Any, get_args

LIBRARY = __name__.removesuffix("_kernels.reach")
_NO_CODE = re.compile(r'""".*?"""|#[^\n]*', re.DOTALL)
_STATEMENT = re.compile(
    r"^(?:@.*\n(?:[\s)].*\n)*)*(?:def |class )?(\w+).*\n(?:[\s)\]}].*\n)*", re.M
)
_NAME = re.compile(r"(?<![.\w])\w+")


class Reach:
    """The functions, classes and constants that an equation names, those that they name, and so on.

    The ``digest`` covers their source, and what each name stands for as it is loaded. Bytecode and
    syntax trees would differ between versions of Python.
    """

    def __init__(self, equation: Any) -> None:
        self.places = list(_definitions(equation))
        """Each a module and a name in it."""
        self._spaces: list[Mapping[str, Any]] = []
        self._names: list[str] = []
        texts = []
        for module, name in self.places:
            space = vars(sys.modules[module])
            value, text = space.get(name), _statements(_source(space["__file__"])).get(name, "")
            texts += [name, text, self._watched(space, name)]
            methods = re.findall(r"^    def (\w+)", text, re.M) if isclass(value) else []
            texts += [self._watched(vars(value), method) for method in methods]
            named = [(module, word) for word in _NAME.findall(text) if word in space]
            for place in (*_definitions(value), *named):
                self.places += [place] * (place not in self.places)
        self._values = list(map(_get, self._spaces, self._names))
        self.digest = hashlib.sha256("\n".join(texts).encode()).hexdigest()[:16]

    def _watched(self, space: Mapping[str, Any], name: str) -> str:
        """What a name stands for now, where that is a number or the library's own."""
        self._spaces.append(space)
        self._names.append(name)
        value: Any = space.get(name)
        if isinstance(value, int | float):
            return f"{value:.12g}"
        is_own = isfunction(value) and value.__globals__.get("__name__", "").startswith(LIBRARY)
        return value.__qualname__ if is_own else ""

    def is_outdated(self) -> bool:
        """Whether a name has been given another value, as by reloading its module."""
        return any(map(operator.is_not, map(_get, self._spaces, self._names), self._values))


def _get(space: Mapping[str, Any], name: str) -> Any:
    return space.get(name)


def _definitions(value: Any) -> Iterator[tuple[str, str]]:
    """Where the library defines a function or a class, or the members of a union of types."""
    for part in get_args(value):
        yield from _definitions(part)
    if not get_args(value) and callable(value) and hasattr(value, "__name__"):
        module = str(getattr(value, "__module__", ""))
        if module.startswith(LIBRARY) and "._kernels" not in module:
            yield module, value.__name__


def _source(file: str) -> str:
    linecache.checkcache(file)
    return "".join(linecache.getlines(file))


@cache
def _statements(source: str) -> dict[str, str]:
    """A module's statements by the name that they begin with, without comments and docstrings."""
    lines = filter(None, map(str.rstrip, _NO_CODE.sub("", source).splitlines()))
    found: dict[str, str] = defaultdict(str)
    for statement in _STATEMENT.finditer("\n".join(lines) + "\n"):
        found[statement[1]] += statement[0]
    return found
