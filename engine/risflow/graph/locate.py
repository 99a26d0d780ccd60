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
from ..errors import InputError, Place, unknown
from .expressions import Scope, evaluate
from .model import Graph, NodeType
from .paths import make_paths_absolute

SUFFIXES = (".yaml", ".yml", ".json")
_SHIPPED = Path(str(resources.files("risflow.graphs")))


@cache
def prebuilt(folder: str = "") -> dict[str, Path]:
    """The graphs that ship with risflow, or their ``"parts"`` or ``"figures"``, by name."""
    found = _SHIPPED.glob(f"{folder}/*/*.yaml" if folder else "*.yaml")
    return dict(sorted((file.stem, file) for file in found))


@cache
def shipped() -> dict[str, Path]:
    """All three kinds of prebuilt file."""
    return prebuilt("parts") | prebuilt("figures") | prebuilt()


def is_shipped(place: Place | None) -> bool:
    """Whether it lies in a prebuilt file, which places name without a folder."""
    return place is not None and place.file in {path.name for path in shipped().values()}


def is_users(place: Place | None) -> bool:
    """Whether the user wrote it, unlike what stands in a prebuilt graph or a run.json."""
    return not place or not (is_shipped(place) or place.file.endswith(".json"))


def graph_file(reference: str | Path, folder: Path | None = None) -> Path:
    """The file that a path or a prebuilt name stands for."""
    path = files.resolve(reference, folder)
    if reference in shipped():
        return shipped()[str(reference)]
    if os.path.exists(path) or path.suffix or os.sep in str(reference):
        return path
    nearby = [file.name for file in path.parent.glob("*.yaml") if file.stem == path.name]
    message = unknown("graph", reference, nearby or prebuilt() | prebuilt("figures"))
    raise InputError(f'{message} "risflow list" shows them.')


def gallery() -> dict[str, dict[str, str]]:
    """By heading, the titles of the graphs and of their paper's figures.

    Loading the graphs for their titles would take too long.
    """
    found = {}
    for heading, names in tomllib.loads((_SHIPPED / "index.toml").read_text("utf-8")).items():
        paper = names[0].partition("_")[0]
        figures = [name for name, file in prebuilt("figures").items() if file.parent.name == paper]
        figures.sort(key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(3), name))
        found[heading] = {name: _title_of(name) for name in (*names, *figures)}
    return found


def _title_of(name: str) -> str:
    return str(re.findall(r'(?m)^title: "?(.*?)"?$', shipped()[name].read_text("utf-8"))[0])


def listing() -> Iterator[str]:
    """The lines of ``risflow list``."""
    width = max(map(len, prebuilt() | prebuilt("figures")))
    for heading, titles in gallery().items():
        yield heading
        yield from (f"  {name:{width}}  {title}" for name, title in titles.items())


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
    if plugins := [file for file in graph._stored_run.get("sources", ()) if file.endswith(".py")]:
        message = message.partition(" Did you mean")[0]
        message += (
            f" This run used code of your own, in {', '.join(plugins)}. Add it with --plugin."
        )
    elif "Did you mean" not in message:
        message += ' "risflow blocks" lists the types; --plugin adds your own.'
    raise InputError(message)


def type_name(written: object) -> str:
    if isinstance(written, Graph):
        return str(written.name or "subgraph")
    return written.__name__ if isinstance(written, type) else str(written)
