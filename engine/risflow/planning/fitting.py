"""Whether a type fits the place of a block or a group, by itself or inside a part."""

import re
from contextlib import suppress
from typing import Any, NamedTuple, cast

import networkx as nx

from ..core.block import Block, is_builtin
from ..core.parameters import convert, fields_of
from ..errors import InputError, unknown
from ..graph import editing
from ..graph.composite import is_composite
from ..graph.expressions import Scope
from ..graph.groups import is_replaced, members_of
from ..graph.locate import prebuilt, resolve_type, type_name
from ..graph.model import End, Graph, NodeType
from .formulas import is_formula
from .groups import offered_by, replace_group, with_group_replaced
from .wiring import drop_replaced_edges, joined

Entry = dict[str, Any]


class MisfitError(InputError):
    """A type cannot take a block's place. ``old`` is the type that stands there."""

    def __init__(self, message: str, path: str = "", old: NodeType | None = None) -> None:
        super().__init__(message)
        self.path, self.old = path, old


class Fit(NamedTuple):
    """The entry to put in a block's place, and what the user should know about that."""

    entry: Entry
    notices: list[str]
    inherited: Entry
    """The graph's values that a block instance takes on, in place of its own defaults."""


def _misfits(graph: Graph, name: str, entry: Entry) -> tuple[list[str], list[str]]:
    """Which ports differ if the block takes the entry's type, and which inputs it would do without.

    A wire that names a further input may go. The main input and feedback must stay.
    """
    try:
        inputs = editing.input_names(new := resolve_type(graph, entry["type"]))
    except InputError as error:
        return [str(error)], []
    main = editing.input_names(_type_at(graph, name))[:1]
    edges = [edge for *_, edge in graph.in_edges(name, data=True)]
    lost = [edge for edge in edges if edge.get("input") not in (None, *inputs)]
    needed = (edge for edge in lost if edge.get("loop") or edge["input"] in main)
    problems = [f'it has no input "{edge["input"]}".' for edge in needed]
    if is_formula(new) or (is_composite(new) and not inputs):
        problems, lost = [], []  # The one names its inputs itself, and the other makes them.
    elif edges and not inputs:
        problems = problems or ["it has no inputs."]
    trial = graph.copy()
    has_own_ports = is_formula(new) or is_composite(new)
    editing.put_block(trial, name, entry if has_own_ports else {"type": entry["type"]}, {})
    known = {fault.message for fault in joined(graph).faults}
    fresh = (fault.message for fault in joined(trial).faults if fault.message not in known)
    if name in graph.groups and (circular := _circular_inputs(trial, name)):
        problems.append(
            f"its own outputs lead to its input {circular[0]}. In a graph file, make that wire the "
            "feedback of a loop."
        )
    problems += [text.split("\n")[0] for text in fresh if "needs the parameter" not in text]
    return problems, [edge["input"] for edge in lost]


def _circular_inputs(graph: Graph, name: str) -> list[str]:
    """The inputs of a block that depend on its outputs without any feedback edge between."""
    links = [link for link in joined(graph).links if not link.loop]
    forward = nx.DiGraph((link.source, link.target) for link in links)
    after = nx.descendants(forward, name) if name in forward else set()
    return [link.input for link in links if link.target == name and link.source in after]


def _type_at(graph: Graph, name: str) -> NodeType:
    """A block of an unknown type counts as one without ports, so that it can be swapped."""
    try:
        return resolve_type(graph, graph.nodes[name]["type"])
    except InputError:
        return Graph()


def _inside(graph: Graph, place: str, entry: Entry) -> Graph:
    """The sub-graph of ``place``, with the entry's type at those blocks. Parameters pass on."""
    ends = [End.parse(text) for text in place.split(",")]
    part, blocks = ends[0].block, [end.port or "" for end in ends]
    outer, inner = resolve_type(graph, part), resolve_type(graph, entry["type"])
    if isinstance(outer, type) or not set(blocks) <= set(outer):
        raise InputError(f'"swap_into" takes a sub-graph and one of its blocks, unlike "{place}".')
    plain = str | int | float | tuple | None
    defaults = {k: f.default for k, f in fields_of(inner).items() if isinstance(f.default, plain)}
    defaults = defaults if isinstance(inner, type) else inner.params
    passed = dict.fromkeys(entry.keys() & editing.parameter_names(inner)) | defaults
    outer = outer.copy()
    outer.name, outer.params = f"{type_name(inner)}_in_{part}", passed | outer.params
    for block in blocks:
        editing.put_block(outer, block, {"type": inner} | {key: f"${key}" for key in passed}, {})
    return outer


