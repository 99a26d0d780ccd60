"""Open a graph's sub-graphs, compute its parameters and make its blocks."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .. import files, limits
from ..core import registry
from ..core.block import Block, takes_block
from ..core.declaration import declaration
from ..core.parameters import ParameterError, convert, fields_of, hints_of, is_required
from ..errors import Fault, GraphError, InputError, Place, unknown
from ..formulas.block import FormulaBlock
from ..graph.composite import Composite, paths_in
from ..graph.editing import parameter_names
from ..graph.expressions import Scope, evaluate
from ..graph.groups import is_open, ports_behind
from ..graph.locate import type_name
from ..graph.model import End, Graph, NodeType
from . import formulas
from .derivation import Definitions
from .factory import BlockFactory
from .flat import Edge, FlatGraph, LoopInfo, Node, Request

_FAILED = object()
_NOWHERE = End("")
"""These stand for a value and for an end whose fault has been noted."""
_Places = Mapping[str, Place | None]
_Evaluate = Callable[[Any, Scope], Any]
_Behind = TypeVar("_Behind")


def expand(graph: Graph, factory: BlockFactory | None = None) -> FlatGraph:
    """Faults are noted, not raised. Without a ``factory``, no block is made."""
    flat = FlatGraph(factory=factory or BlockFactory(build=False))
    top = _Level(flat, graph._folder, graph, "", {}, Definitions(graph.params))
    flat.inputs, flat.outputs = top.inputs, top.outputs
    return flat


class _Level:
    """Adds one graph or sub-graph to ``flat``, with its names under ``prefix``.

    ``inputs`` and ``outputs`` then hold the block ports behind its own.
    """

    def __init__(
        self,
        flat: FlatGraph,
        folder: Path | None,
        graph: Graph,
        prefix: str,
        given: Mapping[str, object],
        definitions: Definitions,
        place: Place | None = None,
    ) -> None:
        self.place = place
        """Stands for the blocks and connections that were not written in a file."""
        self.flat, self.factory, self.folder = flat, flat.factory, folder
        self.definitions, self.given = definitions, given
        self.graph, self.prefix, self.scope = graph, prefix, Scope(graph.params, given)
        self.inner: dict[str, _Level] = {}
        self.absent: set[str] = set()
        """The blocks whose type an expression has set to null."""
        self.reported: set[str] = set()
        """The faults of graph parameters, which the blocks that use them need not repeat."""
        self.postponed: list[Callable[[], None]] = []
        """Makes the blocks that take another block as a parameter, once the others exist."""
        self.wiring: list[Callable[[], None]] = []
        """Makes and connects the formulas, which may read any of the others."""
        self.inputs_meant: dict[Edge, str] = {}
        self._compute_parameters()
        for name, entry in graph.nodes.items():
            self._add_node(name, entry)
        for make in (*self.wiring, *self.postponed):
            make()
        self._add_edges()
        for name in graph.loops:
            self._add_loop(name)
        for name in graph.groups.keys() & graph.nodes.keys() - graph.loops.keys():
            self._follow_loop_of(name)
        for name in (name for name in graph.groups if is_open(graph, name)):
            for port, end in ports_behind(graph.groups[name], "outputs"):
                if end.block in graph and end.block not in {*self.inner, *self.absent}:
                    flat.aliases[f"{prefix}{name}.{port}"] = End(prefix + end.block, end.port)
        self.inputs = {name: self._behind_input(name) for name in graph.inputs}
        self.outputs = {
            name: self._source(end, graph._places.get(("outputs", name)))
            for name, end in graph.outputs.items()
        }

    def _compute_parameters(self) -> None:
        for name in self.graph.params:
            try:
                self.scope[name]
            except InputError as error:
                why = self.definitions.explain("The graph", self.graph.params, name)
                self.flat.fault(self.graph._places.get(("params", name)), f"{name}: {error}{why}")
                self.reported.add(str(error))

    def _traced(self, written: object, label: str, how: _Evaluate = evaluate) -> Any:
        value, names = self.scope.traced(written, how)
        self.flat.values[label] = value
        sources = self.flat.sources[label] = {label, *(self.prefix + name for name in names)}
        for name in names.intersection(self.given):
            sources |= self.flat.sources[self.prefix + name]
        return value

    def _value(
        self, written: object, label: str, place: Place | None, how: _Evaluate = evaluate
    ) -> Any:
        try:
            return self._traced(written, label, how)
        except InputError as error:
            if str(error) not in self.reported:
                owner, _, key = label.rpartition(".")
                why = self.definitions.explain(owner, {key: written})
                self.flat.fault(place, f"{label}: {error}{why}")
            return _FAILED

    def _limit_size(self, place: Place | None) -> None:
        """Give up at once, as the rest of such a graph may have no end."""
        if self.prefix.count(".") >= (most := limits.SUBGRAPH_DEPTH):
            problem = f"sub-graphs may nest {most} deep at most. Does one hold itself?"
        elif len(self.flat.nodes) + len(self.flat.aliases) > limits.BLOCKS:
            problem = f"a graph may expand to at most {limits.BLOCKS:,} blocks."
        else:
            return
        raise GraphError([*self.flat.faults[:1], Fault(place, problem)])

    def _add_node(self, name: str, entry: dict[str, Any]) -> None:
        full, places = self.prefix + name, entry.get("places", {})
        node = Node(
            places.get("type") or self.place,
            entry.get("type"),
            options=dict(entry.get("options", {})),
        )
        self._limit_size(node.place)
        written = entry.get("params", {})
        node.derivation = partial(self.definitions.explain, full, written)
        try:
            if self._traced(node.written, f"{full}.type") is None and node.written is not None:
                self.absent.add(name)
                return
            found = self.factory.type_of(self.graph, node.written, self.scope)
            if isinstance(found, type):
                node.ports = declaration(found)
                hints_of(found)  # Unreadable annotations are a fault of the type.
        except InputError as error:
            own = [Fault(node.place, f"{full}: {error}")]
            self.flat.faults += error.faults if isinstance(error, GraphError) else own
            self.flat.nodes[full] = node
            return
        self.flat.types[full] = found
        params = self._parameters(full, found, written, places)
        if not isinstance(found, type):
            self._add_subgraph(name, found, params, node, written)
        elif issubclass(found, Composite):
            # With a misspelt key, the others would seem to be wrong as well.
            params |= dict.fromkeys(written.keys() - params.keys(), _FAILED)
            self._add_composite(name, found, params, node, places)
        elif issubclass(found, FormulaBlock):
            self.flat.nodes[full] = node
            self.wiring.append(partial(self._add_formula, name, found, params, node, places))
        else:
            self._add_block(full, found, params, node, places)

    def _parameters(
        self, full: str, found: NodeType, written: Mapping[str, object], places: _Places
    ) -> dict[str, Any]:
        params, known = {}, parameter_names(found)
        for key, value in written.items():
            if key in known:
                params[key] = self._value(
                    value, f"{full}.{key}", places.get(key), self._how(found, key)
                )
            else:
                message = unknown(f"{type_name(found)} parameter", key, known)
                self.flat.fault(places.get(key), f"{full}: {message}")
        return params

    def _how(self, found: NodeType, key: str) -> _Evaluate:
        """A formula in another block's parameter reads no wires, so it takes in those it names."""
        if not formulas.takes_formula(found, key):
            return evaluate
        if formulas.is_formula(found):
            return partial(
                formulas.bound, others=partial(formulas.means_of, self.graph, self.scope)
            )
        return partial(formulas.bound, others=partial(formulas.formula_of, self.graph))

    def _add_formula(
        self,
        name: str,
        cls: type[FormulaBlock],
        params: dict[str, Any],
        node: Node,
        places: _Places,
    ) -> None:
        full, place = self.prefix + name, places.get("of") or node.place
        node.ports = None
        try:
            if _FAILED not in (formula := params.get("of", _FAILED), params.get("gives")):
                wires = formulas.wires_of(self.graph, name, str(formula), self._outputs())
                params["of"], self.inputs_meant = wires.formula, self.inputs_meant | wires.meant
                for port, end in wires.sources.items():
                    request = Request(self._source(end, place), [[End(full, port)]], None, place)
                    self.flat.requests.append(replace(request, target=full))
                node.ports = cls.ports_for(params["of"], params.get("gives"))
        except InputError as error:
            self.flat.fault(place, f"{full}: {error}")
            params["of"] = _FAILED
        self._add_block(full, cls, params, node, places)

    def _outputs(self) -> dict[str, dict[str, str]]:
        """As ``wires_of`` takes them. Those of a faulty block are not known."""
        found = {}
        for name in self.graph.nodes.keys() - self.absent:
            full = self.prefix + name
            node, inner = self.flat.nodes.get(full), self.inner.get(name)
            first = next(iter(inner.outputs.values()), _NOWHERE) if inner else End(full)
            own = [*(inner.outputs if inner else node.ports.outputs if node and node.ports else ())]
            own = ["value"] if formulas.is_formula(self.flat.types.get(full)) else own
            found[name] = dict.fromkeys(self._parts(first), "") | {port: port for port in own}
            if node and isinstance(report := node.options.get("report"), dict):
                found[name] |= {str(new): port for port, new in report.items()}
        return {name: found[name] for name in self.graph if name in found}

    def _parts(self, end: End) -> list[str]:
        node = self.flat.nodes.get(end.block)
        outputs = node.ports.outputs if node and node.ports else {}
        port = outputs.get(end.port or next(iter(outputs), ""))
        return [part for kind in port.kinds for part in kind.parts] if port else []

    def _add_composite(
        self, name: str, cls: type[Composite], params: dict[str, Any], node: Node, places: _Places
    ) -> None:
        """Its shape follows from its parameters, so it is made even if no other block is."""
        full, flat = self.prefix + name, self.flat
        flat.composites[full] = cls
        for key, value in params.items():
            flat.sources.get(f"{full}.{key}", set()).update(paths_in(value, f"{full}.{key}"))
        self._add_block(full, cls, params, node, places)
        block, node.block, node.ports = node.block, None, None
        if not isinstance(block, Composite):
            return
        try:
            flat.types[full] = graph = self.factory.subgraph_of(block)
        except InputError as error:
            flat.fault(node.place, f"{full}: {error}")
            return
        del flat.nodes[full]
        self._add_subgraph(name, graph, {}, node, {})

    def _add_block(
        self, full: str, cls: type[Block], params: dict[str, Any], node: Node, places: _Places
    ) -> None:
        self.flat.nodes[full] = node
        if loop := node.options.get("each_iteration"):
            node.options["each_iteration"] = f"{self.prefix}{loop}"
        for key, item in fields_of(cls).items():
            if is_required(item) and key not in params:
                self.flat.fault(node.place, f'{full}: {cls.__name__} needs the parameter "{key}".')
                params[key] = _FAILED
        for key, value in params.items():
            if isinstance(value, str) and takes_block(cls, key):
                node.references[key] = self.prefix + value
        if self.factory.build and node.references:
            self.postponed.append(partial(self._make, full, cls, params, places))
        elif self.factory.build or issubclass(cls, Composite):
            self._make(full, cls, params, places)

    def _make(self, full: str, cls: type[Block], params: dict[str, Any], places: _Places) -> None:
        nodes, fault = self.flat.nodes, self.flat.fault
        node, sound = nodes[full], _without_failed(params)
        for key, name in node.references.items():
            if name not in nodes or nodes[name].references:
                plain = [other for other in nodes if not nodes[other].references]
                fault(places.get(key), f"{full}.{key}: {unknown('block', name, plain)}")
            if name not in nodes or nodes[name].block is None:
                return
            sound[key] = nodes[name].block
            if not isinstance(sound[key], hints_of(cls)[key]):
                types = registry.block_types().items()
                fitting = " or ".join(n for n, t in types if issubclass(t, hints_of(cls)[key]))
                problem = (
                    f"{name} has the type {type(sound[key]).__name__}, but it takes {fitting}."
                )
                fault(places.get(key) or node.place, f"{full}.{key}: {problem}")
                return
        node.maker = partial(self.factory.make, cls, self.folder, **sound)
        try:
            if len(sound) == len(params):
                node.block = node.maker()
            else:  # The block cannot be made, but its other parameters can still be checked.
                with files.reading_from(self.folder):
                    convert(cls, sound)
        except ParameterError as error:
            for key, problem in error.problems.items():
                fault(
                    places.get(key) or node.place, f"{full}.{key}: {problem}{node.derivation(key)}"
                )
        except Exception as error:
            cause = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            fault(node.place, f"{full}: {cause}{error}{node.derivation()}")

    def _add_subgraph(
        self,
        name: str,
        graph: Graph,
        params: dict[str, Any],
        node: Node,
        written: dict[str, object],
    ) -> None:
        full, given = self.prefix + name, _without_failed(params)
        for option in node.options:
            self.flat.fault(node.place, f'{full}: "{option}" is for blocks, not sub-graphs.')
        definitions = Definitions(graph.params, {k: written[k] for k in given}, self.definitions)
        place = node.place if full in self.flat.composites else self.place
        self.inner[name] = _Level(
            self.flat, self.folder, graph, f"{full}.", given, definitions, place
        )
        outputs = self.inner[name].outputs
        self.flat.aliases[full] = next(iter(outputs.values()), _NOWHERE)
        self.flat.aliases |= {f"{full}.{port}": end for port, end in outputs.items()}

    def _add_edges(self) -> None:
        for key, edge in self.graph.edges.items():
            if not self.absent.isdisjoint(key[:2]):
                continue
            place, loop, rank = (
                edge.get("place") or self.place,
                edge.get("loop"),
                edge.get("rank", 0),
            )
            source = self._source(End(key[0], edge.get("output")), place)
            choices = self._choices(
                End(key[1], edge.get("input") or self.inputs_meant.get(key)), place
            )
            loop, origin = loop and self.prefix + loop, None if self.prefix else key
            request = Request(
                source, choices, loop, place, rank, origin, target=self.prefix + key[1]
            )
            if key[1] in self.inner:
                request.names = [
                    n for n in self.inner[key[1]].inputs if edge.get("input") in (None, n)
                ]
            self.flat.requests.append(request)

    def _add_loop(self, name: str) -> None:
        loop, full, fault = self.graph.loops[name], self.prefix + name, self.flat.fault
        info = self.flat.loops[full] = LoopInfo(self.prefix.count("."), loop.place)
        count = self._value(loop.iterations, f"{full}.iterations", loop.place)
        if isinstance(count, int | float) and count in range(1, limits.ITERATIONS + 1):
            info.iterations = int(count)
        elif count is not _FAILED:
            wanted = f"a whole number from 1 to {limits.ITERATIONS:,}"
            why = self.definitions.explain(full, {"iterations": loop.iterations})
            fault(loop.place, f"{full}.iterations: should be {wanted}, not {count!r:.40}.{why}")
        until = self._value(loop.until, f"{full}.until", loop.place)
        if until is not None and until is not _FAILED:
            try:
                info.until = self._source(End.parse(until), loop.place)
            except InputError as error:
                fault(loop.place, f"{full}.until: {error}")

    def _follow_loop_of(self, group: str) -> None:
        """``each_iteration`` may name a group: the first loop of its block, if that has any."""
        full, inner = self.prefix + group, self.inner.get(group)
        first = next((f"{full}.{loop}" for loop in inner.graph.loops), None) if inner else None
        for node in self.flat.nodes.values():
            if node.options.get("each_iteration") == full:
                node.options["each_iteration"] = first

    def _source(self, end: End, place: Place | None) -> End:
        """The block output that ``end`` means."""
        if end.block in self.inner:
            found = self._named(self.inner[end.block].outputs, "output", end, place)
        else:
            found = self._own(end, place)
        return found[0] if found else _NOWHERE

    def _choices(self, end: End, place: Place | None) -> list[list[End]]:
        """For each input that ``end`` may mean, the block inputs behind it."""
        if end.block in self.inner:
            return self._named(self.inner[end.block].inputs, "input", end, place)
        return [[target] for target in self._own(end, place)]

    def _behind_input(self, name: str) -> list[End]:
        place = self.graph._places.get(("inputs", name))
        ends = [end for end in self.graph.inputs[name] if end.block not in self.absent]
        choices = (self._choices(end, place) for end in ends)
        return [target for options in choices if options for target in options[0]]

    def _own(self, end: End, place: Place | None) -> list[End]:
        """The port of a plain block under its full name, if that block exists."""
        if end.block in self.absent:
            self.flat.fault(
                place, f"{self.prefix}{end.block} is needed here, but its type is null."
            )
        elif end.block in self.graph:
            return [End(self.prefix + end.block, end.port)]
        else:
            self.flat.fault(place, unknown("block", end.block, self.graph))
        return []

    def _named(
        self, ports: dict[str, _Behind], side: str, end: End, place: Place | None
    ) -> list[_Behind]:
        """What lies behind the port of a sub-graph that ``end`` names, or else behind each."""
        found = [behind for port, behind in ports.items() if end.port in (None, port)]
        if not found:
            message = unknown(side, end.port or "", ports)
            self.flat.fault(place, f"{self.prefix}{end.block}: {message}")
        return found


def _without_failed(params: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in params.items() if value is not _FAILED}
