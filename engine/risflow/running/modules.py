"""Tell the user's own Python modules from installed ones."""

import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType


def is_users(name: str | None) -> bool:
    """Whether a module is a script, a notebook or a file outside any installation."""
    if name == "__main__" or name not in sys.modules:
        return True
    return _root(sys.modules[name]) is not None


def is_users_file(file: str, module: str) -> bool:
    return _root_of(file, module) is not None


def modules_beside(names: Iterable[str]) -> list[ModuleType]:
    """The modules and packages that lie beside the named ones, which other machines may lack."""
    modules = {n: m for n, m in list(sys.modules.items()) if n == getattr(m, "__name__", None)}
    roots = {_root(modules[name]) for name in names if name in modules}
    if "__main__" in names:
        roots.add(Path.cwd())  # A notebook has no file.
    roots.discard(None)
    return [m for name, m in modules.items() if roots and name != "__main__" and _root(m) in roots]


def _root(module: ModuleType) -> Path | None:
    """The folder from which a user's module is imported."""
    file, name = (getattr(module, "__dict__", {}).get(key) for key in ("__file__", "__name__"))
    return _root_of(file, name) if isinstance(file, str) and isinstance(name, str) else None


@cache
def _root_of(file: str, name: str) -> Path | None:
    path = Path(file).absolute()
    if (
        name.partition(".")[0] == "risflow"
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        or path.is_relative_to(sysconfig.get_path("stdlib"))
    ):
        return None
    return path.parents[min(name.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]
