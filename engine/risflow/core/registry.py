"""Find block types by name: the user's own first, then those of installed plug-ins."""

import importlib.util
import sys
import tomllib
import traceback
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import InputError, log
from .block import Block, is_builtin, users_types

_PLUGIN_PREFIX = "risflow_plugin_"


def is_plugin_file(module: ModuleType) -> bool:
    """Whether ``load_plugin`` made this module, so that no other process can import it."""
    return module.__name__.startswith(_PLUGIN_PREFIX)


@cache
def installed_modules() -> list[ModuleType]:
    modules = []
    for entry in entry_points(group="risflow.blocks"):
        try:
            modules.append(entry.load())
        except Exception as error:
            log.warning('The plug-in "%s" (%s) did not load: %r', entry.name, entry.value, error)
    return modules


@cache
def library_index() -> tuple[str, dict[str, Any]]:
    """The name of the block library's package, and its index."""
    module = next(m for m in installed_modules() if m.__name__.startswith("risflow."))
    index = Path(str(module.__file__)).with_name("index.toml")
    return module.__name__, tomllib.loads(index.read_text("utf-8"))


def _exported(module: ModuleType, name: str) -> type[Block] | None:
    value = getattr(module, name, None) if name in getattr(module, "__all__", ()) else None
    return value if isinstance(value, type) and issubclass(value, Block) else None


def find(name: str) -> type[Block] | None:
    """The block type of this name, or ``None``."""
    exported = (_exported(module, name) for module in installed_modules())
    installed = next(filter(None, exported), None)
    found = users_types.get(name) or installed
    if found and installed and found is not installed and is_builtin(installed):
        _point_out(name)
    return found


@cache
def _point_out(name: str) -> None:
    log.warning("Your %s takes the place of the built-in one wherever a graph names it.", name)


def block_types() -> dict[str, type[Block]]:
    """Every block type, by name."""
    names = {name for module in installed_modules() for name in getattr(module, "__all__", ())}
    found = {name: find(name) for name in sorted(names | set(users_types))}
    return {name: cls for name, cls in found.items() if cls and hasattr(cls, "process")}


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
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}:{line}: the plug-in did not load: {cause}") from error
    # Last, as after an import: pickle looks for SciPy's functions in the first module with them.
    sys.modules[name] = sys.modules.pop(name)