def swapped_name(name: str) -> str:
    """The type that was asked for, from the name of the part that ``_inside`` has made for it."""
    inner, _, part = name.rpartition("_in_")
    return inner if inner and part in prebuilt("parts") else name


def _place_inside(graph: Graph, name: str, old: NodeType) -> str:
    """Where a type goes that cannot replace a block whole, by its type or its preset's."""
    if not isinstance(old, type) and old.swap_into:
        return old.swap_into
    preset = str(graph.presets.get(name, {}).get("type"))
    is_part = preset in graph.subgraphs or preset in prebuilt("parts")
    return cast(Graph, resolve_type(graph, preset)).swap_into if is_part else ""


def try_fit(graph: Graph, path: str, entry: Entry) -> Fit:
    """Raise unless the block or group at ``path`` can take the entry's type."""
    is_instance, entry = isinstance(entry["type"], Block), editing.spelled_out(entry)
    *outer, name = path.split(".")
    written = entry["type"]
    graph = with_group_replaced(graph, path.partition(".")[0])
    for part in outer:
        found = resolve_type(graph, graph.nodes[part]["type"]) if part in graph else None
        if is_composite(found):
            raise InputError(f"cannot swap {path}: {part} makes its blocks from its parameters.")
        if found is None or isinstance(found, type):
            raise InputError(f'cannot swap {path}: "{part}" is not a sub-graph here.')
        graph, written = found, editing.for_subgraph(graph, {"type": written})["type"]
    if name not in graph:
        raise InputError(f"cannot swap {path}: {unknown('block', name, [*graph, *graph.groups])}")
    old, label = _type_at(graph, name), type_name(written)
    plain, entry = entry, editing.with_preset(graph, name, entry)
    is_preset = entry.keys() > plain.keys()
    problems, unused = _misfits(graph, name, entry | {"type": written})
    asked = written
    if (
        problems
        and "unknown type" not in problems[0]
        and (place := _place_inside(graph, name, old))
    ):
        wrapped = _inside(graph, place, entry | {"type": written})
        inside, unused = _misfits(graph, name, {"type": wrapped})
        problems = min(problems, inside, key=len)  # Tell of the place that it was meant for.
        entry, written = entry | {"type": wrapped}, wrapped
    if problems:
        lines = "".join(f"\n  {problem}" for problem in dict.fromkeys(problems))
        raise MisfitError(f"cannot swap {path} for {label}:{lines}", path, old)
    params, new = graph.nodes[name]["params"], resolve_type(graph, written)
    offered = graph.groups.get(name, {}).get("params", {})
    entry = {k: v for k, v in editing.kept_by_swap(offered, new).items() if k not in params} | entry
    dropped = _unusual(graph, params, old).keys() - editing.kept_by_swap(params, new).keys()
    dropped -= {key for key in offered if params.get(key) == offered[key]}
    if is_preset:  # It states them in its own way.
        dropped = set()
    lost = {"input": unused, "parameter": sorted(dropped)}
    notices = [
        f"{path}: {label} does without the {what}{'s' * (len(names) > 1)} {', '.join(names)}."
        for what, names in lost.items()
        if names
    ]
    kept = {key: params[key] for key in editing.kept_by_swap(params, new) if key not in entry}
    kept = {key: value for key, value in kept.items() if key not in offered}
    inherited = _unusual(graph, kept, new) if is_instance else {}
    if inherited:
        values = ", ".join(f"{key} = {value}" for key, value in inherited.items())
        notices.append(f"{path}: {label} keeps the graph's {values}. Give your own to change that.")
    if name in graph.groups and isinstance(cls := resolve_type(graph, asked), type):
        given = ({} if isinstance(new, type) else new.params) | params | entry
        notices += _overridden(graph, f"{path}: {label}", cls, given, plain)
    return Fit(entry, notices, inherited)


