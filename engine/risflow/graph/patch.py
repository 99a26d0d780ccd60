"""Apply a file's or a variant's params, blocks, connections and loops to a graph."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import Fault, GraphError, InputError, Place, unknown
from . import editing
from .groups import names_any
from .model import LOOP_SETTINGS, Graph, Loop
from .yaml_io import place_of

_LOOP_KEYS = ("feedback", *LOOP_SETTINGS)


class Patcher:
    """Edits one graph and collects the faults, so that all are reported at once."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.faults: list[Fault] = []

    @contextmanager
    def at(self, place: Place | None) -> Iterator[None]:
        try:
            yield
        except GraphError as error:
            self.faults += error.faults
        except InputError as error:
            self.faults.append(Fault(place, str(error)))

    def entries(self, parent: dict[str, Any], key: str) -> Iterator[tuple[str, Any, Place | None]]:
        """The items of the mapping ``parent[key]``, with their places."""
        section = parent.get(key)
        if isinstance(section, dict):
            yield from ((name, item, place_of(section, name)) for name, item in section.items())
        elif section is not None:
            self.faults.append(Fault(place_of(parent, key), f'"{key}" takes "name: value" pairs.'))

    def allow(self, mapping: dict[str, Any], keys: tuple[str, ...]) -> None:
        for key in mapping:
            if key not in keys:
                self.faults.append(Fault(place_of(mapping, key), unknown("key", key, keys)))

    def apply(self, patch: dict[str, Any], declares: bool) -> None:
        """``declares`` allows new graph parameters: true of a file, but not of a variant."""
        graph = self.graph
        for name, value, place in self.entries(patch, "params"):
            with self.at(place):
                editing.require_name(name, "parameter")
                if declares:
                    graph.params.setdefault(name, None)
                editing.set_value(graph, name, value)
                graph._places["params", name] = place
        free, written = [name for name in graph.groups if name not in graph], []
        for name, entry, place in self.entries(patch, "blocks"):
            written.append(name)
            with self.at(place):
                self._block(name, entry, place)
        # A block that is to replace a group gets that group's wires only once the others stand.
        replacing, cuts = [name for name in free if name in graph], listed(patch, "disconnect")
        self._disconnect([cut for cut in cuts if not names_any(cut[0], replacing)])
        self._connect(patch, "connections", None)
        for name, entry, place in self.entries(patch, "loops"):
            with self.at(place):
                self.loop(name, entry, place)
        for name in (*replacing, *(name for name in written if name in graph.presets)):
            if name in graph:
                with self.at(graph.nodes[name]["places"].get("type")):
                    graph._settle(name)
        self._disconnect([cut for cut in cuts if names_any(cut[0], replacing)])
        settings = list(self.entries(patch, "run"))
        graph.settings = graph.settings.with_layer({name: value for name, value, _ in settings})
        graph._places |= {("run", name): place for name, _, place in settings}

    def _block(self, name: str, entry: object, place: Place | None) -> None:
        if entry is None:
            editing.remove_block(self.graph, name)
            return
        entry = editing.spelled_out(entry)
        places = {key: place_of(entry, key, place) for key in entry}
        if "type" in entry and name in self.graph:
            entry = self.graph._refitted(name, entry)
        editing.put_block(self.graph, name, entry, places)

    def _disconnect(self, cuts: list[tuple[Any, Place | None]]) -> None:
        for text, place in cuts:
            with self.at(place):
                editing.disconnect(self.graph, text)

    def _connect(self, parent: dict[str, Any], key: str, loop: str | None) -> None:
        """A connection into an input replaces the one that the graph had before this patch."""
        chains = listed(parent, key)
        if not chains:
            return
        earlier = [edge for edge in self.graph.edges.values() if edge["loop"] == loop]
        for edge in earlier:
            edge["rank"] = edge.get("rank", 0) - 1
        for chain, place in chains:
            with self.at(place):
                for source, target in editing.read_chain(self.graph, chain):
                    editing.add_connection(self.graph, source, target, loop, place)

    def loop(self, name: str, entry: object, place: Place | None) -> None:
        graph = self.graph
        if "." in name and isinstance(entry, dict):  # Inside a sub-graph.
            self.allow(entry, LOOP_SETTINGS)
            for key in (key for key in LOOP_SETTINGS if key in entry):
                editing.set_value(graph, f"{name}.{key}", entry[key])
            return
        if entry is None:
            editing.remove_loop(graph, name)
            return
        editing.require_name(name, "loop")
        if not isinstance(entry, dict):
            raise InputError(f"{name}: a loop has the keys {', '.join(_LOOP_KEYS)}.")
        self.allow(entry, _LOOP_KEYS)
        changes = {key: entry[key] for key in LOOP_SETTINGS if key in entry}
        if "feedback" in entry and name in graph.loops:
            editing.remove_feedback(graph, name)
        before = graph.loops.get(name, Loop(None))
        graph.loops[name] = dataclasses.replace(before, place=place, **changes)
        self._connect(entry, "feedback", name)


def listed(parent: dict[str, Any], key: str) -> list[tuple[Any, Place | None]]:
    """The items of the list ``parent[key]``, with their places. One item needs no brackets."""
    items = parent.get(key) or []
    items = items if isinstance(items, list) else [items]
    return [(item, place_of(items, i, place_of(parent, key))) for i, item in enumerate(items)]
