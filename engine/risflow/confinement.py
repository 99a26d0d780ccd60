"""Keep what a graph reads and writes below one folder, for graphs that come from a page."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import resources
from itertools import product
from pathlib import Path

from .errors import InputError

_roots: ContextVar[tuple[Path, ...]] = ContextVar("roots", default=())


@contextmanager
def confined_to(folder: Path) -> Iterator[None]:
    """Within this, only ``folder`` and the prebuilt graphs can be reached."""
    shipped = Path(str(resources.files("risflow.graphs")))
    token = _roots.set((folder.resolve(), shipped, shipped.resolve()))
    try:
        yield
    finally:
        _roots.reset(token)


def require_inside(path: str | Path, writing: bool = False) -> None:
    """Refuse a path that leads outside, by its name or by a link, whether or not it exists."""
    roots = _roots.get()[: 1 if writing else None]
    if not roots or "\0" in str(path):  # No file has such a name.
        return
    for follow in (os.path.abspath, os.path.realpath):  # The second may touch a network share.
        if not any(map(Path(follow(path)).is_relative_to, roots)):
            raise InputError(f"{path} lies outside the folder in which the workbench was started.")


def require_all_inside(folder: str | Path, writing: bool = False) -> None:
    """The same for a folder and for all that it holds."""
    require_inside(folder, writing)
    seen = set()
    for root, folders, names in os.walk(folder, followlinks=True) if _roots.get() else ():
        if os.path.realpath(root) in seen:
            folders.clear()
        seen.add(os.path.realpath(root))
        for name in (*folders, *names):
            require_inside(os.path.join(root, name), writing)


def require_named_inside(value: object, folder: Path | None) -> None:
    """A user's block opens files by itself, so any text that it gets may be a path or a pattern."""
    if isinstance(value, dict | list | tuple):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            require_named_inside(item, folder)
    elif isinstance(value, str | os.PathLike) and value and _roots.get():
        text = os.path.expanduser(value)
        for start, name in product({folder or Path(), Path()}, {text, text.replace("\\", "/")}):
            path = start / name
            require_inside(path)
            matches = []
            with suppress(ValueError):  # It holds a null character.
                matches = [str(path)] if os.path.exists(path) else glob.glob(str(path))
            for match in matches:
                require_all_inside(match)
