"""The edits from which graphs are made. Files, variants, options and Python all use these."""

import dataclasses
from itertools import pairwise
from typing import Any

from ..core.block import Block
from ..core.declaration import declaration
from ..core.parameters import fields_of
from ..errors import InputError, Place, unknown
from .composite import is_composite, require_path, value_at, with_value
from .locate import resolve_type, type_name
from .model import LOOP_SETTINGS, NAME, OPTIONS, End, Graph, NodeType
from .paths import absolute_paths


def require_name(name: object, what: str) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise InputError(f"a {what} name has letters, digits and _ only, unlike {name!r:.40}.")


def copied(value: Any) -> Any:
    """A copy of written data in which an alias is a value of its own."""
    if isinstance(value, dict):
        return {key: copied(item) for key, item in value.items()}
    return list(map(copied, value)) if isinstance(value, list) else value


def parameter_names(found: NodeType) -> list[str]:
    return list(fields_of(found) if isinstance(found, type) else found.params)


def kept_by_swap(entry: dict[str, Any], new: NodeType) -> dict[str, Any]:
    """What a block keeps of its entry when it takes a new type: shared parameters, and options."""
    names = {*parameter_names(new), *OPTIONS}
    return {key: value for key, value in entry.items() if key in names}


def input_names(found: NodeType) -> list[str]:
    return list(declaration(found).inputs if isinstance(found, type) else found.inputs)


def output_names(found: NodeType) -> list[str]:
    return list(declaration(found).outputs if isinstance(found, type) else found.outputs)


def entry_of(node: dict[str, Any]) -> dict[str, Any]:
    """A block's type, parameters and options, as the entry that would make it again."""
    return {"type": node["type"], **node["params"], **node["options"]}


def spelled_out(entry: object) -> dict[str, Any]:
    """A block's entry as a type and parameters, also where it is a bare type or a block."""
    entry = entry if isinstance(entry, dict) else {"type": entry}
    if not isinstance(block := entry.get("type"), Block):
        return entry
    given = absolute_paths(vars(block).get("_given", {}), None)
    return {"type": None} | given | entry | {"type": type(block)}


def put_block(
    graph: Graph, name: str, entry: dict[str, Any], places: dict[str, Place | None]
) -> None:
    """Add a block, or change one. A new type keeps the parameters and inputs that it shares."""
    if _leads_into_parameters(graph, name):
        for key, value in entry.items():
            _put_inside(graph, f"{name}.{key}", value, places.get(key))
        return None
    if "." in name:
        inner, rest = _open_subgraph(graph, name)
        return put_block(inner, rest, for_subgraph(graph, entry), places)
    require_name(name, "block")
    entry = with_preset(graph, name, spelled_out(entry))
    if name not in graph:
        if "type" not in entry:
            raise InputError(f'{name}: a new block needs a "type". {unknown("block", name, graph)}')
        graph.add_node(name, type=entry["type"], params={}, options={}, places={})
    elif "type" in entry:
        _change_type(graph, name, entry["type"])
    node = graph.nodes[name]
    for key, value in entry.items():
        if key != "type":
            node["options" if key in OPTIONS else "params"][key] = value
        node["places"][key] = places.get(key)
    return None


def _leads_into_parameters(graph: Graph, path: str) -> bool:
    """Whether a path such as ``links.direct`` begins at a ``Composite``."""
    name, _, rest = path.partition(".")
    if not rest or name not in graph:
        return False
    try:
        return is_composite(resolve_type(graph, graph.nodes[name]["type"]))
    except InputError:
        return False


def _put_inside(graph: Graph, path: str, value: object, place: Place | None) -> None:
    name, key, *keys = path.split(".")
    node = graph.nodes[name]
    require_path(name, resolve_type(graph, node["type"]), [key, *keys])
    node["params"][key] = with_value(node["params"].get(key), keys, value, f"{name}.{key}")
    node["places"][key] = place or node["places"].get(key)


