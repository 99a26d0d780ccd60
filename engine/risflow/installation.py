"""Tell one state of risflow's installed code from another."""

import hashlib
import importlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

MIXED_CODE = "mixed"
"""Stands for the digest where frames from before and after an edit have been added up."""


@cache
def code_digest() -> str:
    """Of the engine and the library, with its tables. It is the same wherever they are installed.

    It is computed once, since a process keeps the code that it has loaded.
    """
    sources = dict(_sources("risflow")) | dict(_sources("risflow.blocks"))
    sources.pop("risflow/graphs/__init__.py", None)  # A checkout keeps it in another folder.
    return _digest(sources)


@cache
def private_digest(package: str) -> str:
    """Of a package's private modules, which hold its kernels and all that they inline."""
    sources = _sources(package)
    return _digest({name: file for name, file in sources if "/_" in name.replace("/__", "")})


def _sources(package: str) -> Iterator[tuple[str, str]]:
    """Each file's name, such as ``risflow/core/block.py``, and its path."""
    root = importlib.import_module(package).__path__[0]
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = [name for name in subfolders if not name.startswith((".", "__"))]
        prefix = package.replace(".", "/") + folder.removeprefix(root).replace(os.sep, "/")
        for name in names:
            if name.endswith((".py", ".txt")) and not name.startswith("."):
                yield f"{prefix}/{name}", os.path.join(folder, name)


def _digest(sources: dict[str, str]) -> str:
    digest = hashlib.sha256()
    for name, file in sorted(sources.items()):
        text = Path(file).read_bytes().replace(b"\r\n", b"\n")  # Git on Windows changes them.
        digest.update(b"%s\0%s\0" % (name.encode(), text))
    return digest.hexdigest()
