"""A graph's variants: the graph that each stands for, and edits to them."""

import copy
from collections.abc import Mapping
from typing import Any, TypeVar

from ..errors import Fault, GraphError, unknown
from . import editing
from .compared import todays_name
from .expressions import is_true
from .groups import is_replaced, needs_members
from .model import Graph
from .patch import Patcher, listed

VARIANT_KEYS = (
    *("extends", "label", "on_request"),
    *("params", "blocks", "disconnect", "connections", "loops", "run"),
)
_Graph = TypeVar("_Graph", bound=Graph)


def variant_of(graph: _Graph, name: str) -> _Graph:
    """The graph that a variant stands for."""
    result = graph.copy()
    patcher, result.variants = Patcher(result), {}
    for group in restored_groups(graph, name):
        result.remove_nodes_from([group])
        patcher.apply(graph.groups[group]["restore"], declares=False)
        for edge in result.edges.values():
            edge.pop("rank", None)  # As in the graph, none of them replaces another.
    for patch in patches_of(graph, name).values():
        patcher.allow(patch, VARIANT_KEYS)
        patcher.apply(patch, declares=False)
    if patcher.faults:
        raise GraphError(patcher.faults)
    return result


def restored_groups(graph: Graph, variant: str) -> list[str]:
    """The groups that a block has replaced, but whose own blocks this variant starts from."""
    return [
        name
        for name in graph.groups
        if is_replaced(graph, name)
        and any(needs_members(graph, name, p) for p in patches_of(graph, variant).values())
    ]


def variant_named(graph: Graph, name: str) -> str:
    """Today's name of a variant, which may go by that of an earlier release."""
    return todays_name(name, graph.variants, graph._former_names)


def parents_of(variant: dict[str, Any]) -> list[Any]:
    return [parent for parent, _ in listed(variant, "extends")]


def shown_variants(graph: Graph) -> list[str]:
    """The variants that give curves. One named ``_...`` is there only for others to extend."""
    return [name for name in graph.variants if not name.startswith("_")]


def usual_variants(graph: Graph) -> list[str]:
    """Those that run and are checked unless others are named: all but those ``on_request``."""
    named = [name for name, _ in listed(graph.settings, "variants")]
    return [
        name
        for name in shown_variants(graph)
        if not is_true(graph.variants[name].get("on_request")) or name in named
    ]


def patches_of(graph: Graph, name: str) -> dict[str, Any]:
    """The patches that make up a variant, by name: those that it extends, then its own."""
    return patches_among(graph.variants, variant_named(graph, name), graph._places)


def patches_among(
    variants: Mapping[str, Any], name: str, places: Mapping[Any, Any]
) -> dict[str, Any]:
    """The same without a graph, as for the variants that a stored run describes."""
    found: dict[str, Any] = {}

    def visit(current: object, children: tuple[str, ...]) -> None:
        place = places.get(("variants", children[-1])) if children else None
        current = todays_name(current, variants, {}) if isinstance(current, str) else current
        if not isinstance(current, str) or current not in variants:
            raise GraphError([Fault(place, unknown("variant", current, variants))])
        if current in children or len(children) > 100:
            raise GraphError([Fault(place, f'the variant "{current}" extends itself.')])
        patch = variants[current]
        for parent in parents_of(patch):
            if not (isinstance(parent, str) and parent in found):
                visit(parent, (*children, current))
        found[current] = patch

    visit(name, ())
    return found


def hidden_name(graph: Graph, name: str) -> str:
    """A free name for a variant that gives no curve."""
    hidden = f"_{name}"
    return hidden_name(graph, hidden) if hidden in graph.variants else hidden


def put_variant(graph: Graph, name: str, patch: dict[str, Any]) -> None:
    """A variant may extend the one that it replaces, which then lives on under a hidden name."""
    patch, inherited = copy.copy(patch), graph.variants.get(name)
    if inherited is not None and name in (parents := parents_of(patch)):
        hidden = hidden_name(graph, name)
        graph.variants[hidden] = inherited
        patch["extends"] = [hidden if parent == name else parent for parent in parents]
        kept = {key: inherited[key] for key in ("label", "on_request") if key in inherited}
        patch |= kept | patch
    graph.variants[name] = patch


def set_in_variants(graph: Graph, name: str, value: object) -> bool:
    """Set a value of a block or loop that only variants have. Say whether there are any."""
    path, _, key = name.rpartition(".")
    first, edited = path.partition(".")[0], False
    in_base = first in graph or first in graph.loops
    for variant in graph._swapped_in.get(first, [] if in_base else list(graph.variants)):
        for section in ("blocks", "loops"):
            patch = graph.variants[variant]
            if isinstance(entries := patch.get(section), dict) and entries.get(first):
                entry = editing.spelled_out(entries.get(path, {})) | {key: value}
                graph.variants[variant], edited = patch | {section: entries | {path: entry}}, True
    return edited
