"""Spare a crowded diagram the longest wires: those that bring the truth to a metric."""

import networkx as nx

from .scene import Scene

_CROWDED = 18
_FAR = 3


def name_far_sources(scene: Scene) -> None:
    """A wire from far upstream into a metric becomes a short arrow that names its source.

    Only a box that feeds nothing gets one, so whatever a receiver is told remains a wire.
    """
    flow: nx.DiGraph = nx.DiGraph()
    flow.add_edges_from(
        (w.source, b.target) for w in scene.wires if not w.feedback for b in w.branches
    )
    if len(scene.boxes) < _CROWDED or not nx.is_directed_acyclic_graph(flow):
        return
    depth = {box: n for n, layer in enumerate(nx.topological_generations(flow)) for box in layer}
    sources = {wire.source for wire in scene.wires}
    for wire in scene.wires:
        for branch in list(wire.branches):
            box = branch.target
            is_metric = box.role == "metric" or any(kind == "metric" for kind, _ in box.notes)
            if is_metric and box not in sources and depth[box] - depth[wire.source] > _FAR:
                if not any(other in sources for other in flow.succ[wire.source]):
                    continue
                origin = ".".join(filter(None, [wire.source.name, wire.label]))
                if sum(other.name == wire.source.name for other in scene.boxes) > 1:
                    owners = (f.name for f in wire.source.frames if f.role == "subgraph")
                    origin = ".".join([*owners, origin])
                box.taps.append(f"{branch.label}: {origin}" if branch.label else origin)
                box.tapped.append(branch.links)
                wire.branches.remove(branch)
    scene.wires = [wire for wire in scene.wires if wire.branches]
