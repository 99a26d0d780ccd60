"""Find block types by name: the user's own first, then those of installed plug-ins."""

import importlib.util
import logging
import sys
import traceback
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError

log = logging.getLogger("risflow")
_own: dict[str, Any] = {}
_PLUGIN_PREFIX = "risflow_plugin_"


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("risflow.")


def is_plugin_file(module: ModuleType) -> bool:
    """Whether ``load_plugin`` made this module, so that no other process can import it."""
    return module.__name__.startswith(_PLUGIN_PREFIX)


def register(cls: type) -> None:
    """Note a type as it is defined. A later one of the same name replaces it, as in a notebook."""
    if not is_builtin(cls):
        _own[cls.__name__] = cls


@cache
def _installed() -> list[ModuleType]:
    modules = []
    for entry in entry_points(group="risflow.blocks"):
        try:
            modules.append(entry.load())
        except Exception as error:
            log.warning('The plug-in "%s" (%s) did not load: %r', entry.name, entry.value, error)
    return modules


def _exported(module: ModuleType, name: str) -> Any:
    from .block import Block

    value = getattr(module, name, None) if name in getattr(module, "__all__", ()) else None
    return value if isinstance(value, type) and issubclass(value, Block) else None


def find(name: str) -> Any:
    """The block type of this name, or ``None``."""
    installed = next(filter(None, (_exported(module, name) for module in _installed())), None)
    found = _own.get(name) or installed
    if installed and found is not installed and is_builtin(installed):
        _point_out(found)
    return found


@cache
def _point_out(cls: type) -> None:
    log.warning(
        "Your %s takes the place of the built-in one wherever a graph names it.", cls.__name__
    )


def block_types() -> dict[str, Any]:
    """Every block type, by name."""
    names = {name for module in _installed() for name in getattr(module, "__all__", ())}
    found = {name: find(name) for name in sorted(names | set(_own))}
    return {name: cls for name, cls in found.items() if hasattr(cls, "process")}


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that graphs can name the block types that it defines."""
    file = Path(path).resolve()
    name = f"{_PLUGIN_PREFIX}{''.join(c if c.isalnum() else '_' for c in file.stem)}"
    spec = importlib.util.spec_from_file_location(name, file)
    if not file.is_file() or spec is None or spec.loader is None:
        raise InputError(f"{path}: no such Python file.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(file.parent))
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        steps = traceback.extract_tb(error.__traceback__)
        lines = [step.lineno for step in steps if step.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        raise InputError(
            f"{path}:{line}: the plug-in did not load: {type(error).__name__}: {error}"
        ) from error
    # Last, as after an import: pickle looks for SciPy's functions in the first module with them.
    sys.modules[name] = sys.modules.pop(name)
