"""Replace a block by one of another type, if its ports fit: in a graph, or in its variants."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

import networkx as nx

from ..core.block import Block, is_builtin
from ..core.parameters import convert, fields_of
from ..errors import InputError, unknown
from ..graph import editing
from ..graph.composite import is_composite
from ..graph.expressions import Scope
from ..graph.groups import is_open, members_of
from ..graph.locate import prebuilt, resolve_type, type_name
from ..graph.model import End, Graph, NodeType
from ..graph.patch import listed
from ..graph.paths import absolute_paths
from ..graph.variants import (
    hidden_name,
    parents_of,
    patches_of,
    put_variant,
    restored_groups,
    shown_variants,
    variant_of,
)
from .formulas import is_formula
from .groups import replace_group
from .planner import metrics_of
from .wiring import drop_replaced_edges, joined

Entry = dict[str, Any]


class MisfitError(InputError):
    """A type cannot take a block's place. ``old`` is the type that stands there."""

    def __init__(self, message: str, path: str = "", old: NodeType | None = None) -> None:
        super().__init__(message)
        self.path, self.old = path, old


class _Fit(NamedTuple):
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
    problems += [text.split("\n")[0] for text in fresh if "needs the parameter" not in text]
    return problems, [edge["input"] for edge in lost]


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


def _fit(graph: Graph, path: str, entry: Entry) -> _Fit:
    """Raise unless the block or group at ``path`` can take the entry's type."""
    is_instance, entry = isinstance(entry["type"], Block), editing.spelled_out(entry)
    *outer, name = path.split(".")
    written = entry["type"]
    if is_open(graph, first := path.partition(".")[0]):
        graph = graph.copy()
        replace_group(graph, first)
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
    if (
        problems
        and "unknown type" not in problems[0]
        and (place := _place_inside(graph, name, old))
    ):
        wrapped = _inside(graph, place, entry | {"type": written})
        problems, unused = _misfits(graph, name, {"type": wrapped})
        is_preset |= isinstance(old, type)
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
        dropped = {key for key in dropped if f"{name}.{key}" in graph._chosen}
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
    return _Fit(entry, notices, inherited)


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
    fit = _fit(graph, name, {"type": node["type"], **node["params"], **node["options"]})
    graph._doubts = [*graph._doubts, *fit.notices, *_lost_settings(graph, name)]
    replace_group(graph, name)
    editing.put_block(graph, name, fit.entry, node["places"])
    if own:
        for edge in graph.edges.values():
            edge["rank"] = -1
        graph.add_edges_from((source, target, edge | {"rank": 0}) for source, target, edge in own)
        drop_replaced_edges(graph)


def _lost_settings(graph: Graph, group: str) -> list[str]:
    """A notice of the values that the user has given to the blocks of a group."""
    members = members_of(graph, group)
    lost = [key for key in graph._overlaid if key.partition(".")[0] in members]
    return [f"{group}: the new type does without {', '.join(lost)}."] * bool(lost)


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


def swap(graph: Graph, path: str, entry: Entry, variants: Sequence[str] = ()) -> list[str]:
    """Change the graph itself, so that variants which define the block keep theirs. Give notices.

    The swap goes into variants instead if only they have the block, if it fits only the chosen
    ``variants``, or if the one that is chosen would undo it.
    """
    first = path.partition(".")[0]
    chosen = [name for name in variants if name in graph.variants]
    undone = len(chosen) == 1 and any(
        _defines(graph, patch, path, entry) for patch in patches_of(graph, chosen[0]).values()
    )
    if is_open(graph, first) and len(chosen) == 1:
        trial = graph.copy()
        replace_group(trial, first)
        undone = first in restored_groups(trial, chosen[0])
    elif first in graph.groups and len(chosen) == 1:
        undone |= first in restored_groups(graph, chosen[0])
    if _has(graph, first) and not undone:
        try:
            return _swap_in_graph(graph, path, entry)
        except MisfitError:
            if not chosen:
                raise
    holders = [name for name in chosen or graph.variants if _has(variant_of(graph, name), first)]
    # A variant that extends another of these follows it, unless it defines the block itself.
    roots = [name for name in holders if patches_of(graph, name).keys() & holders == {name}]
    if not roots:
        return _swap_in_graph(graph, path, entry)
    fits = {name: _fit(variant_of(graph, name), path, entry) for name in roots}
    followers = [
        name
        for name in holders
        if not any(
            _defines(graph, patch, path, entry)
            for parent, patch in patches_of(graph, name).items()
            if parent in holders and parent not in roots
        )
    ]
    for name, fit in fits.items():
        label = f"{graph.variants[name].get('label', name)}, {_label(entry['type'])}"
        put_variant(graph, name, {"extends": name, "label": label, "blocks": {path: fit.entry}})
    graph._swapped_in[path] = followers
    return [notice for fit in fits.values() for notice in fit.notices]