def _overridden(graph: Graph, who: str, cls: type[Block], given: Entry, own: Entry) -> list[str]:
    """A notice of the parameters of a user's type that get a value because of their names."""
    library = {
        key
        for base in cls.__mro__
        if is_builtin(base)
        for key in vars(base).get("__annotations__", ())
    }
    theirs = fields_of(cls).keys() - library - own.keys()
    found = _unusual(graph, {key: given[key] for key in given if key in theirs}, cls)
    values = ", ".join(f"{key} = {value}" for key, value in found.items())
    return [f"{who} gets {values} from the graph, which uses the same names."] * bool(found)


def refitted(graph: Graph, name: str, entry: Entry) -> Entry:
    """A type that a file gives to a replaced group, or to a block inside its preset's part."""
    is_inside = bool(_place_inside(graph, name, Graph())) and not isinstance(
        _type_at(graph, name), type
    )
    if not (is_inside or is_replaced(graph, name)) or entry["type"] is None:
        return entry
    return try_fit(graph, name, entry).entry


def settle(graph: Graph, name: str) -> None:
    """Where a file has given a type to a group, or to a block with a preset, do as a swap would."""
    if members_of(graph, name):
        _stand_in(graph, name)
    elif (place := _place_inside(graph, name, Graph())) and (faults := joined(graph).faults):
        node, trial = graph.nodes[name], graph.copy()
        wrapped = {"type": _inside(graph, place, {"type": node["type"], **node["params"]})}
        editing.put_block(trial, name, wrapped, {})
        if len(joined(trial).faults) < len(faults):
            editing.put_block(graph, name, wrapped, node["places"])


def _stand_in(graph: Graph, name: str) -> None:
    """Let a block replace the group of its name, unless all its needed inputs are connected."""
    lacks = re.compile(rf"{name}\.\S+ \(.*\) is not connected")
    if not any(lacks.match(f.message) for f in joined(graph).faults):
        return
    node = graph.nodes[name]
    own = [*graph.in_edges(name, data=True), *graph.out_edges(name, data=True)]
    graph.remove_node(name)
    lost = lost_settings(graph, name)
    replace_group(graph, name)
    fed_back = {edge["input"] for _, target, edge in own if target == name and edge["loop"]}
    inward = graph.in_edges(name, keys=True, data=True)
    graph.remove_edges_from([key for *key, edge in inward if edge["input"] in fed_back])
    for edge in graph.edges.values():
        edge["rank"] = -1
    graph.add_edges_from((source, target, edge | {"rank": 0}) for source, target, edge in own)
    fit = try_fit(graph, name, editing.entry_of(node))
    graph._doubts = [*graph._doubts, *fit.notices, *lost]
    editing.put_block(graph, name, fit.entry, node["places"])
    drop_replaced_edges(graph)


def lost_settings(graph: Graph, name: str) -> list[str]:
    """Notices of values for a group, or for its blocks, that cannot reach a new type."""
    group, members, offered = graph.groups[name], members_of(graph, name), offered_by(graph, name)
    changed = (key.partition(".") for key in graph._overlaid)
    lost = [
        f"{block}.{key}"
        for block, _, key in changed
        if block in members
        and repr(offered.get(key)) != repr(graph.nodes[block]["params"].get(key))
    ]
    notices = [f"{name}: the new type does without {', '.join(lost)}."] * bool(lost)
    known = editing.parameter_names(resolve_type(graph, group["type"]))
    doubts = (unknown("parameter", key, known) for key in group["params"] if key not in known)
    return notices + [f"The group {name}: {text}" for text in doubts if "Did you mean" in text]


def _unusual(graph: Graph, params: Entry, found: NodeType) -> Entry:
    """Those of a block's parameters that do not have their type's default, or that are swept."""
    fields = fields_of(found)
    defaults = (
        {k: f.default for k, f in fields.items()} if isinstance(found, type) else found.params
    )
    unusual = {}
    for key, written in params.items():
        with suppress(ValueError):  # The check reports a faulty value.
            value, read = Scope(graph.params).traced(written)
            typed = convert(found, {key: value})[key] if key in fields else value
            if read & set(graph.sweep):
                unusual[key] = written
            elif repr(typed) != repr(defaults.get(key)):
                unusual[key] = value
    return unusual
