"""Swaps as the front ends ask for them. One that is refused names the types that would do."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

from ..core import registry
from ..core.block import is_builtin
from ..core.declaration import Declaration
from ..errors import GraphError, InputError, log, notices_only_if
from ..graph.expressions import Scope, evaluate
from ..graph.groups import is_open
from ..graph.locate import resolve_type
from ..graph.model import Graph, NodeType
from ..graph.paths import absolute_paths
from ..graph.variants import shown_variants, usual_variants, variant_of
from ..planning import swapping
from ..planning.comparison import add_comparison
from ..planning.fitting import MisfitError
from ..planning.loading import prebuilt_parts
from ..planning.planner import Planner
from ..planning.wiring import all_ports, joined, ports_of
from ..running.experiment import prepare
from ..running.settings import points_of

_Attempt = Callable[[Graph, str, str], Sequence[str]]
"""Puts the named type at a path of a graph, and gives the variants that must pass the check."""


def swap(graph: Graph, path: str, entry: dict[str, object], variants: Sequence[str] = ()) -> None:
    entry, attempt = absolute_paths(entry, None), partial(_try_swap, variants=variants)
    advice = partial(_other_variants, graph, path, entry) if not variants else str
    _apply(graph, lambda: swapping.swap(graph, path, entry, variants), attempt, advice)


@notices_only_if(lambda _: False)
def _other_variants(graph: Graph, path: str, entry: dict[str, object]) -> str:
    """A line on the variants in which a type would run that does not fit the graph."""
    names = []
    for name in shown_variants(graph):
        with suppress(InputError):
            swapping.swap(form := variant_of(graph, name), path, entry)
            Planner(form)
            names += [name] * swapping.is_needed(form, path)
    return f"\nIt does fit with --variant {' or '.join(names)}." * bool(names)


def fitting_types(graph: Graph, path: str) -> list[str]:
    """The types that can take a block's place."""
    return _fitting(graph, path, _type_at(graph, path), _try_swap)


def _type_at(graph: Graph, path: str) -> NodeType | None:
    if is_open(graph, path):
        return resolve_type(graph, graph.groups[path]["type"])
    return joined(graph).types.get(path)


def misfits(graph: Graph, path: str) -> dict[str, str]:
    """Why they cannot take a block's place, for the user's types and those of the block's stage."""
    present, types = _type_at(graph, path), registry.block_types()
    stage = present.__module__.split(".")[:3] if isinstance(present, type) else None
    outputs = list(ports_of(present).outputs.values()) if present is not None else []
    kinds = {kind for port in outputs[: None if stage else 1] for kind in port.kinds}
    near = [
        name
        for name, cls in types.items()
        if not is_builtin(cls)
        or (
            stage in (None, cls.__module__.split(".")[:3])
            and any(kinds.intersection(port.kinds) for port in ports_of(cls).outputs.values())
        )
    ]
    return {name: why for name, why in _objections(graph, path, near, _try_swap).items() if why}


def _try_swap(trial: Graph, path: str, name: str, variants: Sequence[str] = ()) -> Sequence[str]:
    swapping.swap(trial, path, {"type": name}, variants)
    return variants or usual_variants(trial)


def compare(graph: Graph, choices: Mapping[str, Sequence[object]], bases: Sequence[str]) -> None:
    def attempt(trial: Graph, path: str, name: str) -> Sequence[str]:
        add_comparison(trial, {path: [name]}, bases)
        return trial.settings["variants"]

    _apply(graph, lambda: add_comparison(graph, choices, bases), attempt)


def _apply(
    graph: Graph,
    change: Callable[[], list[str]],
    attempt: _Attempt,
    advice: Callable[[], str] = str,
) -> None:
    try:
        notices = change()
    except MisfitError as error:
        names = ", ".join(_fitting(graph, error.path, error.old, attempt)) or "none"
        raise InputError(f"{error}{advice()}\nTypes that fit: {names}.") from None
    for notice in dict.fromkeys(notices):
        log.warning(notice)


def _fitting(graph: Graph, path: str, present: NodeType | None, attempt: _Attempt) -> list[str]:
    """The types with which the check finds no new fault."""
    old = ports_of(present).outputs if present is not None else {}
    kinds = {kind for port in old.values() for kind in port.kinds}
    declared = all_ports(registry.block_types()) | _ports_of_parts() | all_ports(graph.subgraphs)
    candidates = [
        name
        for name, ports in declared.items()
        if any(kinds.intersection(port.kinds) for port in ports.outputs.values())
        or graph.presets.get(path, {}).get("type") == name
        or old.keys() & ports.outputs.keys()
    ]
    return [name for name, why in _objections(graph, path, candidates, attempt).items() if not why]


@notices_only_if(lambda _: False)  # They concern types that nobody asked for.
def _objections(graph: Graph, path: str, names: list[str], attempt: _Attempt) -> dict[str, str]:
    """For each type the first new fault at either end of each sweep, or an empty text."""
    graph, found = graph.copy(), {}
    for name, written in graph.sweep.items():
        with suppress(InputError):
            points = points_of(evaluate(written, Scope(graph.params)))
            graph.sweep[name] = [points[0], points[-1]]
    known = _faults(graph, usual_variants(graph))
    for name in names:
        try:
            trial = graph.copy()
            found[name] = min(_faults(trial, attempt(trial, path, name)) - known, default="")
        except InputError as error:
            found[name] = str(error).splitlines()[:2][-1].strip()
    return found


@cache
def _ports_of_parts() -> dict[str, Declaration]:
    return all_ports(prebuilt_parts())


def _faults(graph: Graph, variants: Sequence[str]) -> set[str]:
    try:
        prepare(graph, variants)
    except GraphError as error:
        return {fault.message.partition(" (variant")[0] for fault in error.faults}
    return set()
