"""Find graphs and types by name: prebuilt graphs, files, sub-graphs and block types."""

import os
import re
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache, lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

from .. import files, limits
from ..core import registry
from ..errors import InputError, unknown
from . import yaml_io
from .expressions import Scope, evaluate
from .model import Model
from .paths import anchor_paths

_SUFFIXES = (".yaml", ".yml", ".json")
_reading: ContextVar[tuple[Path, ...]] = ContextVar("reading", default=())


@cache
def prebuilt(folder: str = "") -> dict[str, Path]:
    """The graphs that ship with risflow, or with ``"parts"`` their sub-graphs."""
    root = Path(str(resources.files("risflow.graphs"))) / folder
    return {file.stem: file for file in sorted(root.glob("*.yaml"))}


def graph_file(reference: str | Path, folder: Path | None = None) -> Path:
    """The file that a path or a prebuilt name stands for."""
    with files.reading_from(folder):
        path = files.locate(reference)
    shipped = prebuilt("parts") | prebuilt()
    if reference in shipped:
        return shipped[str(reference)]
    if os.path.exists(path) or path.suffix or os.sep in str(reference):
        return path
    nearby = [file.name for file in path.parent.glob("*.yaml") if file.stem == path.name]
    raise InputError(
        unknown("graph", reference, nearby or prebuilt()) + ' "risflow list" shows them.'
    )


def title_of(path: Path) -> str:
    """The title of a prebuilt graph, without the time that loading it takes."""
    line = re.search(r"^title:.*", path.read_text("utf-8"), re.MULTILINE)
    return str(yaml_io.parse(line[0], path.name)["title"]) if line else ""


@lru_cache(maxsize=64)
def _parsed(text: str, label: str) -> Any:
    return yaml_io.parse(text, label)


def read(reference: str | Path, folder: Path | None = None) -> Any:
    """Load a graph file, unchecked but for its structure."""
    from .document import from_document

    path = graph_file(reference, folder)
    with files.reading_from(None):
        text = files.read_text(path, limits.GRAPH_BYTES)
    whole = path.resolve()
    if whole in _reading.get() or len(_reading.get()) > limits.SUBGRAPH_DEPTH:
        raise InputError(f"{path} extends itself, or too many files extend each other.")
    label = str(path)
    home: Path | None = whole.parent
    if path in (prebuilt("parts") | prebuilt()).values():
        label, home = path.name, None
    elif path.is_absolute() and folder is not None and path.is_relative_to(Path.cwd()):
        label = str(path.relative_to(Path.cwd()))
    token = _reading.set((*_reading.get(), whole))
    try:
        return from_document(_parsed(text, label), label, home, path.stem)
    finally:
        _reading.reset(token)


def resolve_type(graph: Model, written: Any, scope: Mapping[str, Any] | None = None) -> Any:
    """The block class or the sub-graph that a block's ``type`` stands for."""
    name = evaluate(written, Scope(graph.params) if scope is None else scope)
    if isinstance(name, type | Model):
        return name
    if not isinstance(name, str):
        raise InputError(f"a type is a name, not {name!r:.40}.")
    if name in graph.subgraphs:
        return graph.subgraphs[name]
    if (cls := registry.find(name)) is not None:
        return cls
    if name.lower().endswith(_SUFFIXES) or name in prebuilt("parts"):
        return anchor_paths(read(name, graph._folder))
    known = [*graph.subgraphs, *registry.block_types(), *prebuilt("parts")]
    message = unknown("type", name, known)
    if "Did you mean" not in message:
        message += ' "risflow blocks" lists the types; --plugin adds your own.'
    raise InputError(message)


def type_name(written: Any) -> str:
    if isinstance(written, Model):
        return str(written.name or "subgraph")
    return written.__name__ if isinstance(written, type) else str(written)
