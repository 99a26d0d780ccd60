"""What there is to know about one variant of a draft, sound or not: ports, wires and faults."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from ..core.declaration import Declaration, Port
from ..errors import Fault, GraphError, InputError
from ..graph.model import End, Graph
from ..planning import wiring
from ..planning.flat import Edge, Link
from ..planning.planner import Planner
from ..running.experiment import select
from . import faults, wires
from .draft import Draft, form_of


@dataclass
class PortFacts:
    """``shape`` leaves the frame axis out, and is empty where it is not known."""

    name: str
    type: str
    axes: str
    shape: str
    optional: bool
    wires: list[str]
    fits: list[str] = field(default_factory=list)
    """For an output, the inputs of the graph's blocks that take what it gives."""


@dataclass
class WireFacts:
    """``edge`` is the connection behind it, unless that belongs to a sub-graph."""

    source: str
    target: str
    loop: str | None
    type: str
    meaning: str
    shape: str
    edge: Edge | None


class Survey:
    """``variant`` is empty if the draft has none of the name that was asked for."""

    def __init__(self, draft: Draft, variant: str) -> None:
        self.draft, (self.graph, broken) = draft, draft.built
        self.variant, self._faults = variant * (variant in self.graph.variants), list(broken)
        try:
            self.form = form_of(self.graph, self.variant)
        except GraphError as error:
            self.form = form_of(self.graph, "")
            self._faults += error.faults
        # A block's parameter may be written in the sweep alone.
        point = {name: each[0] for name, each in faults.sweep_of(self.form).items() if "." in name}
        try:
            planner = Planner(select(self.form, None, point), strict=False)
        except GraphError:
            planner = Planner(self.form, strict=False)
        self.flat, self.shapes = planner.flat, planner.shapes
        self._faults += self.flat.faults
        try:
            if not self._faults:
                planner.plan()
        except InputError as error:
            self._faults += faults.faults_of(error)

    def findings(self, more: Iterable[Fault] = ()) -> list[faults.Finding]:
        """This variant's faults, and those of ``more`` that say something else."""
        known = {fault.message.partition("\n")[0] for fault in self._faults}
        others = (
            f for f in more if f.message.split("\n")[0].partition(" (variant")[0] not in known
        )
        every = GraphError([*self._faults, *others]).faults
        return [faults.located(fault, self.draft, self.flat) for fault in every]

    def _shape(self, wire: str) -> str:
        shape = self.shapes.get(wire)
        return "" if shape is None else " \u00d7 ".join(str(size or "?") for size in shape) or "1"

    def wires(self) -> Iterator[tuple[str, WireFacts]]:
        for link in self._links:
            kind, target = self.flat.kinds[link.wire], f"{link.target}.{link.input}"
            facts = link.loop, kind.name, kind.meaning, self._shape(link.wire), link.origin
            yield faults.name_of(link), WireFacts(link.wire, target, *facts)

    @cached_property
    def _links(self) -> list[Link]:
        return self.flat.links + self.flat.misfits

    @cached_property
    def ports(self) -> dict[str, Declaration]:
        """Of each block and sub-graph whose type is known."""
        own = {name: node.ports for name, node in self.flat.nodes.items() if node.ports}
        return wiring.all_ports(self.flat.types) | own

    def inputs(self, path: str) -> Iterator[PortFacts]:
        for name, port in self.ports[path].inputs.items():
            ends = self._behind(path, name)
            links = [k for k in self._links if {End(k.target, k.input), End(k.target)} & ends]
            links = [link for link in links if not link.source.startswith(f"{path}.")]
            yield self._facts(name, port, links[0].wire if links else "", links)

    def _behind(self, path: str, port: str | None) -> set[End]:
        """The inputs of blocks that an input of a block or sub-graph leads to."""
        if not isinstance(inner := self.flat.types.get(path), Graph):
            return {End(path, port)}
        ends = inner.inputs.get(port or next(iter(inner.inputs), ""), [])
        return {last for end in ends for last in self._behind(f"{path}.{end.block}", end.port)}

    def outputs(self, path: str) -> Iterator[PortFacts]:
        ports = self.ports[path]
        for name, port in ports.outputs.items():
            wire = wires.wire_behind(self.flat, path, name)
            links = [link for link in self._links if link.wire == wire]
            links = [link for link in links if not link.target.startswith(f"{path}.")]
            facts = self._facts(name, port, wire, links)
            if path in self.form:
                kinds = wires.kinds_given(self.flat, path, ports, name)
                facts.type = " | ".join(kind.name for kind in kinds)
                facts.fits = [
                    f"{other}.{taker}"
                    for other in self.form
                    if other in self.ports
                    for taker in wires.inputs_taking(kinds, self.ports[other])
                ]
            yield facts

    def _facts(self, name: str, port: Port, wire: str, links: list[Link]) -> PortFacts:
        axes = port.kinds[0].axes if port.axes is None else " ".join(port.axes)
        names = list(map(faults.name_of, links))
        return PortFacts(name, port.type_name, axes, self._shape(wire), port.optional, names)
