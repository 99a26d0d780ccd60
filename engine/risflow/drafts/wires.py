"""Edits to a draft's connections and loops, and the inputs that an output could feed."""

from typing import NamedTuple

import networkx as nx

from ..core.declaration import Declaration
from ..core.ports import Kind
from ..errors import InputError, log, unknown
from ..graph import editing
from ..graph.model import End, Graph
from ..planning import wiring
from ..planning.flat import Edge, FlatGraph
from . import references
from .patching import Patch, Wire, section, wires_of
from .values import set_value


class ClosesCycleError(InputError):
    """The connection needs a loop. ``feedback`` is the one that is to be delayed."""

    def __init__(self, feedback: Wire) -> None:
        super().__init__(f"{feedback.source} -> {feedback.target} closes a cycle.")
        self.feedback = feedback


class NewLoop(NamedTuple):
    """The iterations may be empty for a loop that exists."""

    name: str
    iterations: str


def wire_behind(flat: FlatGraph, block: str, output: str) -> str:
    """The block's output that an output of a block or sub-graph is."""
    end = flat.aliases.get(f"{block}.{output}", End(block, output))
    port = wiring.find_output(flat, end, None)
    return f"{end.block}.{port.name}" if port else ""


def kinds_given(flat: FlatGraph, block: str, ports: Declaration, output: str) -> tuple[Kind, ...]:
    """What an output carries. One that hands on what it gets is open until it gets something."""
    wire = wire_behind(flat, block, output)
    is_fed = any(link.target == wire.rpartition(".")[0] for link in flat.links)
    return (flat.kinds[wire],) if is_fed else ports.outputs[output].kinds


def inputs_taking(kinds: tuple[Kind, ...], ports: Declaration) -> list[str]:
    return [name for name, port in ports.inputs.items() if port.takes(kinds)]


def connect(patch: Patch, source: str, target: str, loop: NewLoop | None = None) -> None:
    """Join an output and an input, in place of the wire that the input had."""
    wire, present = Wire(End.parse(source), End.parse(target)), wires_of(patch.before)
    if any(wire[:2] == other[:2] for other in present.values()):
        raise InputError(f"{source} feeds {target} already.")
    trial = patch.before.copy()
    for key in (key for key, other in present.items() if other[1:] == wire[1:]):
        trial.remove_edge(*key)
    wiring.connect(trial, f"{source} -> {target}", None)
    if (feedback := _feedback_in(trial, wire)) is None:
        patch.rewire(list(wires_of(trial).values()))
        return
    replaced = next((w for w in present.values() if w.loop and w.target == feedback.target), None)
    if loop is None and replaced and replaced.loop:  # As when a block is put into the feedback.
        loop = NewLoop(replaced.loop, "")
        log.warning(
            "%s now feeds back in %s, in place of %s.", feedback.source, loop.name, replaced.source
        )
    if loop is None:
        raise ClosesCycleError(feedback)
    editing.require_name(loop.name, "loop")
    if loop.name in patch.before:
        raise InputError(f'A block is named "{loop.name}" already.')
    if loop.name not in patch.before.loops:
        section(patch.own, "loops")[loop.name] = {"feedback": [], "iterations": 1}
        patch.before = patch.form()
    if loop.iterations:
        set_value(patch, f"{loop.name}.iterations", loop.iterations)
    # A wire that the input has already gives it its first value.
    delayed, kept = (
        feedback._replace(loop=loop.name),
        present if feedback == wire else wires_of(trial),
    )
    others = [other for other in kept.values() if other != feedback and other[1:] != delayed[1:]]
    patch.rewire([*others, delayed])


def _has_cycle(graph: Graph) -> bool:
    links = wiring.joined(graph).links
    forward: nx.DiGraph = nx.DiGraph((k.source, k.target) for k in links if not k.loop)
    return not nx.is_directed_acyclic_graph(forward)


def _feedback_in(trial: Graph, new: Wire) -> Wire | None:
    """Where to break a cycle: at an optional input, as a prior is, or else at the new wire."""
    if not _has_cycle(trial):
        return None
    types, breakers = wiring.joined(trial).types, []
    for key, wire in sorted(wires_of(trial).items(), key=lambda item: item[1] != new):
        found = types.get(wire.target.block)
        port = (
            wiring.ports_of(found).inputs.get(wire.target.port or "") if found is not None else None
        )
        if wire == new or (port and port.optional and not wire.loop):
            without = trial.copy()
            without.remove_edge(*key)
            if not _has_cycle(without):
                breakers.append((not (port and port.optional), wire))
    return min(breakers, key=lambda item: item[0])[1] if breakers else None


def disconnect(patch: Patch, edge: Edge | None) -> None:
    present = wires_of(patch.before)
    if edge not in present:
        raise InputError(
            "That wire belongs to a sub-graph or to the text of a formula, or is gone."
        )
    keep_wires(patch, [wire for key, wire in present.items() if key != edge])


def keep_wires(patch: Patch, wanted: list[Wire]) -> None:
    """A loop goes with its last feedback."""
    had = {edge.get("loop") for edge in patch.before.edges.values()}
    for name in filter(None, had - {wire.loop for wire in wanted}):
        _drop_loop(patch, name)
    patch.rewire(wanted)
    references.after_removal(patch)


def remove_loop(patch: Patch, name: str) -> None:
    if name not in patch.before.loops:
        raise InputError(unknown("loop", name, patch.before.loops))
    _drop_loop(patch, name)
    references.after_removal(patch)


def _drop_loop(patch: Patch, name: str) -> None:
    references.forget_loop(patch.own, name)
    if name in patch.below().loops:
        section(patch.own, "loops")[name] = None
