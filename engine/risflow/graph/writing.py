"""From a flowgraph to the plain data of a graph file."""

import inspect
import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..core import registry
from ..errors import InputError
from . import locate
from .editing import entry_of, spelled_out
from .model import End, Graph
from .paths import absolute_paths

FORMAT = 1


def _refuse(value: object) -> str:
    if inspect.isroutine(value):
        raise InputError(
            f"a graph file cannot hold the function {value.__name__}. Set it in Python."
        )
    raise InputError(
        f"a graph file cannot hold a {type(value).__name__} object. "
        "Give that parameter in its short form, as a list, or as the path of a file."
    )


def to_document(
    graph: Graph,
    folder: Path | None = None,
    describe: Callable[[object], str] = _refuse,
    by_name: Collection[str] = (),
    folders: bool = False,
) -> dict[str, Any]:
    """The graph as plain data with its sub-graphs inside, for a file in ``folder``.

    ``describe`` stands in for parameters that are Python objects. The prebuilt parts in
    ``by_name`` are only named. ``folders`` makes the paths of folders absolute too.
    """
    return {"risflow": FORMAT} | _Writer(graph, folder, describe, by_name, folders).document()


def _is_chosen(written: object) -> bool:
    """Whether a parameter chooses the type."""
    return isinstance(written, str) and "$" in written


@dataclass
class _Writer:
    graph: Graph
    folder: Path | None
    describe: Callable[[object], str]
    by_name: Collection[str]
    folders: bool
    depth: int = 0
    subgraphs: dict[str, Any] = field(default_factory=dict)
    earlier: dict[str, Graph] = field(default_factory=dict)
    """The sub-graphs that stand above this point of the file, and so need only be named."""

    def document(self) -> dict[str, Any]:
        graph = self.graph
        chains = self._chains()
        loops = {
            name: {"feedback": chains.get(name, []), "iterations": self.plain(loop.iterations)}
            | ({"until": loop.until} if loop.until else {})
            for name, loop in graph.loops.items()
        }
        if not self.depth or any(_is_chosen(node["type"]) for node in graph.nodes.values()):
            for name in graph.subgraphs:
                self._type(name)
        blocks = {name: self._entry(entry_of(node)) for name, node in graph.nodes.items()}
        variants = {name: self._variant(patch) for name, patch in graph.variants.items()}
        groups = {name: self._group(group) for name, group in graph.groups.items()}
        sections = {
            "title": graph.title,
            "description": graph.description,
            "swap_into": graph.swap_into,
            "params": self.plain(graph.params),
            "inputs": {name: list(map(str, ends)) for name, ends in graph.inputs.items()},
            "outputs": {name: str(end) for name, end in graph.outputs.items()},
            "blocks": blocks,
            "connections": chains.get(None),
            "loops": loops,
            "presets": self.plain(graph.presets),
            "groups": groups,
            "variants": variants,
            "sweep": self.plain(graph.sweep),
            "run": self.plain(graph.settings.in_force(graph.params)),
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

    def _variant(self, patch: dict[str, Any]) -> object:
        blocks = patch.get("blocks")
        if not isinstance(blocks, dict):
            return self.plain(patch)
        entries = {name: self._entry(entry) for name, entry in blocks.items()}
        return {key: entries if key == "blocks" else self.plain(patch[key]) for key in patch}

    def _group(self, group: dict[str, Any]) -> object:
        return {k: (self._variant if k == "restore" else self.plain)(v) for k, v in group.items()}

    def _entry(self, entry: object) -> object:
        if entry is None:
            return None
        entry = spelled_out(entry)
        return {k: self._type(v) if k == "type" else self.plain(v) for k, v in entry.items()}

    def _type(self, written: object) -> str:
        if _is_chosen(written) or (isinstance(written, str) and written in self.subgraphs):
            return str(written)
        if isinstance(written, str) and written in {*self.by_name} - {*self.graph.subgraphs}:
            return written
        try:
            found = locate.resolve_type(self.graph, written)
        except InputError:
            return str(written)
        if isinstance(found, type):
            return str(found.__name__)
        if isinstance(written, str) and self.earlier.get(written) is found:
            return written
        if self.depth > limits.SUBGRAPH_DEPTH:
            raise InputError(f'the sub-graph "{found.name}" holds itself.')
        inner = replace(self, graph=found, depth=self.depth + 1, subgraphs={})
        document = inner.document()
        name = locate.type_name(found)
        # An edited copy must not hide the sub-graph or block type whose name it bears.
        taken = {*self.graph.subgraphs, *locate.prebuilt("parts")}
        while self.subgraphs.get(name, document) != document or (
            name != written and (name in taken or registry.find(name))
        ):
            name += "_edited"
        self.subgraphs[name], self.earlier = document, self.earlier | {name: found}
        return name

    def plain(self, value: object) -> object:
        if isinstance(value, dict):
            return {str(key): self.plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.plain(item) for item in value]
        if isinstance(value, np.ndarray | np.generic) and value.size <= 4096:
            return self.plain(value.tolist())
        if isinstance(value, type) and registry.find(name := value.__name__) is value:
            return name
        if isinstance(value, complex):
            return str(value).strip("()")
        if isinstance(value, str | os.PathLike):
            return self._path(value)
        return value if isinstance(value, int | float | None) else self.describe(value)

    def _path(self, value: object) -> str:
        """A path to a file beside or below the saved graph stays relative."""
        text = str(absolute_paths(value, self.graph._folder, self.folders))
        if self.folder and os.path.isabs(text) and Path(text).is_relative_to(self.folder):
            return Path(text).relative_to(self.folder).as_posix()
        return text