def _has(graph: Graph, name: str) -> bool:
    return name in graph or is_open(graph, name)


def _defines(graph: Graph, patch: Entry, path: str, new: Entry) -> bool:
    """Whether a variant gives the block a type, or settings or wires that only its old type has."""
    if any(str(name).startswith(f"{path}.") for name in patch.get("loops") or ()):
        return True
    blocks = patch.get("blocks")
    if not isinstance(blocks, dict):
        return False
    own = editing.spelled_out(blocks.get(path) or {})
    try:
        found = resolve_type(graph, editing.spelled_out(new)["type"])
    except InputError:
        return False
    reaches_inside = any(name.startswith(f"{path}.") for name in blocks)
    wires = (str(text) for key in ("disconnect", "connections") for text, _ in listed(patch, key))
    inputs = {
        port for text in wires for port in re.findall(rf"->.*\b{re.escape(path)}\.(\w+)", text)
    }
    if is_composite(found) and inputs - set(editing.input_names(found)):
        return True
    return reaches_inside or len(editing.kept_by_swap(own, found)) < len(own)


def _swap_in_graph(graph: Graph, path: str, entry: Entry) -> list[str]:
    fit, first = _fit(graph, path, entry), path.partition(".")[0]
    if is_open(graph, first):
        fit.notices.extend(_lost_settings(graph, first))
        replace_group(graph, first)
    before = graph.copy()
    editing.put_block(graph, path, fit.entry, {})
    graph._chosen[f"{path}.type"] = f"Swapping {path}"
    keepers = [n for n, patch in graph.variants.items() if _defines(graph, patch, path, entry)]
    for name in (name for name in shown_variants(graph) if name not in keepers):
        _label_swap(graph, name, path, type_name(editing.spelled_out(entry)["type"]))
    keepers = [name for name in keepers if first not in restored_groups(graph, name)]
    if keepers and path in before:
        # They start from the old block, with the parameters and wires that the swap has dropped.
        node, restore = before.nodes[path], hidden_name(graph, f"old_{path}")
        wires = [
            f"{End(source, edge.get('output'))} -> {End(path, edge.get('input'))}"
            for source, _, key, edge in before.in_edges(path, keys=True, data=True)
            if not graph.has_edge(source, path, key)
        ]
        old = {"type": node["type"], **node["params"]}
        graph.variants[restore] = {"blocks": {path: old}, "connections": wires}
        for name in keepers:
            patch = graph.variants[name]
            graph.variants[name] = patch | {"extends": [restore, *parents_of(patch)]}
    return fit.notices


def _label_swap(graph: Graph, variant: str, path: str, name: str) -> None:
    """Let a curve's label name the type that was swapped in, if that block counts for it."""
    with suppress(InputError):
        form, patch = variant_of(graph, variant), graph.variants[variant]
        key = f"{path}.type"
        is_swapped = editing.written_value(form, key) == editing.written_value(graph, key)
        if is_swapped and is_needed(form, path):
            label = re.sub(rf" \({re.escape(path)}: .*?\)", "", str(patch.get("label", variant)))
            graph.variants[variant] = patch | {"label": f"{label} ({path}: {Path(name).stem})"}


def is_needed(graph: Graph, path: str) -> bool:
    """Whether a metric depends on the block, sub-graph or group. In a faulty graph, any may."""
    flat, own = joined(graph), members_of(graph, path) if is_open(graph, path) else [path]
    uses = nx.DiGraph([("", metric.wire.rpartition(".")[0]) for metric in metrics_of(flat)])
    if flat.faults or not uses:
        return True
    uses.add_edges_from((link.target, link.source) for link in flat.links)
    for link in flat.links:
        if link.loop in flat.loops and (stop := flat.loops[link.loop].until):
            uses.add_edge(link.source, stop.block)
    starts = tuple(f"{name}." for name in own)
    running = nx.descendants(uses, "") & flat.nodes.keys()
    named = {other for name in running for other in flat.nodes[name].references.values()}
    return any(f"{name}.".startswith(starts) for name in running | named)


