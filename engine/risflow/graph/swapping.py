"""Replace a block by one of another type, if its ports fit."""

from typing import Any

from ..core import registry
from ..core.block import Block
from ..core.declaration import Declaration, Port, declaration
from ..core.parameters import fields_of, is_required
from ..errors import InputError, unknown
from ..planning.wiring import joined
from . import editing
from .locate import prebuilt, read, resolve_type, type_name
from .model import Model


def _ports_of(found: Any) -> Declaration:
    """A block type's ports, or a sub-graph's as the blocks behind them declare them."""
    if not isinstance(found, Model):
        return declaration(found)
    holder = Model()
    editing.put_block(holder, "part", {"type": found}, {})
    circuit = joined(holder)
    outputs = {}
    for name in found.outputs:
        end = circuit.aliases[f"part.{name}"]
        ports = node.ports.outputs if (node := circuit.nodes.get(end.block)) and node.ports else {}
        if port := ports.get(end.port or next(iter(ports), "")):
            outputs[name] = port
    inputs = {name: Port(name, (), optional=True) for name in found.inputs}
    return Declaration(inputs, outputs, {}, bundled=True)


class _Socket:
    """The place of one block in a graph, where other types are tried."""

    def __init__(self, graph: Model, name: str) -> None:
        self.graph, self.name = graph, name
        self.params = set(graph.nodes[name]["params"])
        self.before = joined(graph)

    def misfits(self, written: Any) -> list[str]:
        """Which ports differ if the block takes this type."""
        trial, name = self.graph.copy(), self.name
        found = resolve_type(trial, written)
        inputs = _ports_of(found).inputs
        used = {port for *_, port in trial.in_edges(name, data="input") if port}
        lost = [f'it has no input "{port}".' for port in sorted(used - set(inputs))]
        if trial.in_degree(name) and not inputs:
            lost = lost or ["it has no inputs."]
        editing.put_block(trial, name, {"type": written}, {})
        known = {fault.message for fault in self.before.faults}
        fresh = [fault.message for fault in joined(trial).faults if fault.message not in known]
        return lost + [text.split("\n")[0] for text in fresh if "needs the parameter" not in text]

    def fitting(self) -> list[str]:
        """The types that fit, and need no parameter that the block lacks."""
        old = _ports_of(resolve_type(self.graph, self.graph.nodes[self.name]["type"]))
        kinds = {kind for port in old.outputs.values() for kind in port.kinds}
        parts = {name: read(name) for name in prebuilt("parts")} | self.graph.subgraphs
        names = []
        for name, found in (registry.block_types() | parts).items():
            needed = {key for key, field in fields_of(found).items() if is_required(field)}
            try:
                offered = {
                    kind for port in _ports_of(found).outputs.values() for kind in port.kinds
                }
                if offered & kinds and needed <= self.params and not self.misfits(name):
                    names.append(name)
            except InputError:
                continue
        return names


def require_fit(graph: Model, path: str, written: Any) -> None:
    """Raise unless the block at ``path`` can take the type, or the type of the block, given."""
    *outer, name = path.split(".")
    for part in outer:
        found = resolve_type(graph, graph.nodes[part]["type"]) if part in graph else None
        if not isinstance(found, Model):
            raise InputError(f'cannot swap {path}: "{part}" is not a sub-graph here.')
        graph, written = found, editing.carried_in(graph, {"type": written})["type"]
    if name not in graph:
        raise InputError(f"cannot swap {path}: {unknown('block', name, graph)}")
    written = type(written) if isinstance(written, Block) else written
    socket = _Socket(graph, name)
    try:
        problems = socket.misfits(written)
    except InputError as error:
        problems = [str(error)]
    if problems:
        lines = "".join(f"\n  {problem}" for problem in dict.fromkeys(problems))
        choices = ", ".join(socket.fitting()) or "none"
        raise InputError(
            f"cannot swap {path} for {type_name(written)}:{lines}\nTypes that fit: {choices}."
        )
