"""Replace a block by one of another type, if its ports fit: in a graph, or in its variants."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import networkx as nx

from ..core.block import Block, is_builtin
from ..errors import InputError
from ..graph import editing
from ..graph.composite import is_composite
from ..graph.groups import is_open, members_of
from ..graph.locate import resolve_type, type_name
from ..graph.model import End, Graph
from ..graph.patch import listed
from ..graph.paths import absolute_paths
from ..graph.variants import (
    hidden_name,
    parents_of,
    patches_of,
    put_variant,
    restored_groups,
    shown_variants,
    usual_variants,
    variant_of,
)
from .fitting import Entry, MisfitError, lost_settings, try_fit
from .groups import replace_group, with_group_replaced
from .planner import metrics_of
from .wiring import joined


def swap(graph: Graph, path: str, entry: Entry, variants: Sequence[str] = ()) -> list[str]:
    """Change the graph itself, so that variants which define the block keep theirs. Give notices.

    The swap goes into variants instead if only they have the block, if it fits only the chosen
    ``variants`` or those in ``run``, or if the one that is chosen would undo it.
    """
    first = path.partition(".")[0]
    chosen = [name for name in variants if name in graph.variants]
    undone = len(chosen) == 1 and any(
        _defines(graph, patch, path, entry) for patch in patches_of(graph, chosen[0]).values()
    )
    if first in graph.groups and len(chosen) == 1:
        undone |= first in restored_groups(with_group_replaced(graph, first), chosen[0])
    if _has(graph, first) and not undone:
        try:
            return _swap_in_graph(graph, path, entry)
        except MisfitError:
            if not (chosen := chosen or _running_ones_that_fit(graph, path, entry)):
                raise
    unasked = {*shown_variants(graph)} - {*usual_variants(graph)}
    candidates = chosen or [name for name in graph.variants if name not in unasked]
    holders = [name for name in candidates if _has(variant_of(graph, name), first)]
    # A variant that extends another of these follows it, unless it defines the block itself.
    roots = [name for name in holders if patches_of(graph, name).keys() & holders == {name}]
    if not roots:
        return _swap_in_graph(graph, path, entry)
    fits = {name: try_fit(variant_of(graph, name), path, entry) for name in roots}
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


def _running_ones_that_fit(graph: Graph, path: str, entry: Entry) -> list[str]:
    """The variants that the graph's ``run`` names, if the type fits them all."""
    named = [str(name) for name, _ in listed(graph.settings, "variants")]
    try:
        return [name for name in named if try_fit(variant_of(graph, name), path, entry)]
    except InputError:
        return []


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
    fit, first = try_fit(graph, path, entry), path.partition(".")[0]
    if is_open(graph, first):
        fit.notices.extend(lost_settings(graph, first))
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
        bases = [name for name in usual_variants(graph) if missing <= set(variant_of(graph, name))]
        bases = bases[:1]
        notices += [f"The types are compared in the variant {name}." for name in bases]
    taken = {name for base in bases for name in patches_of(graph, base)}
    patches: dict[str, Any] = {}
    for base, types in itertools.product(bases or [""], itertools.product(*choices.values())):
        form, blocks = variant_of(graph, base) if base else graph, {}
        names = [base] * (len(bases) > 1)
        labels, former = names.copy(), names.copy()
        for path, block in zip(choices, types, strict=True):
            blocks[path], own, inherited = try_fit(
                form, path, absolute_paths({"type": block}, None)
            )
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
