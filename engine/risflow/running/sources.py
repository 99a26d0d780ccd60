"""The user's own source code and data behind a block, each piece under a name with its digest.

Source is read as it stands, and where it is unclear whether something counts, it does.
"""

import ast
import gc
import inspect
import io
import logging
import os
import sys
import types
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from importlib.machinery import PathFinder
from pathlib import Path

from ..core.block import Block, is_builtin
from ..core.parameters import Parsed, fields_of
from .bytecode import imports_of, names_read
from .data_files import contents_digest, named_by
from .digests import digest
from .modules import is_users, is_users_file

_DEAD_ENDS = (types.FrameType, types.CodeType, types.BuiltinFunctionType, logging.Logger, io.IOBase)
"""Through these, and through a module's namespace, an object leads to the whole program."""
_INDIRECT = {"globals", "eval", "exec"}


def sources_of(blocks: Iterable[Block], folder: Path | None = None) -> dict[str, str]:
    """What these blocks rest on. Built-in ones count only for the objects that they were given."""
    blocks = list({id(block): block for block in blocks}.values())
    search = _Search({type(b).__module__.partition(".")[0] for b in blocks} - {"risflow"})
    for block in blocks:
        if is_builtin(type(block)):
            search.follow(vars(block).get("_given"))
        else:
            search.follow([type(block), [getattr(block, name) for name in fields_of(type(block))]])
    code = {name: " ".join(sorted(digests)) for name, digests in sorted(search.found.items())}
    return code | {name: contents_digest(path) for name, path in named_by(blocks, folder).items()}


def source_digest(path: Path) -> str:
    """Of a module's file. Its comments and docstrings do not count."""
    try:
        compile(source := path.read_bytes(), path, "exec", dont_inherit=True)
        return digest(ast.unparse(_without_docstrings(ast.parse(source))))
    except (OSError, SyntaxError, ValueError):  # Such as a compiled extension.
        return contents_digest(path)


def fingerprint(block: Block) -> str:
    """One digest of a block with its parameters, the blocks among those, and all they rest on."""
    params = {name: _stable(getattr(block, name)) for name in fields_of(type(block))}
    return digest([type(block), params, sources_of([block])])


def _stable(value: object) -> object:
    """Without what a block or a code has computed on demand."""
    if isinstance(value, Block):
        return fingerprint(value)
    if isinstance(value, Parsed):
        members = inspect.getmembers(type(value))
        computed = {name for name, member in members if isinstance(member, cached_property)}
        return [type(value), {k: v for k, v in vars(value).items() if k not in computed}]
    return value


class _Search:
    """Finds the user's code that objects lead to. ``packages`` are theirs, even if installed."""

    def __init__(self, packages: set[str]) -> None:
        self.packages = packages
        self.found: dict[str, set[str]] = defaultdict(set)
        self.seen: dict[int, object] = {}
        self.files: set[Path] = set()

    def _is_own(self, module: str | None) -> bool:
        top = str(module).partition(".")[0]
        return top != "risflow" and (top in self.packages or is_users(module))

    def follow(self, start: object) -> None:
        pending = [start]
        while pending:
            if id(value := pending.pop()) not in self.seen:
                self.seen[id(value)] = value
                pending += self._visit(value)

    def _visit(self, value: object) -> list[object]:
        """Note what the object itself adds, and give those that it leads to."""
        if isinstance(value, types.ModuleType):
            if self._is_own(value.__name__):
                self._add_module(vars(value))
            return []
        if isinstance(value, types.FunctionType):
            around = [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]
            is_own = self._is_own(value.__globals__.get("__name__"))
            return around + (self._add_function(value) if is_own else [])
        if isinstance(value, type):
            if not self._is_own(value.__module__):
                return []
            if module := sys.modules.get(value.__module__):
                self._add_module(vars(module))
            return [*value.__bases__, *vars(value).values()]
        if isinstance(value, _DEAD_ENDS) or (type(value) is dict and "__builtins__" in value):
            return []
        if self._is_own(type(value).__module__) and hasattr(value, "__slots__"):
            self.found[f"a {type(value).__name__}"].add(digest(value.__getstate__()))
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return [value.py_func]
        return gc.get_referents(value)

    def _add_module(self, namespace: dict[str, object]) -> None:
        """A module counts whole. A script does not, as it also says how long to run."""
        file, name = namespace.get("__file__"), str(namespace.get("__name__"))
        if isinstance(file, str) and name not in ("__main__", "__mp_main__"):
            self._add_file(Path(file), name)

    def _add_function(self, function: types.FunctionType) -> list[object]:
        around, code = function.__globals__, function.__code__
        self._add_module(around)
        names = names_read(code, "LOAD_GLOBAL", "LOAD_NAME")
        if names & _INDIRECT:
            names |= {name for name, item in around.items() if inspect.isroutine(item)}
        used = {name: around[name] for name in sorted(names & around.keys())}
        for name in imports_of(code, str(around.get("__package__") or "")):
            self._add_import(name, Path(code.co_filename).parent)
        in_script = around.get("__name__") == "__main__" or "__file__" not in around
        if in_script and _counts_by_name(function):
            self.found[function.__qualname__].add(digest([function, used]))
        return list(used.values())

    def _add_file(self, path: Path, module: str) -> None:
        if path in self.files:
            return
        self.files.add(path)
        depth = module.count(".") + 1 + (path.stem == "__init__")
        name = "/".join(path.parts[-depth:])
        self.found[name].add(source_digest(path))
        try:
            code = compile(path.read_bytes(), path, "exec", dont_inherit=True)
        except (OSError, SyntaxError, ValueError):
            return
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        for imported in imports_of(code, package):
            self._add_import(imported, path.parent)

    def _add_import(self, name: str, folder: Path) -> None:
        """Find a module and its packages without running them. "*" means all in ``folder``."""
        if name == "*":
            for file in folder.glob("*.py"):
                if str(file.absolute()) != os.path.abspath(sys.argv[0]):
                    self._add_file(file, file.stem)
            return
        places, parts = None, name.split(".")
        for end in range(1, len(parts) + 1):
            module = ".".join(parts[:end])
            spec = getattr(sys.modules.get(module), "__spec__", None)
            if not (spec := spec or PathFinder.find_spec(module, places)):
                return
            if spec.has_location and spec.origin:
                if not (parts[0] in self.packages or is_users_file(spec.origin, module)):
                    return
                self._add_file(Path(spec.origin), module)
            places = list(spec.submodule_search_locations or ())


def _counts_by_name(function: types.FunctionType) -> bool:
    """Not so one that Python has written, or an inner one, which counts with its holder."""
    name, is_from_text = function.__name__, function.__code__.co_filename == "<string>"
    # From Python 3.14 a class has ``__annotate__``, which holds the class's line number.
    if name == "__annotate__" or (is_from_text and name.endswith("attr__")):
        return False
    return "<" not in function.__qualname__ or name.startswith("__")


def _without_docstrings(tree: ast.Module) -> ast.Module:
    holders = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
    for node in ast.walk(tree):
        if isinstance(node, holders) and ast.get_docstring(node) is not None:
            node.body = node.body[1:] or [ast.Pass()]
    return tree
