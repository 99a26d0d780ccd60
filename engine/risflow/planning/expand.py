"""Open a graph's sub-graphs, compute its parameters and make its blocks."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .. import files, limits
from ..core.block import Block
from ..core.declaration import declaration
from ..core.parameters import ParameterError, convert, fields_of, hints_of, is_required
from ..errors import Fault, GraphError, InputError, Place, unknown
from ..graph.editing import parameter_names
from ..graph.expressions import Scope, evaluate
from ..graph.locate import resolve_type, type_name
from ..graph.model import End, Model
from .circuit import Circuit, LoopInfo, Node, Request


class Recipe(NamedTuple):
    """What a block was made from: its parameters as given, and the SHA-256 of the files it read."""

    params: dict[str, Any]
    digests: dict[str, str]


@dataclass
class Workshop:
    """Makes each distinct block once, however many variants and points use it."""

    build: bool = True
    digests: dict[str, str] = field(default_factory=dict)
    recipes: dict[int, Recipe] = field(default_factory=dict)
    """By the id of each block. They also keep the ids in ``_made``'s keys from being reused."""
    _made: dict[Hashable, Any] = field(default_factory=dict)
    _types: dict[Hashable, Any] = field(default_factory=dict)

    def make(self, cls: Any, params: dict[str, Any], folder: Path | None, **more: Any) -> Any:
        params = params | more
        key = (cls, _frozen(params), folder)
        if key not in self._made:
            with files.reading_from(folder) as digests:
                self._made[key] = cls(**params)
            self.recipes[id(self._made[key])] = Recipe(params, digests)
            self.digests |= digests
        return self._made[key]

    def type_of(self, graph: Model, written: Any, scope: Scope) -> Any:
        name = evaluate(written, scope)
        if not isinstance(name, str) or name in graph.subgraphs:
            return resolve_type(graph, written, scope)
        if (name, graph._folder) not in self._types:
            try:
                self._types[name, graph._folder] = resolve_type(graph, written, scope)
            except InputError as error:
                self._types[name, graph._folder] = error
        if isinstance(found := self._types[name, graph._folder], InputError):
            raise found.with_traceback(None)
        return found


def _frozen(value: Any) -> Hashable:
    if isinstance(value, dict):
        return tuple((key, _frozen(value[key])) for key in sorted(value, key=str))
    if isinstance(value, list):
        return tuple(map(_frozen, value))
    return repr(value) if isinstance(value, str | int | float | None) else id(value)


class _Interface(NamedTuple):
    """A sub-graph's ports, as the block ports behind them."""

    inputs: dict[str, list[End]]
    outputs: dict[str, End]


def expand(graph: Model, workshop: Workshop) -> Circuit:
    circuit = Circuit()
    interface = _Level(circuit, workshop, graph, "", {}, graph._folder).expand()
    circuit.open_inputs = [end for ends in interface.inputs.values() for end in ends]
    return circuit


