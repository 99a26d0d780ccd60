"""Convert between a flowgraph and the plain data of a graph file."""

import copy
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..core import registry
from ..errors import Fault, GraphError, InputError, Place
from ..planning.wiring import drop_replaced_edges
from ..versions import require_version
from . import locate
from .editing import spelled_out
from .flowgraph import Flowgraph
from .model import End, Model
from .patch import Patcher, parents_of
from .paths import anchor_paths, anchored
from .yaml_io import place_of

FORMAT = 1
KEYS = (
    *("risflow", "title", "description", "extends", "params", "inputs", "outputs", "subgraphs"),
    *("blocks", "disconnect", "connections", "loops", "variants", "sweep", "run", "plots"),
)


def from_document(document: Any, file: str, folder: Path | None, name: str) -> Flowgraph:
    """Build a graph. If its structure is faulty, report that along with every other fault."""
    if isinstance(document, dict) and "risflow_run" in document:
        document = document.get("graph")
    if not isinstance(document, dict) or "risflow" not in document:
        message = f'this is not a graph file, which begins with "risflow: {FORMAT}".'
        raise GraphError([Fault(Place(file, 1), message)])
    require_version(document["risflow"], FORMAT, str(place_of(document, "risflow") or file))
    graph, faults = _build(document, folder, name, {})
    if faults:
        try:
            graph.check()
        except GraphError as error:
            faults += error.faults
        raise GraphError(faults)
    return graph


def _build(
    document: Any, folder: Path | None, name: str, siblings: dict[str, Model]
) -> tuple[Flowgraph, list[Fault]]:
    graph = _base(document, folder, siblings)
    graph.name, graph._folder = name, folder
    graph.subgraphs = siblings | graph.subgraphs
    patcher = Patcher(graph)
    patcher.allow(document, KEYS)
    for key in ("title", "description"):
        setattr(graph, key, str(document.get(key) or getattr(graph, key)))
    for key, entry, place in patcher.entries(document, "subgraphs"):
        with patcher.at(place):
            graph.subgraphs[key], faults = _build(
                _mapping(key, entry), folder, key, graph.subgraphs
            )
            patcher.faults += faults
    patcher.apply(document, declares=True)
    for key, ends, place in patcher.entries(document, "inputs"):
        with patcher.at(place):
            texts = ends if isinstance(ends, list) else [ends]
            graph.inputs[key], graph._places["inputs", key] = list(map(End.parse, texts)), place
    for key, end, place in patcher.entries(document, "outputs"):
        with patcher.at(place):
            graph.outputs[key], graph._places["outputs", key] = End.parse(end), place
    for key, entry, place in patcher.entries(document, "variants"):
        with patcher.at(place):
            _put_variant(graph, key, entry)
            graph._places["variants", key] = place
    for section in (section for section in ("sweep", "plots") if section in document):
        setattr(graph, section, {})
        for key, entry, place in patcher.entries(document, section):
            with patcher.at(place):
                getattr(graph, section)[key] = entry if section == "sweep" else _mapping(key, entry)
                graph._places[section, key] = place
    if "extends" in document:
        drop_replaced_edges(graph)
    return graph, patcher.faults


def _put_variant(graph: Model, name: str, entry: Any) -> None:
    """A variant may extend the one that it replaces, which then lives on under a hidden name."""
    inherited = graph.variants.get(name)
    if inherited is not None and entry is None:
        del graph.variants[name]
        return
    patch = copy.copy(_mapping(name, entry))
    if inherited is not None and name in (parents := parents_of(patch)):
        hidden = f"_{name}"
        while hidden in graph.variants:
            hidden = f"_{hidden}"
        graph.variants[hidden] = inherited
        patch["extends"] = [hidden if parent == name else parent for parent in parents]
        patch |= {"label": inherited["label"]} | patch if "label" in inherited else {}
    graph.variants[name] = patch


def _mapping(name: str, entry: Any) -> Any:
    if not isinstance(entry, dict | None):
        raise InputError(f'"{name}" takes "name: value" pairs.')
    return {} if entry is None else entry


def _base(document: Any, folder: Path | None, siblings: dict[str, Model]) -> Any:
    """The graph that a document extends, with its relative paths made independent of it."""
    if (reference := document.get("extends")) is None:
        return Flowgraph()
    if str(reference) in siblings:
        return siblings[str(reference)].copy()
    try:
        base = locate.read(str(reference), folder)
    except GraphError:
        raise
    except InputError as error:
        raise GraphError([Fault(place_of(document, "extends"), str(error))]) from None
    return anchor_paths(base)


def _refuse(value: Any) -> Any:
    raise InputError(
        f"a graph file cannot hold a {type(value).__name__} object. "
        "Give that parameter in its short form, as a list, or as the path of a file."
    )


