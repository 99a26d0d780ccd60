"""The files and folders that the parameters of a user's block name, and digests of them."""

import glob
import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..core.block import Block, is_builtin
from ..core.parameters import fields_of
from .digests import digest

_LARGEST_READ = 2**30
"""A folder that holds more bytes counts by the sizes and dates of its files."""


class NamedFile(NamedTuple):
    """A file or folder as a block names it, with its place and digest in the main process."""

    path: str
    place: str
    digest: str

    @classmethod
    def of(cls, path: Path) -> "NamedFile":
        return cls(str(path), str(path.resolve()), contents_digest(path))


def named_by(blocks: Iterable[Block], folder: Path | None) -> dict[str, Path]:
    """Each under its path as written, or as seen from the graph's ``folder``."""
    found = {}
    for block in {id(block): block for block in blocks if not is_builtin(type(block))}.values():
        for path in _paths_in([getattr(block, name) for name in fields_of(type(block))]):
            seen = path.relative_to(folder) if folder and path.is_relative_to(folder) else path
            found[seen.as_posix()] = path
    return found


def stamp(path: Path) -> str:
    """A digest of sizes and dates, which is quick to take."""
    with suppress(OSError):  # A file is gone.
        stats = {str(file): file.stat() for file in (_files_in(path) if path.is_dir() else [path])}
        return digest({name: (stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()})
    return "changing"


def contents_digest(path: Path) -> str:
    """The SHA-256 of a file, or a digest of all that a folder holds, apart from results."""
    if not path.is_dir():
        with suppress(OSError), open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
        return "unreadable"
    found = {file.relative_to(path).as_posix(): file for file in _files_in(path)}
    if sum(file.stat().st_size for file in found.values()) > _LARGEST_READ:
        return stamp(path.resolve())
    return digest({name: contents_digest(file) for name, file in found.items()})


def _files_in(folder: Path) -> Iterator[Path]:
    seen = set()
    for root, folders, names in os.walk(folder, followlinks=True):
        is_run = root != str(folder) and not {"checkpoint.json", ".lock"}.isdisjoint(names)
        if is_run or os.path.realpath(root) in seen:
            folders.clear()
            continue
        seen.add(os.path.realpath(root))
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__pycache__")))
        paths = (Path(root, name) for name in names if not name.startswith("."))
        yield from filter(Path.is_file, paths)


def _paths_in(value: object) -> Iterator[Path]:
    """The files and folders that a parameter names, also by a pattern such as data/*.npy."""
    if isinstance(value, dict | list | tuple | set | frozenset):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(item)
    elif isinstance(value, os.PathLike) or (isinstance(value, str) and value.strip("./\\*")):
        text = os.path.expanduser(value)
        names = [text] if os.path.exists(text) or "\0" in text else glob.glob(text)
        yield from (Path(name) for name in names if os.path.isfile(name) or os.path.isdir(name))
