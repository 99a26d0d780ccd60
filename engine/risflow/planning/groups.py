"""Let one block take the place of a group, with the wires that cross the group's border."""

from typing import Any

from ..errors import InputError
from ..graph import editing
from ..graph.groups import is_open, members_of, ports_behind
from ..graph.locate import resolve_type
from ..graph.model import End, Graph
from .wiring import drop_replaced_edges, joined


def replace_group(graph: Graph, name: str) -> None:
    """Put the group's own ``type`` in the place of its blocks, and of the loops among them."""
    drop_replaced_edges(graph)
    group, members = graph.groups[name], members_of(graph, name)
    crossing = _crossing(graph, name)
    loops = [loop for loop in graph.loops if _lies_within(graph, loop, members)]
    offered = offered_by(graph, name)
    graph.groups[name] = group | {"params": offered, "restore": _restorer(graph, members, loops)}
    graph.remove_nodes_from(members)
    for loop in loops:
        del graph.loops[loop]
        for node in graph.nodes.values():
            if node["options"].get("each_iteration") == loop:
                node["options"]["each_iteration"] = name
    place = graph._places.get(("groups", name))
    params = editing.kept_by_swap(offered, resolve_type(graph, group["type"]))
    editing.put_block(graph, name, {"type": group["type"], **params}, {"type": place})
    for wire, written_at in crossing.items():
        editing.add_connection(graph, *wire, written_at)


def with_group_replaced(graph: Graph, name: str) -> Graph:
    """A copy after ``replace_group``, or the graph itself if it has no such blocks to replace."""
    if is_open(graph, name):
        graph = graph.copy()
        replace_group(graph, name)
    return graph


def offered_by(graph: Graph, name: str) -> dict[str, Any]:
    """The values for a new type: the group's ``params``, and those on which its blocks agree."""
    written = [item for b in members_of(graph, name) for item in graph.nodes[b]["params"].items()]
    last = dict(written)
    disputed = {key for key, value in written if repr(last[key]) != repr(value)}
    agreed = {key: value for key, value in last.items() if key not in disputed}
    given: dict[str, Any] = graph.groups[name]["params"]
    return agreed | given


def _crossing(graph: Graph, name: str) -> dict[tuple[End, End, str | None], Any]:
    """The wires into and out of a group, moved to its ports, each with its place."""
    flat, members, found = joined(graph), members_of(graph, name), {}
    inputs, outputs = (
        {end: End(name, port) for port, end in ports_behind(graph.groups[name], side)}
        for side in ("inputs", "outputs")
    )
    for key, edge in graph.edges.items():
        source, target = End(key[0], edge.get("output")), End(key[1], edge.get("input"))
        if (source.block in members) == (target.block in members):
            continue
        if target.block in members:
            port = inputs.get(End(target.block, target.port or flat.ports_meant.get(key)))
        else:
            known = editing.output_names(flat.types[key[0]]) if key[0] in flat.types else []
            port = outputs.get(End(source.block, source.port or next(iter(known), None)))
        if port is None:
            ports = ", ".join(map(str, [*inputs, *outputs]))
            raise InputError(
                f'cannot swap {name}: the wire "{source} -> {target}" needs one of the blocks that '
                f"it stands for.\n  A new {name} can take over only the wires at {ports}."
            )
        ends = (source, port) if target.block in members else (port, target)
        found[*ends, edge.get("loop")] = edge.get("place")
    return found


def _feedback(graph: Graph, loop: str | None) -> list[tuple[End, End]]:
    return [
        (End(source, edge.get("output")), End(target, edge.get("input")))
        for source, target, edge in graph.edges(data=True)
        if edge.get("loop") == loop
    ]


def _lies_within(graph: Graph, loop: str, members: list[str]) -> bool:
    ends = [end.block for pair in _feedback(graph, loop) for end in pair]
    return bool(ends) and set(ends) <= set(members)


def _restorer(graph: Graph, members: list[str], inner_loops: list[str]) -> dict[str, Any]:
    """The changes that bring a group's blocks back, with their wires and loops."""

    def touches(pair: tuple[End, End]) -> bool:
        return any(end.block in members for end in pair)

    def chains(pairs: list[tuple[End, End]]) -> list[str]:
        return [f"{source} -> {target}" for source, target in pairs]

    blocks, loops = {}, {}
    for name, node in graph.nodes.items():
        if name in members:
            blocks[name] = editing.entry_of(node)
        elif (watched := node["options"].get("each_iteration")) in inner_loops:
            blocks[name] = {"each_iteration": watched}
    for name, loop in graph.loops.items():
        if any(map(touches, pairs := _feedback(graph, name))):
            limits = {"iterations": loop.iterations, "until": loop.until}
            loops[name] = {"feedback": chains(pairs)} | (limits if name in inner_loops else {})
    wires = chains(list(filter(touches, _feedback(graph, None))))
    return {"blocks": blocks, "connections": wires, "loops": loops}