def to_document(
    graph: Model,
    folder: Path | None = None,
    describe: Callable[[Any], Any] = _refuse,
    by_name: Collection[str] = (),
) -> dict[str, Any]:
    """The graph as plain data with its sub-graphs inside, for a file in ``folder``.

    ``describe`` stands in for parameters that are Python objects. The prebuilt parts in
    ``by_name`` are only named.
    """
    return {"risflow": FORMAT} | _Writer(graph, folder, describe, by_name).document()


@dataclass
class _Writer:
    graph: Model
    folder: Path | None
    describe: Callable[[Any], Any]
    by_name: Collection[str]
    depth: int = 0
    subgraphs: dict[str, Any] = field(default_factory=dict)
    earlier: dict[str, Model] = field(default_factory=dict)
    """The sub-graphs that stand above this point of the file, and so need only be named."""

    def document(self) -> dict[str, Any]:
        graph = self.graph
        chains = self._chains()
        loops = {
            name: {"feedback": chains.get(name, []), "iterations": self.plain(loop.iterations)}
            | ({"until": loop.until} if loop.until else {})
            for name, loop in graph.loops.items()
        }
        if not self.depth or any(self._is_chosen(node["type"]) for node in graph.nodes.values()):
            for name in graph.subgraphs:
                self._type(name)
        blocks = {
            name: self._entry({"type": node["type"]} | node["params"] | node["options"])
            for name, node in graph.nodes.items()
        }
        variants = {name: self._variant(patch) for name, patch in graph.variants.items()}
        sections = {
            "title": graph.title,
            "description": graph.description,
            "params": self.plain(graph.params),
            "inputs": {name: list(map(str, ends)) for name, ends in graph.inputs.items()},
            "outputs": {name: str(end) for name, end in graph.outputs.items()},
            "blocks": blocks,
            "connections": chains.get(None),
            "loops": loops,
            "variants": variants,
            "sweep": self.plain(graph.sweep),
            "run": self.plain(graph.settings),
            "plots": self.plain(graph.plots),
            "subgraphs": self.subgraphs,
        }
        return {key: section for key, section in sections.items() if section}

    def _chains(self) -> dict[str | None, list[str]]:
        chains: dict[str | None, list[str]] = {}
        for source, target, edge in self.graph.edges(data=True):
            text = f"{End(source, edge.get('output'))} -> {End(target, edge.get('input'))}"
            chains.setdefault(edge.get("loop"), []).append(text)
        return chains

    def _variant(self, patch: Any) -> Any:
        blocks = patch.get("blocks")
        if not isinstance(blocks, dict):
            return self.plain(patch)
        entries = {name: self._entry(entry) for name, entry in blocks.items()}
        return {key: entries if key == "blocks" else self.plain(patch[key]) for key in patch}

    def _entry(self, entry: Any) -> Any:
        if entry is None:
            return None
        entry = spelled_out(entry)
        return {k: self._type(v) if k == "type" else self.plain(v) for k, v in entry.items()}

    @staticmethod
    def _is_chosen(written: Any) -> bool:
        """Whether a parameter chooses the type."""
        return isinstance(written, str) and "$" in written

    def _type(self, written: Any) -> str:
        if self._is_chosen(written) or (isinstance(written, str) and written in self.subgraphs):
            return str(written)
        if isinstance(written, str) and written in {*self.by_name} - {*self.graph.subgraphs}:
            return written
        try:
            found = locate.resolve_type(self.graph, written)
        except InputError:
            return str(written)
        if not isinstance(found, Model):
            return str(found.__name__)
        if isinstance(written, str) and self.earlier.get(written) is found:
            return written
        if self.depth > limits.SUBGRAPH_DEPTH:
            raise InputError(f'the sub-graph "{found.name}" holds itself.')
        inner = replace(self, graph=found, depth=self.depth + 1, subgraphs={})
        document = inner.document()
        name = locate.type_name(found)
        # An edited copy must not hide the sub-graph or block type whose name it bears.
        while self.subgraphs.get(name, document) != document or (
            name != written
            and (
                name in self.graph.subgraphs
                or name in locate.prebuilt("parts")
                or registry.find(name)
            )
        ):
            name += "_edited"
        self.subgraphs[name], self.earlier = document, self.earlier | {name: found}
        return name

    def plain(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): self.plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.plain(item) for item in value]
        if isinstance(value, np.ndarray | np.generic) and value.size <= 4096:
            return self.plain(value.tolist())
        if isinstance(value, type) and registry.find(value.__name__) is value:
            return value.__name__
        if isinstance(value, complex):
            return str(value).strip("()")
        if isinstance(value, str | os.PathLike):
            return self._path(value)
        return value if isinstance(value, int | float | None) else self.describe(value)

    def _path(self, value: Any) -> str:
        """A path to a file beside or below the saved graph stays relative."""
        text = str(anchored(value, self.graph._folder))
        if self.folder and os.path.isabs(text) and Path(text).is_relative_to(self.folder):
            return Path(text).relative_to(self.folder).as_posix()
        return text
