"""Refuse a batch that cannot fit into memory, before anything runs."""

import os

from .. import limits
from ..errors import Fault, GraphError
from ..graph.model import Graph
from ..planning.flat import FlatGraph
from ..planning.steps import Plan, walk


def limit_memory(plan: Plan, flat: FlatGraph, batch: int, graph: Graph) -> None:
    """The wires have a fixed limit. With the hungriest block, they must fit this machine."""
    needed, most, where = plan.frame_bytes * batch, limits.BATCH_BYTES, ""
    if needed <= most:
        nodes = {step.name: flat.nodes.get(step.name) for step in walk(plan.steps)}
        inside = [
            (node.block.workspace_bytes(node.sizes, batch), name)
            for name, node in nodes.items()
            if node and node.block and node.sizes
        ]
        extra, name = max(inside, default=(0, ""))
        needed, most, where = needed + extra, max(most, _physical_memory()), f" in {name}"
    if needed > most:
        advice = ' or "batch"' * (needed // batch <= most)
        message = (
            f"a batch of {batch} frame{'s' * (batch > 1)} would need about {needed >> 30:,} GB"
            f"{where}, above the limit of {most >> 30} GB. Lower the sizes{advice}."
        )
        raise GraphError([Fault(graph._places.get(("run", "batch")), message)])


def _physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if os.name == "posix" else 0