def for_subgraph(outer: Graph, entry: dict[str, Any]) -> dict[str, Any]:
    """An entry for a block inside a sub-graph, whose paths and type name are ``outer``'s."""
    entry = absolute_paths(entry, outer._folder) if outer._folder else entry
    if isinstance(name := entry.get("type"), str):
        return entry | {"type": outer.subgraphs.get(name, name)}
    return entry


def with_preset(graph: Graph, name: str, entry: dict[str, Any]) -> dict[str, Any]:
    """A new type starts from the graph's preset, unless the entry gives one of its values."""
    preset = graph.presets.get(name, {})
    if name not in graph or entry.keys() & preset.keys() != {"type"}:
        return entry
    old, new = type_name(graph.nodes[name]["type"]), type_name(entry["type"])
    return {**preset, **entry} if old != new == preset["type"] else entry


def _change_type(graph: Graph, name: str, written: object) -> None:
    node = graph.nodes[name]
    try:
        old, new = resolve_type(graph, node["type"]), resolve_type(graph, written)
    except InputError:
        node["type"] = written  # The check reports an unknown type, beside every other fault.
        return
    graph._keep_ports(name, written)
    for side, edges in (("input", graph.in_edges), ("output", graph.out_edges)):
        ports = (input_names if side == "input" else output_names)(new)
        for *_, edge in edges(name, data=True):
            if edge.get(f"kept_{side}", "") not in ("", *ports):  # Only an earlier swap named it.
                edge[side] = None
    node["type"], node["params"] = written, kept_by_swap(node["params"], new)
    gone = set(input_names(old)) - set(input_names(new))
    for source, _, key, edge in list(graph.in_edges(name, keys=True, data=True)):
        if edge.get("input") in gone or not input_names(new):
            graph.remove_edge(source, name, key)


def _open_subgraph(graph: Graph, path: str) -> tuple[Graph, str]:
    """Give the first block of ``path`` its own copy of its sub-graph, to be edited."""
    name, _, rest = path.partition(".")
    if name not in graph:
        raise InputError(unknown("block", name, graph))
    found = resolve_type(graph, graph.nodes[name]["type"])
    if isinstance(found, type):
        raise InputError(f'{name} is not a sub-graph, so it holds no "{rest}".')
    inner = graph.nodes[name]["type"] = found.copy()
    return inner, rest


def remove_block(graph: Graph, name: str) -> None:
    """Remove a block with its connections, and any stop rule that reads it."""
    if _leads_into_parameters(graph, name):
        return _put_inside(graph, name, None, None)
    if "." in name:
        return remove_block(*_open_subgraph(graph, name))
    if name not in graph:
        raise InputError(unknown("block", name, graph))
    graph.remove_node(name)
    for key, loop in graph.loops.items():
        if isinstance(loop.until, str) and loop.until.split(".")[0] == name:
            graph.loops[key] = dataclasses.replace(loop, until=None)
    graph.inputs = {k: [end for end in v if end.block != name] for k, v in graph.inputs.items()}
    return None


def remove_feedback(graph: Graph, loop: str) -> None:
    graph.remove_edges_from([key for key, edge in graph.edges.items() if edge.get("loop") == loop])


def remove_loop(graph: Graph, name: str) -> None:
    if graph.loops.pop(name, None) is None:
        raise InputError(unknown("loop", name, graph.loops))
    remove_feedback(graph, name)
    for node in graph.nodes.values():
        if node["options"].get("each_iteration") == name:
            del node["options"]["each_iteration"]


