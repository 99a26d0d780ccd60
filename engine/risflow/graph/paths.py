"""Keep the relative paths in a graph pointing at their files, wherever the graph is used."""

import os
from pathlib import Path
from typing import Any, TypeVar

from .. import files
from .model import Graph

_Graph = TypeVar("_Graph", bound=Graph)


def absolute_paths(value: Any, folder: Path | None) -> Any:
    """Make each path of an existing file absolute, from ``folder`` or else the current one.

    Lists and mappings keep their places.
    """
    result: Any
    if isinstance(value, dict):
        result = type(value)((key, absolute_paths(item, folder)) for key, item in value.items())
    elif isinstance(value, list):
        result = type(value)(absolute_paths(item, folder) for item in value)
    else:
        return _absolute(os.fspath(value) if isinstance(value, os.PathLike) else value, folder)
    if hasattr(value, "places"):
        result.places = value.places
    return result


def _absolute(value: Any, folder: Path | None) -> Any:
    if isinstance(value, str) and ("." in value or "/" in value):
        name, options = files.split_options(value, folder or Path())
        path = files.resolve(name, folder)
        return os.path.abspath(path) + options if os.path.isfile(path) else value
    return value


def make_paths_absolute(graph: _Graph) -> _Graph:
    """Ready a graph from one file for use in another."""
    # Sub-graphs hold their earlier siblings, so each must be visited only once.
    pending: list[Graph] = [graph]
    seen = {id(graph)}
    while pending:
        current = pending.pop()
        if (folder := current._folder) is not None:
            current.params = absolute_paths(current.params, folder)
            current.variants = absolute_paths(current.variants, folder)
            for node in current.nodes.values():
                node.update({key: absolute_paths(node[key], folder) for key in ("type", "params")})
            pending += [inner for inner in current.subgraphs.values() if id(inner) not in seen]
            seen.update(map(id, current.subgraphs.values()))
    return graph
