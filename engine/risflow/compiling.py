"""Compile a function with Numba, for the diagram placer and for the library's kernels.

Numba's own cache misses edits to what a kernel inlines from other files, trusts damaged files, and
can mix up two signatures that two processes save at once. So its files are replaced by ours.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from . import files
from .errors import log
from .installation import private_digest


def compiled(function: Callable[..., object], **options: object) -> Any:
    """It is compiled on first use, and the machine code stays on disk.

    It must lie in a private module, as must all that it inlines.
    """
    try:
        stored = _Cache(function)
    except RuntimeError:  # Neither the installation nor the home folder can be written.
        numba.config.CACHE_DIR = str(files.cache_folder())
        stored = _Cache(function)
    stored._cache_file = _MachineCode(function, Path(stored.cache_path))
    dispatcher = numba.njit(error_model="numpy", **options)(function)
    dispatcher._cache = stored
    return dispatcher


class _Cache(FunctionCache):
    def load_overload(self, sig: object, target_context: object) -> object:
        """Stored code needs Numba's runtime, but not the compiler, which takes 0.4 s to load."""
        rtsys.initialize(target_context)
        return self._load_overload(sig, target_context)


class _MachineCode:
    """One kernel's files: one per signature and CPU, each whole in itself and with a checksum."""

    def __init__(self, function: Callable[..., object], folder: Path) -> None:
        # The edition is found once, but a notebook may reload a module after an edit.
        source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).digest()
        self.folder, self.kernel = folder, (function.__module__, function.__qualname__, source)
        self.edition = _edition(".".join(function.__module__.split(".")[:2]))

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
        path, code = self._path(key), dumps(result)
        for file in self.folder.glob("*.nb[ci]"):
            if not file.name.startswith(self.edition):
                files.remove(file)
        try:
            files.write_atomically(path, _checksum(path, code) + code)
        except OSError as error:
            _say_unwritable(self.folder, error.strerror)


@cache
def _edition(package: str) -> str:
    """Changes with any kernel source of the package, and with risflow's or Numba's version."""
    sources = private_digest(package), Path(__file__).read_bytes()
    return _short_hash(*sources, metadata.version("risflow"), numba.__version__)


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


@cache
def _say_unwritable(folder: Path, reason: str) -> None:
    log.warning("Cannot keep compiled kernels in %s: %s. Each run compiles them.", folder, reason)
