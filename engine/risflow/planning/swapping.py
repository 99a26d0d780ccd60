"""Replace a block by one of another type, if its ports fit: in a graph, or in its variants."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import networkx as nx

from ..errors import GraphError, InputError
from ..graph import editing
from ..graph.composite import is_composite
from ..graph.groups import has_part, is_open, members_of
from ..graph.locate import resolve_type, type_name
from ..graph.model import End, Graph
from ..graph.patch import listed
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
from .comparison import type_label
from .fitting import Entry, MisfitError, lost_settings, try_fit
from .groups import replace_group, with_group_replaced
from .planner import Planner, metrics_of
from .wiring import joined, ports_of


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
    if has_part(graph, first) and not undone:
        try:
            return _swap_in_graph(graph, path, entry, spares=not chosen)
        except MisfitError:
            if not (chosen := chosen or _running_ones_that_fit(graph, path, entry)):
                raise
    unasked = {*shown_variants(graph)} - {*usual_variants(graph)}
    candidates = chosen or [name for name in graph.variants if name not in unasked]
    holders = [name for name in candidates if has_part(variant_of(graph, name), first)]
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
        label = f"{graph.variants[name].get('label', name)}, {type_label(entry['type'])}"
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


def _first_fault(graph: Graph, variant: str = "") -> str:
    try:
        Planner(variant_of(graph, variant) if variant else graph)
    except GraphError as error:
        return error.faults[0].message.partition("\n")[0]
    return ""


def _unable(before: Graph, after: Graph, path: str, followers: list[str]) -> dict[str, str]:
    """Why some variants cannot take a type that sends a new kind, where the graph itself can."""
    old, new = (
        {kind for port in ports_of(found).outputs.values() for kind in port.kinds}
        for found in (joined(graph).types.get(path, Graph()) for graph in (before, after))
    )
    if new <= old or _first_fault(after):
        return {}
    faults = {name: _first_fault(after, name) for name in followers}
    return {name: why for name, why in faults.items() if why and not _first_fault(before, name)}


def _swap_in_graph(graph: Graph, path: str, entry: Entry, spares: bool = False) -> list[str]:
    """If it ``spares`` them, the variants that cannot take the new type keep the old block."""
    fit, first = try_fit(graph, path, entry), path.partition(".")[0]
    if is_open(graph, first):
        fit.notices.extend(lost_settings(graph, first))
        replace_group(graph, first)
    before = graph.copy()
    editing.put_block(graph, path, fit.entry, {})
    graph._chosen[f"{path}.type"] = f"Swapping {path}"
    keepers = [n for n, patch in graph.variants.items() if _defines(graph, patch, path, entry)]
    kind = type_name(editing.spelled_out(entry)["type"])
    if spares and graph.variants and path in before:
        usual = usual_variants(graph)
        followers = [name for name in usual if patches_of(graph, name).keys().isdisjoint(keepers)]
        for name, why in _unable(before, graph, path, followers).items():
            fit.notices.append(
                f"The variant {name} cannot take {kind}, and keeps its {path}.\n  {why}"
            )
            keepers.append(name)
    for name in (name for name in shown_variants(graph) if name not in keepers):
        _label_swap(graph, name, path, kind)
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
