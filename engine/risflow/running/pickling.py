"""Send a workload to other processes, with the code of any block that they could not import."""

import functools
import io
import itertools
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any

import cloudpickle

from ..core import registry
from ..core.block import Block, is_builtin
from ..core.declaration import declaration
from ..core.parameters import hints_of
from ..errors import InputError
from .experiment import Workload, block_classes
from .modules import is_users, modules_beside

_Cached = type(functools.cache(len))


def pack(workload: Workload) -> bytes:
    names = {cls.__module__ for cls in block_classes(workload.cases) if not is_builtin(cls)}
    own = modules_beside(names)
    try:
        return _by_value(workload, own)
    except Exception:  # Say a helper module holds a lock. Workers on this disk can import it.
        try:
            return _by_value(
                workload, [module for module in own if registry.is_plugin_file(module)]
            )
        except Exception as error:
            message = (
                f"A block cannot be sent to workers ({error}). Use one worker, and no cluster."
            )
            raise InputError(message) from error


def unpack(packed: bytes) -> Workload:
    """A workload that this run's own main process packed. No file is ever unpickled."""
    try:
        workload: Workload = pickle.loads(packed)
    except Exception as error:
        raise InputError(
            f"A worker cannot load the run's blocks: {type(error).__name__}: {error}. It needs "
            "the same versions of Python, risflow and the packages that the blocks use."
        ) from None
    return workload


def _by_value(workload: Workload, modules: list[ModuleType]) -> bytes:
    # Numba pickles compiled functions with its own copy of cloudpickle.
    picklers = filter(None, (cloudpickle, sys.modules.get("numba.cloudpickle")))
    pairs = list(itertools.product(picklers, modules))
    for pickler, module in pairs:
        pickler.register_pickle_by_value(module)
    try:
        data = io.BytesIO()
        _Pickler(data).dump(workload)
        return data.getvalue()
    finally:
        for pickler, module in pairs:
            pickler.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """Adds the caches of ``functools``, which hold a lock or would travel only as a name."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and issubclass(value, Block):
            with suppress(InputError):  # Read the annotations here, where their names are known.
                hints_of(value)
                declaration(value)
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _Cached) and is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
