"""Keep the relative paths in a graph pointing at their files, wherever the graph is used."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .. import files
from .model import Graph

_Graph = TypeVar("_Graph", bound=Graph)


def absolute_paths(value: Any, folder: Path | None, folders: bool = False) -> Any:
    """Make each path of an existing file absolute, from ``folder`` or else the current one.

    With ``folders``, so is that of a folder, if it has a slash. Lists and mappings keep
    their places.
    """
    result: Any
    if isinstance(value, dict):
        result = type(value)(
            (key, absolute_paths(item, folder, folders)) for key, item in value.items()
        )
    elif isinstance(value, list):
        result = type(value)(absolute_paths(item, folder, folders) for item in value)
    else:
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        return _absolute(text, folder, folders)
    if hasattr(value, "places"):
        result.places = value.places
    return result


def _absolute(value: Any, folder: Path | None, folders: bool) -> Any:
    if isinstance(value, str) and ("." in value or "/" in value):
        name, options = files.split_options(value, folder or Path())
        path = files.resolve(name, folder)
        if os.path.isfile(path):
            return os.path.abspath(path) + options
        if folders and "/" in value and value != "/" and os.path.isdir(path):
            return os.path.abspath(path) + os.sep * value.endswith("/")
    return value


def make_paths_absolute(graph: _Graph) -> _Graph:
    """Ready a graph from one file for use in another."""
    # Sub-graphs hold their earlier siblings, so each must be visited only once.
    pending: list[Graph] = [graph]
    seen = {id(graph)}
    while pending:
        current = pending.pop()
        if (folder := current._folder) is not None:
            absolute = partial(absolute_paths, folder=folder, folders=folder != Path.cwd())
            current.params, current.variants = absolute(current.params), absolute(current.variants)
            current.plots, current.presets = absolute(current.plots), absolute(current.presets)
            current.groups = absolute(current.groups)
            for node in current.nodes.values():
                node.update({key: absolute(node[key]) for key in ("type", "params")})
            pending += [inner for inner in current.subgraphs.values() if id(inner) not in seen]
            seen.update(map(id, current.subgraphs.values()))
    return graph


def after_move(value: object, old: str, new: Path) -> object:
    """Let absolute paths follow a folder that was moved along with their files."""
    if isinstance(value, dict):
        return {key: after_move(item, old, new) for key, item in value.items()}
    if isinstance(value, list):
        return [after_move(item, old, new) for item in value]
    if old and isinstance(value, str) and os.path.isabs(value):
        with suppress(ValueError):  # They were on different drives.
            moved = os.path.normpath(new / os.path.relpath(value, old)) + os.sep * value.endswith(
                os.sep
            )
            is_lost = not os.path.exists(files.split_options(value)[0])
            if is_lost and os.path.exists(files.split_options(moved)[0]):
                return moved
    return value
