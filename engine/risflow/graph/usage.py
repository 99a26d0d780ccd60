"""Which of a graph's parameters its text refers to."""

from .expressions import parameters_in
from .model import Graph


def used_parameters(graph: Graph) -> set[str]:
    """The graph parameters that some variant could read."""
    blocks = [[node["type"], node["params"]] for node in graph.nodes.values()]
    loops = [[loop.iterations, loop.until] for loop in graph.loops.values()]
    written = [blocks, loops, graph.variants, graph.sweep, graph.settings, graph.plots]
    return referred_to(graph, written) & graph.params.keys()  # A plot's cap also names metrics.


def referred_to(graph: Graph, written: object) -> set[str]:
    """The parameters that a written value refers to, directly or through others."""
    found: set[str] = set()
    pending = list(parameters_in(written))
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += parameters_in(graph.params.get(name))
    return found
