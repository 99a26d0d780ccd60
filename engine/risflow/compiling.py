"""Compile a function with Numba, for the diagram placer and for the kernels of blocks.

Parts of Numba that it does not promise to keep make kernels quicker and their cache safer. Each is
tried, and Numba's public way takes the place of one that is missing.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba

from . import files
from .errors import log
from .installation import private_digest

_MISSING = ImportError, AttributeError, TypeError
"""How it shows that a private part of Numba has moved or changed."""


def compiled(function: Callable[..., object], **options: object) -> Any:
    """See ``toolkit.compiled``."""
    jit = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)
    if numba.config.DISABLE_JIT or not Path(function.__code__.co_filename).is_file():
        return jit(function)
    with suppress(*_MISSING):
        dispatcher, stored = jit(function), _own_cache(function)
        if hasattr(dispatcher, "_cache"):
            dispatcher._cache = stored
            return dispatcher
    # Numba's own cache, in a folder that changes with all that a kernel can inline.
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(Path(usual or files.cache_folder(), _edition_of(function)))
    try:
        return numba.njit(error_model="numpy", cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = usual


def _own_cache(function: Callable[..., object]) -> object:
    """Numba's cache with our files.

    Its own miss edits to what a kernel inlines from other files, are trusted when damaged, and can
    mix up two signatures that two processes save at once.
    """
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps

    try:
        stored = FunctionCache(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        numba.config.CACHE_DIR = str(files.cache_folder())
        stored = FunctionCache(function)
    initialise, load, _ = rtsys.initialize, stored._load_overload, stored._cache_file

    def load_overload(signature: object, target_context: object) -> object:
        """Stored code needs Numba's runtime, but not the compiler, which takes 0.4 s to load."""
        initialise(target_context)
        return load(signature, target_context)

    stored._cache_file = _MachineCode(function, Path(stored.cache_path), dumps)
    stored.load_overload = load_overload
    return stored


class _MachineCode:
    """One kernel's files: one per signature and CPU, each whole in itself and with a checksum."""

    def __init__(
        self, function: Callable[..., object], folder: Path, dumps: Callable[[object], bytes]
    ) -> None:
        # The edition is found once, but a notebook may reload a module after an edit.
        source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).digest()
        self.folder, self.kernel = folder, (function.__module__, function.__qualname__, source)
        self.edition, self.dumps = _edition_of(function), dumps

    def _path(self, key: object) -> Path:
        """Numba's ``key`` holds the signature, the CPU with its features, and the bytecode."""
        entry = _short_hash(self.kernel, key, sys.implementation.cache_tag)
        return self.folder / f"{self.edition}-{entry}.nbc"

    def load(self, key: object) -> object:
        """``None``, which makes Numba compile, if the file is missing or damaged."""
        path = self._path(key)
        try:
            contents = path.read_bytes()
        except OSError:
            return None
        checksum, code = contents[:32], contents[32:]
        return pickle.loads(code) if checksum == _checksum(path, code) else None

    def save(self, key: object, result: object) -> None:
        path, code = self._path(key), self.dumps(result)
        for file in self.folder.glob(f"{'[0-9a-f]' * 16}-*.nbc"):
            if not file.name.startswith(self.edition):
                files.remove(file)
        try:
            files.write_atomically(path, _checksum(path, code) + code)
        except OSError as error:
            _say_unwritable(self.folder, error.strerror)


def _edition_of(function: Callable[..., object]) -> str:
    return _edition(".".join(function.__module__.split(".")[:-1][:2]))


@cache
def _edition(package: str) -> str:
    """Changes with any kernel source of the package, and with risflow's or Numba's version."""
    sources = package and private_digest(package), Path(__file__).read_bytes()
    return _short_hash(*sources, metadata.version("risflow"), numba.__version__)


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@cache
def _say_unwritable(folder: Path, reason: str) -> None:
    log.warning("Cannot keep compiled kernels in %s: %s. Each run compiles them.", folder, reason)
