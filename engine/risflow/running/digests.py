"""Digests of Python objects, the user's code included, that are the same in every process."""

import dataclasses
import functools
import hashlib
import io
import os
import pickle
import types
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .bytecode import closure_of, names_read
from .modules import is_users

_WRAPPED = ("py_func", "__wrapped__", "function", "__func__", "fget", "func")
"""Where Numba, decorators, ``block``, methods and properties keep the function itself."""
_DEEPEST = 100
"""References to follow. A large library of the user's could exhaust the stack."""
_SPECIAL_METHODS = ("__init__", "__post_init__", "__call__")


def digest(value: object) -> str:
    """The user's functions and classes count by what they do, and libraries' by their names."""
    package = value.__module__.partition(".")[0] if isinstance(value, type) else ""
    return _Digester(package).digest(value)[:16]


class _Digester:
    def __init__(self, package: str) -> None:
        self.package, self.depth = package, 0
        self.seen: dict[int, tuple[Any, str]] = {}

    def digest(self, value: object) -> str:
        if isinstance(value, str | bytes | int | float | complex | np.generic | os.PathLike | None):
            return _hash(value.item() if isinstance(value, np.generic) else value)
        if self.depth > _DEEPEST:
            return "too deep"
        if id(value) not in self.seen:
            self.depth += 1
            self.seen[id(value)] = value, "itself"
            self.seen[id(value)] = value, _hash(list(map(self.digest, self._parts(value))))
            self.depth -= 1
        return self.seen[id(value)][1]

    def _is_own(self, module: str | None) -> bool:
        top = str(module).partition(".")[0]
        return top != "risflow" and (top == self.package or is_users(module))

    def _parts(self, value: object) -> Any:
        if isinstance(value, np.ndarray):
            data = value.tolist() if value.dtype == object else value.tobytes()
            return value.shape, str(value.dtype), data
        if isinstance(value, list | tuple):
            return value
        if isinstance(value, set | frozenset):
            return sorted(map(self.digest, value))
        if isinstance(value, dict):
            return sorted(value.items(), key=lambda item: str(item[0]))
        if isinstance(value, types.CodeType):
            return value.co_code, value.co_names, value.co_consts
        if isinstance(value, types.ModuleType | np.ufunc):
            return [value.__name__]
        if isinstance(value, type):
            return [value.__name__, *self._members(value)]
        if isinstance(value, types.FunctionType) and self._is_own(
            value.__globals__.get("__name__")
        ):
            return self._function(value)
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if dataclasses.is_dataclass(value):
            return [type(value), *(getattr(value, f.name, None) for f in dataclasses.fields(value))]
        if self._is_own(type(value).__module__):
            return type(value), getattr(value, "__dict__", None)
        return self._library_object(value)

    def _library_object(self, value: Any) -> Any:
        for name in _WRAPPED:
            if callable(inner := getattr(value, name, None)):
                return inner, getattr(value, "__self__", None)
        if hasattr(value, "tocoo"):
            return value.shape, *value.nonzero(), value.tocoo().data
        if isinstance(value, types.FunctionType):
            return [value.__qualname__]
        data = io.BytesIO()
        try:
            _Pickler(data, self.digest).dump(value)
        except Exception:  # A lock or an open file, which has no contents to compare.
            return [type(value).__name__]
        return [data.getvalue()]

    def _members(self, cls: type) -> Iterator[Any]:
        for base in (base for base in cls.__mro__ if self._is_own(base.__module__)):
            fields = vars(base).get("__dataclass_fields__", {})
            factories = (field.default_factory for field in fields.values())
            yield [factory for factory in factories if callable(factory)]
            special = _SPECIAL_METHODS[dataclasses.is_dataclass(base) :]
            yield {k: v for k, v in vars(base).items() if k in special or not k.startswith("__")}

    def _function(self, function: types.FunctionType) -> list[Any]:
        """Its code without the docstring, and the values that it takes from around it."""
        code, around = function.__code__, function.__globals__
        names = _names(code, "LOAD_ATTR", "LOAD_METHOD")
        constants = [None if item is function.__doc__ else item for item in code.co_consts]
        used = [around[n] for n in sorted(_names(code, "LOAD_GLOBAL") & set(around))]
        used += closure_of(function)
        for module in used:  # The list grows, so that ``package.module.name`` is followed too.
            if isinstance(module, types.ModuleType) and self._is_own(module.__name__):
                found = (vars(module)[name] for name in sorted(names & set(vars(module))))
                used += [item for item in found if not any(item is known for known in used)]
        defaults = function.__defaults__, function.__kwdefaults__
        return [code.co_code, code.co_names, constants, defaults, used]


class _Pickler(pickle.Pickler):
    """Gives bytes to hash, never to load. What would differ between processes is replaced."""

    def __init__(self, file: io.BytesIO, digest: Callable[[Any], str]) -> None:
        super().__init__(file, protocol=5)
        self.digest = digest

    def persistent_id(self, value: object) -> str | None:
        if isinstance(value, np.random.RandomState):  # Each of SciPy's distributions holds one.
            return "random state"
        code = isinstance(value, type | types.FunctionType | np.ufunc | set | frozenset)
        return self.digest(value) if code else None


def _names(code: types.CodeType, *operations: str) -> set[str]:
    return {name for name in names_read(code, *operations) if not name.startswith("__")}


def _hash(value: object) -> str:
    return hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).hexdigest()
