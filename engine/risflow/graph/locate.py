"""Find graphs and types by name: prebuilt graphs, files, sub-graphs and block types."""

import os
import re
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path

from .. import files
from ..core import registry
from ..errors import InputError, unknown
from .expressions import Scope, evaluate
from .model import Graph, NodeType
from .paths import make_paths_absolute

SUFFIXES = (".yaml", ".yml", ".json")
_SHIPPED = Path(str(resources.files("risflow.graphs")))


@cache
def prebuilt(folder: str = "") -> dict[str, Path]:
    """The graphs that ship with risflow, or with ``"parts"`` their sub-graphs, by name."""
    found = _SHIPPED.glob("parts/*/*.yaml" if folder else "*.yaml")
    return dict(sorted((file.stem, file) for file in found))


def graph_file(reference: str | Path, folder: Path | None = None) -> Path:
    """The file that a path or a prebuilt name stands for."""
    path = files.resolve(reference, folder)
    shipped = prebuilt("parts") | prebuilt()
    if reference in shipped:
        return shipped[str(reference)]
    if os.path.exists(path) or path.suffix or os.sep in str(reference):
        return path
    nearby = [file.name for file in path.parent.glob("*.yaml") if file.stem == path.name]
    message = unknown("graph", reference, nearby or prebuilt())
    raise InputError(f'{message} "risflow list" shows them.')


def listing() -> Iterator[str]:
    """The lines of ``risflow list``. Loading the graphs for their titles would take too long."""
    for heading, names in tomllib.loads((_SHIPPED / "index.toml").read_text("utf-8")).items():
        yield heading
        for name in names:
            title = re.findall(r"(?m)^title: (.*)", prebuilt()[name].read_text("utf-8"))[0]
            yield f"  {name:{max(map(len, prebuilt()))}}  {title}"


def resolve_type(graph: Graph, written: object, scope: Scope | None = None) -> NodeType:
    """The block class or the sub-graph that a block's ``type`` stands for."""
    name = evaluate(written, Scope(graph.params) if scope is None else scope)
    if isinstance(name, type | Graph):
        return name
    if not isinstance(name, str):
        raise InputError(f"a type is a name, not {name!r:.40}.")
    if name in graph.subgraphs:
        return graph.subgraphs[name]
    if (cls := registry.find(name)) is not None:
        return cls
    if name.lower().endswith(SUFFIXES) or name in prebuilt("parts"):
        return make_paths_absolute(graph._open(name, graph._folder))
    known = [*graph.subgraphs, *registry.block_types(), *prebuilt("parts")]
    message = unknown("type", name, known)
    if "Did you mean" not in message:
        message += ' "risflow blocks" lists the types; --plugin adds your own.'
    raise InputError(message)


def type_name(written: object) -> str:
    if isinstance(written, Graph):
        return str(written.name or "subgraph")
    return written.__name__ if isinstance(written, type) else str(written)