def read_chain(graph: Graph | None, chain: object) -> list[tuple[End, End]]:
    """The connections in ``"a -> b.port"``, ``"a -> b -> c"`` or ``"a -> b.x, c.y"``.

    With a ``graph``, the blocks must exist in it.
    """
    stages = chain.replace("\u2192", "->").split("->") if isinstance(chain, str) else []
    if len(stages) < 2:
        raise InputError(f'a connection reads "block.port -> block.port", not {chain!r:.60}.')
    *path, last = stages
    ends = [End.parse(text.strip()) for text in path]
    targets = [End.parse(text.strip()) for text in last.split(",")]
    for end in ends + targets:
        if graph is not None and end.block not in graph:
            raise InputError(f'in "{chain}": {unknown("block", end.block, graph)}')
    for end in ends[1:]:
        if end.port:
            raise InputError(f'"{end}" may be an input or an output here. Split the chain at it.')
    return [*pairwise(ends), *((ends[-1], target) for target in targets)]


def add_connection(
    graph: Graph, source: End, target: End, loop: str | None, place: Place | None
) -> None:
    attributes = {"output": source.port, "input": target.port, "loop": loop, "place": place}
    graph.add_edge(source.block, target.block, **attributes)


def disconnect(graph: Graph, text: object) -> None:
    """Remove the connections ``"a -> b"``, or all those into ``"b"`` or ``"b.port"``."""
    is_chain = isinstance(text, str) and "->" in text
    for source, target in read_chain(graph, text) if is_chain else [(None, End.parse(text))]:
        edges = graph.in_edges([target.block], keys=True, data=True)
        found = [
            (start, end, key)
            for start, end, key, edge in edges
            if target.port in (None, edge.get("input"))
            and (source is None or source in (End(start), End(start, edge.get("output"))))
        ]
        if not found:
            raise InputError(f'no connection is written as "{text}".')
        graph.remove_edges_from(found)


def written_value(graph: Graph, name: str) -> list[Any]:
    """What ``set_value`` would replace, in a list that is empty if there is nothing."""
    owner, _, rest = name.partition(".")
    if not rest:
        return [graph.params[name]] if name in graph.params else []
    if owner not in graph:
        return [graph.loops[owner].iterations] if owner in graph.loops else []
    node = graph.nodes[owner]
    if "." in rest:
        inner = resolve_type(graph, node["type"])
        if is_composite(inner):
            return value_at(node["params"], rest.split("."))
        return [] if isinstance(inner, type) else written_value(inner, rest)
    entry = node["params"] | node["options"] | {"type": type_name(node["type"])}
    return [entry[rest]] if rest in entry else []


def has_parameter(graph: Graph, name: str) -> bool:
    """Whether ``block.parameter`` or a loop's setting exists, written or not."""
    owner, _, rest = name.partition(".")
    if owner not in graph:
        return owner in graph.loops
    try:
        found = resolve_type(graph, graph.nodes[owner]["type"])
    except InputError:
        return True  # The check reports the type.
    if "." in rest and is_composite(found):
        return rest.partition(".")[0] in parameter_names(found)
    if "." in rest:
        return not isinstance(found, type) and has_parameter(found, rest)
    return rest in ("type", *OPTIONS, *parameter_names(found))


def set_value(graph: Graph, name: str, value: object) -> None:
    """Set a graph parameter, ``block.parameter`` or a loop's limit or signal, at any depth."""
    owner, _, rest = name.partition(".")
    if not rest:
        if name not in graph.params:
            raise InputError(unknown("graph parameter", name, graph.params))
        graph.params[name] = value
    elif owner in graph.loops and owner not in graph:
        if rest not in LOOP_SETTINGS:
            raise InputError(f"{owner}: {unknown('loop setting', rest, LOOP_SETTINGS)}")
        changes: dict[str, Any] = {rest: value}
        graph.loops[owner] = dataclasses.replace(graph.loops[owner], **changes)
    elif "." in rest and _leads_into_parameters(graph, name):
        _put_inside(graph, name, value, None)
    elif "." in rest:
        inner, key = _open_subgraph(graph, name)[0], rest.rpartition(".")[2]
        set_value(inner, rest, for_subgraph(graph, {key: value})[key])
    elif owner in graph:
        put_block(graph, owner, {rest: value}, {rest: graph.nodes[owner]["places"].get("type")})
    else:
        raise InputError(unknown("block", owner, [*graph, *graph.loops]))
