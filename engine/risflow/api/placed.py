"""A block in a graph as an object, with its ports as attributes."""

from inspect import Parameter, Signature
from typing import Any, Generic, TypeVar, overload

from ..core.calling import Inputs
from ..errors import InputError, unknown
from ..graph.editing import input_names, output_names
from ..graph.locate import resolve_type, type_name
from ..graph.model import Graph
from ..planning import wiring

_Outputs = TypeVar("_Outputs")


class PortName(str):
    """``block.port``. It serves wherever that text does, and ``a >> b`` is "a -> b"."""

    def __rshift__(self, target: object) -> "PortName":
        targets = target if isinstance(target, list | tuple) else [target]
        return PortName(f"{self} -> {', '.join(map(str, targets))}")


class Placed(Generic[Inputs, _Outputs]):
    """Type checkers see the arguments and the result of ``process``, so editors complete both."""

    def __init__(self, graph: Graph, name: str) -> None:
        self._graph, self._name = graph, name

    def _ports(self) -> tuple[list[str], list[str]]:
        """The inputs and the outputs, which for some types follow from the parameters."""
        graph, name = self._graph, self._name
        if name not in graph:
            raise InputError(f"{name} has been removed from its graph.")
        flat = wiring.joined(graph)
        if (node := flat.nodes.get(name)) and node.ports:
            return list(node.ports.inputs), list(node.ports.outputs)
        found = (
            flat.types[name]
            if name in flat.types
            else resolve_type(graph, graph.nodes[name]["type"])
        )
        return input_names(found), output_names(found)

    @overload
    def __call__(self, *sources: Inputs.args, **named: Inputs.kwargs) -> _Outputs: ...

    @overload
    def __call__(self, *sources: Any, **named: Any) -> _Outputs: ...

    def __call__(self, *sources: Any, **named: Any) -> Any:
        """Connect these to its inputs. It gives its only output, or else itself."""
        inputs, outputs = self._ports()
        if len(sources) > len(inputs):
            ports = ", ".join(inputs) or "none"
            raise InputError(f"{self._name} got {len(sources)} inputs; its ports: {ports}.")
        for port, source in [*zip(inputs, sources, strict=False), *named.items()]:
            if not isinstance(source, str | Placed | None):
                kind = type(source).__name__
                raise InputError(f"{self._name}.{port} takes another block's output, not a {kind}.")
            if source is not None:
                self._connect(str(source), port)
        return PortName(f"{self._name}.{outputs[0]}") if len(outputs) == 1 else self

    def _connect(self, source: str, port: str) -> None:
        """In place of the wire that the input had, so that a notebook's cell can run again."""
        edges = self._graph.in_edges(self._name, keys=True, data=True)
        old = [key for *key, edge in edges if edge["input"] == port and not edge["loop"]]
        wiring.connect(self._graph, f"{source} -> {self._name}.{port}", None)
        self._graph.remove_edges_from(old)

    def __getattr__(self, port: str) -> PortName:
        if port.startswith("_"):
            raise AttributeError(port)
        if port not in (ports := dir(self)):
            raise AttributeError(f"{self._name}: {unknown('port', port, ports)}")
        return PortName(f"{self._name}.{port}")

    def __dir__(self) -> list[str]:
        inputs, outputs = self._ports()
        return list(dict.fromkeys(inputs + outputs))

    @property
    def __signature__(self) -> Signature:
        kind = Parameter.POSITIONAL_OR_KEYWORD
        return Signature([Parameter(port, kind, default=None) for port in self._ports()[0]])

    def __rshift__(self, target: object) -> PortName:
        return PortName(self._name) >> target

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        inputs, outputs = (", ".join(names) for names in self._ports())
        written = type_name(self._graph.nodes[self._name]["type"])
        return f"<{self._name}: {written}({inputs}) -> {outputs}>"
