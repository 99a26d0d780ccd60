"""Swaps as the front ends ask for them. One that is refused names the types that would do."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from ..core import registry
from ..errors import GraphError, InputError, log, notices_only_if
from ..graph.expressions import Scope, evaluate
from ..graph.model import Graph
from ..graph.paths import absolute_paths
from ..graph.variants import shown_variants
from ..planning import swapping
from ..planning.loading import prebuilt_parts
from ..planning.wiring import all_ports, ports_of
from ..running.experiment import prepare
from ..running.settings import points_of

_Attempt = Callable[[Graph, str, str], Sequence[str]]
"""Puts the named type at a path of a graph, and gives the variants that must pass the check."""


def swap(graph: Graph, path: str, entry: dict[str, object], variants: Sequence[str] = ()) -> None:
    def attempt(trial: Graph, path: str, name: str) -> Sequence[str]:
        swapping.swap(trial, path, {"type": name}, variants)
        return variants or shown_variants(trial)

    _apply(
        graph, lambda: swapping.swap(graph, path, absolute_paths(entry, None), variants), attempt
    )


def compare(graph: Graph, choices: Mapping[str, Sequence[object]], bases: Sequence[str]) -> None:
    def attempt(trial: Graph, path: str, name: str) -> Sequence[str]:
        swapping.add_comparison(trial, {path: [name]}, bases)
        return trial.settings["variants"]

    _apply(graph, lambda: swapping.add_comparison(graph, choices, bases), attempt)


def _apply(graph: Graph, change: Callable[[], list[str]], attempt: _Attempt) -> None:
    try:
        notices = change()
    except swapping.MisfitError as error:
        with notices_only_if(lambda _: False):  # They concern types that nobody asked for.
            names = ", ".join(_fitting(graph, error, attempt)) or "none"
        raise InputError(f"{error}\nTypes that fit: {names}.") from None
    for notice in dict.fromkeys(notices):
        log.warning(notice)


def _fitting(graph: Graph, misfit: swapping.MisfitError, attempt: _Attempt) -> Iterator[str]:
    """The types with which the check finds no new fault, at both ends of each sweep."""
    graph = graph.copy()
    for name, written in graph.sweep.items():
        with suppress(InputError):
            points = points_of(evaluate(written, Scope(graph.params)))
            graph.sweep[name] = [points[0], points[-1]]
    old = ports_of(misfit.old).outputs if misfit.old is not None else {}
    kinds = {kind for port in old.values() for kind in port.kinds}
    known = _faults(graph, shown_variants(graph))
    types = registry.block_types() | prebuilt_parts() | graph.subgraphs
    for name, ports in all_ports(types).items():
        shares_kind = any(kinds.intersection(port.kinds) for port in ports.outputs.values())
        if shares_kind or old.keys() & ports.outputs.keys():
            with suppress(InputError):
                trial = graph.copy()
                if _faults(trial, attempt(trial, misfit.path, name)) <= known:
                    yield name


def _faults(graph: Graph, variants: Sequence[str]) -> set[str]:
    try:
        prepare(graph, variants)
    except GraphError as error:
        return {fault.message.partition(" (variant")[0] for fault in error.faults}
    return set()
