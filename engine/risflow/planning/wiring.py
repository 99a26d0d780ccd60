"""Join ports: choose those left unnamed, follow kinds through blocks, refuse what cannot fit."""

import itertools
from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ..core import registry
from ..core.declaration import ANY, Declaration, Port, declaration
from ..core.ports import Kind
from ..errors import GraphError, InputError, Place, unknown
from ..graph import editing
from ..graph.expressions import is_true
from ..graph.model import End, Graph, NodeType
from .expand import expand
from .flat import FlatGraph, Link, Request


def join(flat: FlatGraph) -> None:
    """Turn the requests into links."""
    _Joiner(flat).run()


def joined(graph: Graph) -> FlatGraph:
    """A graph's wiring alone, without the time that making its blocks takes."""
    flat = expand(graph)
    join(flat)
    return flat


def drop_replaced_edges(graph: Graph) -> None:
    """Remove the edges that later connections into the same inputs have replaced."""
    flat = joined(graph)
    graph._doubts = [*graph._doubts, *flat.doubts]
    for replaced in filter(None, flat.replaced):
        graph.remove_edge(*replaced)
    for edge in graph.edges.values():
        edge.pop("rank", None)


def connect(graph: Graph, chain: str, loop: str | None) -> None:
    """Add the connections of a chain, unless the types of their ports do not fit."""
    for source, target in editing.read_chain(graph, chain):
        pair = type(graph)()
        pair.params, pair.subgraphs, pair._folder = graph.params, graph.subgraphs, graph._folder
        pair.add_nodes_from((name, graph.nodes[name]) for name in (source.block, target.block))
        editing.add_connection(pair, source, target, loop, None)
        flat = expand(pair)
        flat.faults.clear()  # Parameters may yet be set; the check reports those.
        flat.inputs = {name: [End(name)] for name in flat.nodes}
        join(flat)
        if flat.faults:
            raise GraphError(flat.faults)
        editing.add_connection(graph, source, target, loop, None)


def ports_of(found: NodeType) -> Declaration:
    """A block type's ports, or a sub-graph's as the blocks behind them declare them."""
    if isinstance(found, type):
        return declaration(found)
    flat, inputs, outputs = joined(found), {}, {}
    for name, ends in flat.inputs.items():
        if behind := [port for end in ends if (port := _find_input(flat, end, ()))]:
            behind.sort(key=lambda port: ANY in port.kinds)
            kinds = tuple(k for k in behind[0].kinds if all(port.takes([k]) for port in behind))
            optional = all(port.optional for port in behind)
            inputs[name] = replace(behind[0], kinds=kinds or behind[0].kinds, optional=optional)
    for name, end in flat.outputs.items():
        if port := find_output(flat, end, None):
            # The kind that a block hands on stays open if it comes from outside.
            is_open = any(end.block == target.block for target in flat.open_inputs)
            kinds = port.kinds if is_open else (flat.kinds[f"{end.block}.{port.name}"],)
            outputs[name] = replace(port, kinds=kinds)
    return Declaration(inputs, outputs, {}, bundled=True)


def all_ports(types: Mapping[str, NodeType]) -> dict[str, Declaration]:
    """The ports of those types that declare them correctly."""
    found = {}
    for name, cls in types.items():
        with suppress(InputError):
            found[name] = ports_of(cls)
    return found


def _find_input(flat: FlatGraph, end: End, kinds: tuple[Kind, ...]) -> Port | None:
    """The input that ``end`` names, or else the first that takes one of these kinds."""
    node = flat.nodes.get(end.block)
    if node is None or node.ports is None:
        return None
    if end.port:
        return node.ports.inputs.get(end.port)
    ports = list(node.ports.inputs.values())
    return next((p for p in ports if p.takes(kinds)), ports[0] if ports else None)


def find_output(flat: FlatGraph, end: End, place: Place | None) -> Port | None:
    """The output that ``end`` names. If there is none, the fault is noted."""
    node = flat.nodes.get(end.block)
    if node is None or node.ports is None:
        return None
    port = node.ports.outputs.get(end.port or next(iter(node.ports.outputs)))
    if port is None:
        flat.fault(place, f"{end.block}: {unknown('output', end.port, node.ports.outputs)}")
    return port


