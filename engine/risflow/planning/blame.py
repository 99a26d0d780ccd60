"""Move a fault from a file that the user has only built on to the line of theirs that causes it."""

import re
from collections.abc import Iterator

import networkx as nx

from ..errors import Fault, Place
from ..graph.locate import is_shipped, is_users
from ..graph.model import Graph
from .flat import FlatGraph


def at_the_users_line(fault: Fault, graph: Graph, flat: FlatGraph | None = None) -> Fault:
    """The message then ends with the place where the fault has shown."""
    base, shown = graph._places.get(("extends", "")), fault.place
    base = base if is_users(base) else None
    if not shown or not (is_shipped(shown) or (base and base.file != shown.file)):
        return fault
    causes = _causes(fault, graph, flat, is_shipped(shown)) if flat else iter(())
    for name in causes:
        if name in graph._chosen:  # An option has no line.
            return fault
        place = _place_of(graph, name)
        if place and is_users(place) and place.file != shown.file:
            return _moved(fault, place)
    return _moved(fault, base) if base and is_shipped(shown) else fault


def _moved(fault: Fault, place: Place) -> Fault:
    return Fault(place, f"{fault.message}\n  This shows at {fault.place}.")


def _causes(fault: Fault, graph: Graph, flat: FlatGraph, widely: bool) -> Iterator[str]:
    """What decides the values that a message names, and then its blocks and those before them."""
    words = re.findall(r"\w+(?:\.\w+)*", fault.message.partition("\n")[0])
    for label in (word for word in words[:1] if word in flat.sources or word in graph.params):
        yield from sorted(flat.sources.get(label, {label}))
    if not widely:
        return
    named = [n for word in words for n in (word, word.rpartition(".")[0]) if n in flat.types]
    wires = nx.DiGraph([(link.target, link.source) for link in flat.links])
    wires.add_nodes_from(named)
    for block in (block for layer in nx.bfs_layers(wires, named) for block in layer):
        for label in (label for label in flat.sources if label.rpartition(".")[0] == block):
            yield from sorted(flat.sources[label])
        yield f"{block.partition('.')[0]}.type"


def _place_of(graph: Graph, name: str) -> Place | None:
    block, _, key = name.partition(".")
    if name in graph.sweep:
        return graph._places.get(("sweep", name))
    if not key:
        return graph._places.get(("params", name))
    if block in graph.loops and block not in graph:
        return graph.loops[block].place
    places: dict[str, Place | None] = graph.nodes[block]["places"] if block in graph else {}
    return places.get(key.partition(".")[0])