class _Level:
    """One graph or sub-graph being added to the circuit, its names under ``prefix``."""

    def __init__(
        self,
        circuit: Circuit,
        workshop: Workshop,
        graph: Model,
        prefix: str,
        given: Mapping[str, Any],
        folder: Path | None,
    ) -> None:
        self.circuit, self.workshop, self.graph = circuit, workshop, graph
        self.prefix, self.folder = prefix, folder
        self.scope = Scope(graph.params, given)
        self.interfaces: dict[str, _Interface] = {}
        self.failed: set[str] = set()
        self.postponed: list[Callable[[], None]] = []

    def expand(self) -> _Interface:
        graph, places = self.graph, self.graph._places
        for name in graph.params:
            try:
                self.scope[name]
            except InputError as error:
                self.circuit.fault(places.get(("params", name)), f"{name}: {error}")
                self.failed.add(str(error))
        for name, node in graph.nodes.items():
            self._block(name, node)
        for make in self.postponed:
            make()
        for key, edge in graph.edges.items():
            place, loop = edge.get("place"), edge.get("loop")
            source = self._source(End(key[0], edge.get("output")), place)
            choices = self._choices(End(key[1], edge.get("input")), place)
            origin = None if self.prefix else key
            self.circuit.requests.append(
                Request(
                    source, choices, loop and self.prefix + loop, place, edge.get("rank", 0), origin
                )
            )
        for name in graph.loops:
            self._loop(name)
        inputs = {
            name: [t for end in ends for t in self._targets(end, places.get(("inputs", name)))]
            for name, ends in graph.inputs.items()
        }
        outputs = {n: self._source(e, places.get(("outputs", n))) for n, e in graph.outputs.items()}
        return _Interface(inputs, outputs)

    def _value(self, written: Any, label: str, place: Place | None) -> Any:
        """A computed value, or ``_FAILED`` once the fault is noted."""
        try:
            return evaluate(written, self.scope)
        except InputError as error:
            if str(error) not in self.failed:
                self.circuit.fault(place, f"{label}: {error}")
            return _FAILED

    def _limit_size(self, place: Place | None) -> None:
        """Give up at once, as the rest of such a graph may have no end."""
        if self.prefix.count(".") >= limits.SUBGRAPH_DEPTH:
            problem = (
                f"sub-graphs may nest {limits.SUBGRAPH_DEPTH} deep at most. Does one hold itself?"
            )
        elif len(self.circuit.nodes) + len(self.circuit.aliases) > limits.BLOCKS:
            problem = f"a graph may expand to at most {limits.BLOCKS:,} blocks."
        else:
            return
        raise GraphError([*self.circuit.faults[:1], Fault(place, problem)])

    def _block(self, name: str, entry: dict[str, Any]) -> None:
        circuit, full, places = self.circuit, self.prefix + name, entry.get("places", {})
        node = Node(places.get("type"), options=dict(entry.get("options", {})))
        self._limit_size(node.place)
        try:
            found = self.workshop.type_of(self.graph, entry.get("type"), self.scope)
            node.ports = None if isinstance(found, Model) else declaration(found)
            hints = {} if isinstance(found, Model) else hints_of(found)
        except InputError as error:
            if isinstance(error, GraphError):
                circuit.faults += error.faults
            else:
                circuit.fault(node.place, f"{full}: {error}")
            circuit.nodes[full] = node
            return
        params, known = {}, parameter_names(found)
        for key, written in entry.get("params", {}).items():
            if key in known:
                params[key] = self._value(written, f"{full}.{key}", places.get(key))
            else:
                message = unknown(f"{type_name(found)} parameter", key, known)
                circuit.fault(places.get(key), f"{full}: {message}")
        sound = {key: value for key, value in params.items() if value is not _FAILED}
        if isinstance(found, Model):
            self._subgraph(name, found, sound, node)
            return
        if loop := node.options.get("each_iteration"):
            node.options["each_iteration"] = f"{self.prefix}{loop}"
        circuit.nodes[full] = node
        needed = [key for key, item in fields_of(found).items() if is_required(item)]
        for key in (key for key in needed if key not in params):
            circuit.fault(node.place, f'{full}: {found.__name__} needs the parameter "{key}".')
        node.references = {
            key: self.prefix + value
            for key, value in sound.items()
            if isinstance(value, str) and hints[key] is Block
        }
        complete = len(sound) == len(params) and set(needed) <= set(params)
        make = partial(self._make, full, found, sound, complete, places)
        if self.workshop.build and node.references:
            self.postponed.append(make)
        elif self.workshop.build:
            make()

    def _make(
        self, full: str, cls: Any, params: dict[str, Any], complete: bool, places: dict[str, Any]
    ) -> None:
        nodes = self.circuit.nodes
        node = nodes[full]
        for key, name in node.references.items():
            if name not in nodes or nodes[name].references:
                plain = [other for other in nodes if not nodes[other].references]
                self.circuit.fault(
                    places.get(key), f"{full}.{key}: {unknown('block', name, plain)}"
                )
            if name not in nodes or nodes[name].block is None:
                return
            params[key] = nodes[name].block
        node.maker = partial(self.workshop.make, cls, params, self.folder)
        try:
            if complete:
                node.block = node.maker()
            else:
                with files.reading_from(self.folder):
                    convert(cls, params)
        except ParameterError as error:
            for key, problem in error.problems.items():
                self.circuit.fault(places.get(key, node.place), f"{full}.{key}: {problem}")
        except Exception as error:
            cause = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            self.circuit.fault(node.place, f"{full}: {cause}{error}")

    def _subgraph(self, name: str, inner: Model, given: dict[str, Any], node: Node) -> None:
        full = self.prefix + name
        for option in node.options:
            self.circuit.fault(node.place, f'{full}: "{option}" is for blocks, not sub-graphs.')
        level = _Level(self.circuit, self.workshop, inner, f"{full}.", given, self.folder)
        self.interfaces[name] = level.expand()
        self.circuit.aliases[full] = next(iter(self.interfaces[name].outputs.values()), _NOWHERE)
        for port, end in self.interfaces[name].outputs.items():
            self.circuit.aliases[f"{full}.{port}"] = end

    def _loop(self, name: str) -> None:
        loop, full = self.graph.loops[name], self.prefix + name
        info = self.circuit.loops[full] = LoopInfo(self.prefix.count("."), loop.place)
        count = self._value(loop.iterations, f"{full}.iterations", loop.place)
        if isinstance(count, int | float) and count in range(1, limits.ITERATIONS + 1):
            info.iterations = int(count)
        elif count is not _FAILED:
            wanted = f"a whole number from 1 to {limits.ITERATIONS:,}"
            self.circuit.fault(
                loop.place, f"{full}.iterations: should be {wanted}, not {count!r:.40}."
            )
        until = self._value(loop.until, f"{full}.until", loop.place)
        if until is not None and until is not _FAILED:
            try:
                info.until = self._source(End.parse(until), loop.place)
            except InputError as error:
                self.circuit.fault(loop.place, f"{full}.until: {error}")

    def _ports(self, end: End, side: str, place: Place | None) -> list[Any] | None:
        """What lies behind a sub-graph's port, or behind each; ``None`` for a plain block."""
        if end.block not in self.graph:
            self.circuit.fault(place, unknown("block", end.block, self.graph))
            return []
        if end.block not in self.interfaces:
            return None
        ports = getattr(self.interfaces[end.block], f"{side}s")
        if end.port in ports or (end.port is None and ports):
            return [ports[end.port]] if end.port else list(ports.values())
        self.circuit.fault(
            place, f"{self.prefix}{end.block}: {unknown(side, end.port or '', ports)}"
        )
        return []

    def _source(self, end: End, place: Place | None) -> End:
        ports = self._ports(end, "output", place)
        return End(self.prefix + end.block, end.port) if ports is None else [*ports, _NOWHERE][0]

    def _choices(self, end: End, place: Place | None) -> list[list[End]]:
        ports = self._ports(end, "input", place)
        return [[End(self.prefix + end.block, end.port)]] if ports is None else ports

    def _targets(self, end: End, place: Place | None) -> list[End]:
        return next(iter(self._choices(end, place)), [])


_FAILED = object()
_NOWHERE = End("")
"""Stands for an end whose fault has been noted."""
