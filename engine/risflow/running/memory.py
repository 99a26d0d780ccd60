"""Refuse a batch that cannot fit into memory, before anything runs, and name what to lower."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from .. import limits
from ..core.block import Block
from ..errors import Fault, GraphError, InputError, Place, notices_only_if
from ..graph import editing
from ..graph.locate import is_users
from ..graph.model import Graph
from ..planning.flat import FlatGraph
from ..planning.planner import Planner
from ..planning.steps import Plan, walk

_MOST_SUSPECTS = 6


class _Need(NamedTuple):
    """The bytes of a batch, their limit, and the block that takes the most inside, if it counts."""

    size: int
    limit: int
    block: str = ""


def _need(plan: Plan, flat: FlatGraph, batch: int) -> _Need:
    """The wires have a fixed limit. With the hungriest block, they must fit this machine."""
    if (wires := plan.frame_bytes * batch) > limits.BATCH_BYTES:
        return _Need(wires, limits.BATCH_BYTES)
    nodes = {step.name: flat.nodes.get(step.name) for step in walk(plan.steps)}
    inside = [
        (_inside(node.block, node.sizes, batch), name)
        for name, node in nodes.items()
        if node and node.block and node.sizes is not None
    ]
    extra, name = max(inside, default=(0, ""))
    return _Need(wires + extra, max(limits.BATCH_BYTES, _physical_memory()), name)


def _inside(block: Block, sizes: Mapping[str, int], batch: int) -> int:
    with suppress(*[KeyError] * (not sizes)):  # A source has no sizes, and was once not asked.
        return block.workspace_bytes(sizes, batch)
    return 0


def limit_memory(
    plan: Plan, flat: FlatGraph, batch: int, graph_of_case: Callable[[], Graph]
) -> None:
    size, limit, block = _need(plan, flat, batch)
    if size <= limit:
        return
    graph = graph_of_case()
    name, place = _culprit(graph, flat, batch, size)
    advice = ', or "batch"' * (_need(plan, flat, 1).size <= limit)
    if advice and is_users(own := graph._places.get(("run", "batch"))):
        place = own or place
    message = (
        f"a batch of {batch} frame{'s' * (batch > 1)} would need about {size >> 30:,} GB"
        f"{f' in {block}' * bool(block)}, above the limit of {limit >> 30} GB. "
        f"Lower {name}{advice}."
    )
    raise GraphError([Fault(place if is_users(place) else None, message)])


@notices_only_if(lambda _: False)
def _culprit(graph: Graph, flat: FlatGraph, batch: int, size: int) -> tuple[str, Place | None]:
    """Of the largest whole numbers that are written, the one whose lowering saves the most."""
    written = {name: (v, graph._places.get(("params", name))) for name, v in graph.params.items()}
    for block, node in graph.nodes.items():
        places = node.get("places", {})
        written |= {f"{block}.{k}": (v, places.get(k)) for k, v in node["params"].items()}
    counts = {k: n for k, (value, _) in written.items() if (n := _count(value)) > 1}
    needs = {}
    for name in sorted(counts, key=counts.__getitem__, reverse=True)[:_MOST_SUSPECTS]:
        value, trial = written[name][0], graph.copy()
        # A quarter keeps a square a square.
        smaller = (
            [max(n // 2, 1) for n in value]
            if isinstance(value, list)
            else max(counts[name] // 4, 1)
        )
        with suppress(InputError):
            editing.set_value(trial, name, smaller)
            planner = Planner(trial)
            needs[name] = _need(planner.plan(), planner.flat, batch).size
    if not needs or min(needs.values()) >= size:
        return "the sizes", graph._places.get(("run", "batch"))
    name = min(needs, key=needs.__getitem__)
    value, place = written[name]
    return (
        f"{name}, which is {value if isinstance(value, list) else counts[name]}",
        graph._places.get(("sweep", name)) if name in graph.sweep else place,
    )


def _count(value: object) -> int:
    """What a value may count, as 16 or [4, 4] do. Others are 0."""
    numbers: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(n, int | float) and n % 1 == 0 for n in numbers):
        return 0
    return int(math.prod(numbers))


def _physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if os.name == "posix" else 0