class _Joiner:
    def __init__(self, flat: FlatGraph) -> None:
        self.flat = flat
        self.bound: dict[tuple[str, str], Kind] = {}
        self.taken: dict[tuple[End, str | None], tuple[Request, Link | None]] = {}
        self.refused: set[End] = set()
        self.candidates: dict[int, dict[str, list[End]]] = {}
        self.replacements: list[tuple[Request, Request]] = []
        self.doubtful: set[str] = set()
        """Blocks with a connection that could not be placed, so none of their inputs is missed."""

    def run(self) -> None:
        self._leave_out_optional()
        # A request waits until the kind that its source hands on is known.
        waiting: dict[str, list[Request]] = defaultdict(list)
        queue = deque(sorted(self.flat.requests, key=lambda request: -request.rank))
        patient = True
        while queue:
            request = queue.popleft()
            replaced = self._is_replaced(request)
            port = None if replaced else find_output(self.flat, request.source, request.place)
            if replaced:
                self.flat.replaced.add(request.origin)
            elif port and port.variable and patient and len(self._kinds(request.source, port)) > 1:
                waiting[request.source.block].append(request)
            else:
                for end in self._place(request, port):
                    queue.extendleft(waiting.pop(end.block, []))
            if not queue and patient:
                patient = False
                queue.extend(request for requests in waiting.values() for request in requests)
                waiting.clear()
        self._finish()
        self._doubt_replacements()

    def _lacks_output(self, end: End) -> bool:
        node = self.flat.nodes.get(end.block)
        return bool(node and node.ports and end.port not in (None, *node.ports.outputs))

    def _is_replaced(self, request: Request) -> bool:
        """Whether a later connection stands in for one from an output that is gone."""
        if not request.rank or not self._lacks_output(request.source):
            return False
        ends = {end for choice in request.choices for end in choice}
        later = (other for other in self.flat.requests if other.rank > request.rank)
        return any(
            end in ends or End(end.block) in ends
            for other in later
            for choice in other.choices
            for end in choice
        )

    def _leave_out_optional(self) -> None:
        """Drop an ``optional`` block that reads an output which does not exist, and its signal."""
        flat = self.flat
        optional = {name for name, n in flat.nodes.items() if is_true(n.options.get("optional"))}
        for request in list(flat.requests):
            if not self._lacks_output(request.source):
                continue
            names = {end.block for choice in request.choices for end in choice}
            if names & set(flat.nodes) <= optional:
                for name in names & set(flat.nodes):
                    del flat.nodes[name]
                    flat.notices.append(f"{name} is left out, as there is no {request.source}.")
                flat.requests.remove(request)
        fed = {end.block for r in flat.requests for choice in r.choices for end in choice}
        for loop in flat.loops.values():
            if loop.until and loop.until.block in optional - fed:
                flat.nodes.pop(loop.until.block, None)
                loop.until = None

    def _kinds(self, source: End, port: Port) -> tuple[Kind, ...]:
        bound = self.bound.get((source.block, port.variable or ""))
        if bound and bound not in port.kinds:  # Such as samples that leave as subcarriers.
            return port.kinds[:1]
        return (bound,) if bound else port.kinds

    def _place(self, request: Request, output: Port | None) -> list[End]:
        kinds = self._kinds(request.source, output) if output else ()

        def fits(choice: list[End]) -> bool:
            ports = [_find_input(self.flat, end, kinds) for end in choice]
            return bool(ports) and all(port and port.takes(kinds) for port in ports)

        fitting = list(filter(fits, request.choices))
        targets = next(iter(fitting or request.choices), [])
        self._note_inputs_meant(request, fitting, kinds)
        if output is None and len(request.choices) > 1:
            self.doubtful |= {end.block for choice in request.choices for end in choice}
            return []
        for end in targets:
            node, port = self.flat.nodes.get(end.block), _find_input(self.flat, end, kinds)
            if node and node.ports and port and output and not (fitting or end.port):
                port = node.ports.inputs.get(output.name, port)  # The one to name in the fault.
            if node and node.ports and port is None:
                message = unknown("input", end.port, node.ports.inputs)
                problem = message if end.port and node.ports.inputs else "it has no inputs."
                ends = f"{request.source} to {end}"
                self.flat.fault(request.place, f"cannot connect {ends}: {problem}")
            if port is None or (output is None and end.port is None):
                self.doubtful.add(end.block)
            else:
                self._link(request, output, kinds, End(end.block, port.name), port)
        return targets

    def _note_inputs_meant(
        self, request: Request, fitting: list[list[End]], kinds: tuple[Kind, ...]
    ) -> None:
        """Keep each input that the request could mean, with the block ports behind it."""
        meant: dict[str, list[End]] = {}
        if request.names:
            meant = {
                n: c for n, c in zip(request.names, request.choices, strict=True) if c in fitting
            }
        elif fitting and (ports := self.flat.nodes[request.target].ports):
            block, named = fitting[0][0]
            fit = (name for name, port in ports.inputs.items() if port.takes(kinds))
            meant = {name: [End(block, name)] for name in fit if named in (None, name)}
        if meant:
            self.flat.ports_meant[request.origin] = next(iter(meant))
            self.candidates[id(request)] = meant

    def _doubt_replacements(self) -> None:
        """Note each connection that replaced a wire, but could have meant another input in use."""
        connected = {end for end, _ in self.taken}
        for winner, loser in self.replacements:
            meant = self.candidates.get(id(winner), {})
            first, *others = meant or [""]
            if used := [name for name in others if connected.intersection(meant[name])]:
                where = f"{winner.place}: " if winner.place else ""
                self.flat.doubts.append(
                    f'{where}"{winner.source} -> {winner.target}" goes to the input {first}, in '
                    f"place of {loser.source}. It could also mean {' or '.join(used)}, so name "
                    "the input."
                )

    def _link(
        self, request: Request, output: Port | None, kinds: tuple[Kind, ...], end: End, port: Port
    ) -> None:
        flat = self.flat
        source = End(request.source.block, output.name if output else request.source.port)
        common = port.takes(kinds)
        bound = self.bound.get((end.block, port.variable or ""))
        misfit = output is not None and (not common or (bound is not None and bound not in common))
        earlier = self.taken.get((end, request.loop), (None,))[0]
        kept = request.loop, request.place, request.origin
        link = Link(source.block, output.name, end.block, port.name, *kept) if output else None
        if earlier and earlier.rank > request.rank:
            flat.replaced.add(request.origin)
            self.replacements.append((earlier, request))
        elif misfit:
            wanted = (bound,) if bound and common else port.kinds
            ends = f"{source} ({_names(kinds)}) to {end} ({_names(wanted)})"
            flat.fault(request.place, f"cannot connect {ends}.{_conversion(kinds, wanted)}")
            flat.misfits += filter(None, [link])
            self.refused.add(end)
        elif earlier and earlier.rank == request.rank:
            both = f"both {earlier.source} and {request.source}"
            flat.fault(request.place, f"{end} is connected to {both}; an input takes one.")
            flat.misfits += filter(None, [link])
        else:
            if earlier:
                flat.replaced.add(earlier.origin)
                self.replacements.append((request, earlier))
            self.taken[end, request.loop] = request, link
            if port.variable and len(common) == 1:
                self.bound[end.block, port.variable] = common[0]

    def _finish(self) -> None:
        flat = self.flat
        flat.links = [link for _, link in self.taken.values() if link]
        connected = {end for end, _ in self.taken} | self.refused | set(flat.open_inputs)
        # A block that is there only to be named by another needs no connections.
        named = {name for node in flat.nodes.values() for name in node.references.values()}
        wired = {end.block for end in connected} | {link.source for link in flat.links}
        self.doubtful |= named - wired
        for name, node in flat.nodes.items():
            if node.ports is None:
                continue
            for port in node.ports.outputs.values():
                flat.kinds[f"{name}.{port.name}"] = self._kinds(End(name), port)[0]
            if name in self.doubtful or End(name) in connected:
                continue
            for port in node.ports.inputs.values():
                if not port.optional and End(name, port.name) not in connected:
                    flat.fault(
                        node.place, f"{name}.{port.name} ({port.type_name}) is not connected."
                    )


def _names(kinds: tuple[Kind, ...]) -> str:
    return " | ".join(kind.name for kind in kinds)


def _conversion(given: tuple[Kind, ...], wanted: tuple[Kind, ...]) -> str:
    """Only the library knows which blocks convert a value, or why none can."""
    index = registry.library_index()[1]
    for source, target in itertools.product(given, wanted):
        if reason := index["reasons"].get(source.name, {}).get(target.name):
            return f" {reason}"
        if way := index["conversions"].get(source.name, {}).get(target.name):
            return f"\n  To get {target.name} from {source.name}, go through {way}."
    return ""