def add_comparison(
    graph: Graph, choices: Mapping[str, Sequence[object]], bases: Sequence[str]
) -> list[str]:
    """Add a variant for each of ``bases`` with each combination of types, to run. Give notices."""
    notices: list[str] = []
    missing = {name for path in choices if not _has(graph, name := path.partition(".")[0])}
    if not bases and missing:
        # Only variants have the block. The first of them stands in for the graph.
        bases = [name for name in shown_variants(graph) if missing <= set(variant_of(graph, name))]
        bases = bases[:1]
        notices += [f"The types are compared in the variant {name}." for name in bases]
    taken = {name for base in bases for name in patches_of(graph, base)}
    patches: dict[str, Any] = {}
    for base, types in itertools.product(bases or [""], itertools.product(*choices.values())):
        form, blocks = variant_of(graph, base) if base else graph, {}
        names = [base] * (len(bases) > 1)
        labels, former = names.copy(), names.copy()
        for path, block in zip(choices, types, strict=True):
            blocks[path], own, inherited = _fit(form, path, absolute_paths({"type": block}, None))
            names.append(_name(block, inherited))
            former.append(_name(block, {}))
            labels.append(_label(block, choices[path]))
            notices += own
        name = _numbered("+".join(names), {*taken, *patches})
        if former != names:
            graph._former_names["+".join(former)] = name
        patch: Entry = ({"extends": base} if base else {}) | {"blocks": blocks}
        if labels != names:
            used = {other.get("label", key) for key, other in patches.items()}
            patch["label"] = _numbered("+".join(labels), used)
        patches[name] = patch
    graph.variants |= patches
    graph.settings["variants"] = list(patches)
    return notices


def _numbered(name: str, taken: Collection[str]) -> str:
    numbered = (f"{name} #{n}" if n > 1 else name for n in itertools.count(1))
    return next(free for free in numbered if free not in taken)


def _name(block: object, inherited: Entry) -> str:
    """A variant's name, by which programs and stored runs find it. It states every parameter."""
    if not isinstance(block, Block):
        return Path(type_name(block)).stem
    if "_waiting" in vars(block) or is_composite(type(block)):
        return repr(block).replace("$", "")  # A list of variants may itself be an expression.
    name = _in_full(block)
    for key, value in inherited.items():
        name = name.replace(f"{key}={_in_full(getattr(block, key))}", f"{key}={value!r}")
    return re.sub(r" at 0x\w+>", ">", name)  # A function's address differs in each process.


def _in_full(value: object) -> str:
    """A block as ``dataclass`` would show it.

    A parameter that a type has gained since a release has ``repr=False``, and shows only if it is
    given. So it changes no name.
    """
    if type(value).__repr__ is not Block.__repr__ or not dataclasses.is_dataclass(value):
        return repr(value)
    shown = (
        f.name for f in dataclasses.fields(value) if f.repr or _is_new_and_given(value, f.name)
    )
    listed = ", ".join(f"{name}={_in_full(getattr(value, name))}" for name in shown)
    return f"{type(value).__qualname__}({listed})"


def _is_new_and_given(block: object, name: str) -> bool:
    return is_builtin(type(block)) and name in vars(block)["_given"]


def _label(block: object, rivals: Sequence[object] = ()) -> str:
    """A type, with the parameters that were given, except those that all of its rivals share."""
    if not isinstance(block, Block):
        return Path(type_name(block)).stem
    given = _given_as_text(block)
    alike = [_given_as_text(r) for r in rivals if type(r) is type(block) and r is not block]
    own = [text for text in given if not alike or any(text not in other for other in alike)]
    return type(block).__name__ + (f"({', '.join(own)})" if own else "")


def _given_as_text(block: object) -> list[str]:
    given = vars(block)["_given"].items()
    return [f"{key}={getattr(value, '__name__', value)}" for key, value in given]
