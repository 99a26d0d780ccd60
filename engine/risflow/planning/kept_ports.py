"""When a block takes a new type, its wires stay on the ports of the same names."""

from collections.abc import Callable

from ..graph import editing
from ..graph.locate import resolve_type
from ..graph.model import End, Graph, NodeType
from .wiring import joined, ports_of


def keep_ports(graph: Graph, name: str, written: object) -> None:
    """Name the ports of those wires of a block that the type ``written`` would move."""
    old, new = resolve_type(graph, graph.nodes[name]["type"]), resolve_type(graph, written)
    inputs, outputs = _moved(old, new, editing.input_names), _moved(old, new, editing.output_names)
    _follow_main_output(graph, name, old, new)
    if not inputs and not outputs:
        return
    was, now, meant = ports_of(old), ports_of(new), joined(graph).ports_meant

    def keep(edge: dict[str, object], side: str, port: str | None, moved: set[str]) -> None:
        ports = [getattr(declared, f"{side}s").get(port) for declared in (was, now)]
        same_kind = all(ports) and set(ports[0].kinds) & set(ports[1].kinds)
        if port in moved and same_kind and not edge.get(side):
            edge[side] = edge[f"kept_{side}"] = port

    for *key, edge in graph.in_edges(name, keys=True, data=True):
        keep(edge, "input", meant.get(tuple(key)), inputs)
    first = next(iter(was.outputs), None)
    for *_, edge in graph.out_edges(name, data=True):
        keep(edge, "output", first, outputs)
    for exposed, end in graph.outputs.items():
        if end == End(name) and first in outputs:
            graph.outputs[exposed] = End(name, first)


def _follow_main_output(graph: Graph, name: str, old: NodeType, new: NodeType) -> None:
    """A type with one output of the right kind may call it what it likes, as a function does."""
    was, now = editing.output_names(old)[:1], editing.output_names(new)
    named = [edge for *_, edge in graph.out_edges(name, data=True) if edge.get("output") in was]
    if named and len(now) == 1 and now[0] not in editing.output_names(old):
        first, only = ports_of(old).outputs[was[0]], ports_of(new).outputs.get(now[0])
        for edge in named if only and set(first.kinds) & set(only.kinds) else ():
            edge["output"] = None


def _moved(old: NodeType, new: NodeType, names_of: Callable[[NodeType], list[str]]) -> set[str]:
    """The ports of both types that another port precedes only in the new one."""
    was, now = names_of(old), names_of(new)
    shared = set(was) & set(now)
    return {name for name in shared if set(now[: now.index(name)]) - set(was[: was.index(name)])}
