"""What there is to say about each block type, prebuilt part, port type and parameter type."""

import dataclasses
import inspect
import sys
import typing
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..core import parameters, ports, registry
from ..core.block import Block
from ..core.declaration import Port, declaration
from ..core.ports import Kind
from ..errors import InputError
from ..graph import locate
from ..graph.model import End, Model
from ..planning import wiring
from ..planning.expand import Workshop, expand
from .labels import value_text

REQUIRED = "required"
_JSON_TYPES = {"string": "text", "boolean": "true or false", "array": "list", "object": "mapping"}
_BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}


class Line(NamedTuple):
    """A port with its type and axes, or a parameter with its type and default."""

    name: str
    type: str
    detail: str


@dataclass
class Entry:
    name: str
    text: str
    inputs: list[Line] = field(default_factory=list)
    outputs: list[Line] = field(default_factory=list)
    parameters: list[Line] = field(default_factory=list)
    blocks: list[Line] = field(default_factory=list)
    """What a part holds."""

    @property
    def summary(self) -> str:
        return self.text.partition("\n")[0]


def text_of(documented: Any) -> str:
    """Its own docstring, not the signature that ``dataclass`` puts in place of a missing one."""
    text = inspect.cleandoc(documented.__doc__ or "")
    return "" if text.startswith(f"{documented.__name__}(") else text


def by_stage(types: dict[str, Any]) -> dict[tuple[str, str], dict[str, Any]]:
    """Block types under the name and summary of their package. The user's own come last."""
    stages: dict[tuple[str, str], dict[str, Any]] = {}
    for name, cls in sorted(types.items(), key=lambda item: (item[1].__module__, item[0])):
        key = ("Your own types", "")
        if registry.is_builtin(cls):
            package = sys.modules[cls.__module__.rpartition(".")[0]]
            key = (package.__name__.rpartition(".")[2], text_of(package).partition("\n")[0])
        stages.setdefault(key, {})[name] = cls
    order = sorted(stages, key=lambda key: key[0] == "Your own types")
    return {key: dict(sorted(stages[key].items())) for key in order}


def value_schema(cls: Any, name: str) -> dict[str, Any]:
    """The JSON schema of one parameter; empty where there is none that stands alone."""
    if parameters.hints_of(cls)[name] is Block:
        return {"type": "string", "description": "The name of another block."}
    try:
        schema = parameters.adapter(cls, name).json_schema()
    except Exception:  # Pydantic has several errors for a class that is not its own.
        return {}
    return {} if "$defs" in schema else schema


def _classes(hint: Any) -> Iterator[type]:
    if isinstance(hint, type) and not typing.get_args(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _classes(argument)


def short_forms(cls: Any) -> dict[str, Any]:
    """The ``Parsed`` types among a block's parameters."""
    hints = (parameters.hints_of(cls)[name] for name in parameters.fields_of(cls))
    return {c.__name__: c for h in hints for c in _classes(h) if issubclass(c, parameters.Parsed)}


def _type_text(schema: dict[str, Any], fallback: str) -> str:
    if "anyOf" in schema:
        return " or ".join(dict.fromkeys(_type_text(s, fallback) for s in schema["anyOf"]))
    if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
        return " | ".join(map(value_text, choices))
    if "type" not in schema or "description" in schema:
        return fallback
    if schema["type"] == "array" and schema.get("items"):
        return f"list of {_type_text(schema['items'], fallback)}"
    # Bounds that only keep the arithmetic finite would be noise here.
    bounds = [
        f"{sign} {schema[key]:g}" if abs(schema[key]) > 1e-8 or not schema[key] else "> 0"
        for key, sign in _BOUNDS.items()
        if abs(schema.get(key, 1e30)) < 1e5
    ]
    name = schema.get("format") or _JSON_TYPES.get(schema["type"], schema["type"])
    return f"{name} {', '.join(bounds)}".strip()


def default_of(item: dataclasses.Field[Any]) -> Any:
    value = item.default if item.default_factory is dataclasses.MISSING else item.default_factory()
    return list(value) if isinstance(value, tuple) else value


def _port_line(name: str, port: Port | None, optional: bool = False) -> Line:
    if port is None:
        return Line(name, "", "")
    axes = port.kinds[0].axes if port.axes is None else " ".join(port.axes)
    return Line(name, port.type_name + ", optional" * optional, axes)


def block_entry(name: str, cls: Any) -> Entry:
    declared, entry = declaration(cls), Entry(name, text_of(cls))
    entry.inputs = [_port_line(key, port, port.optional) for key, port in declared.inputs.items()]
    entry.outputs = [_port_line(key, port) for key, port in declared.outputs.items()]
    for key, item in parameters.fields_of(cls).items():
        named = next(_classes(parameters.hints_of(cls)[key]), object).__name__
        default = REQUIRED if parameters.is_required(item) else value_text(default_of(item))
        kind = _type_text(value_schema(cls, key), named)
        entry.parameters.append(Line(key, kind, default.strip("'")))
    return entry


def part_entry(name: str, graph: Model) -> Entry:
    """A part's ports have the types of the block ports behind them."""
    entry = Entry(name, f"{graph.title}\n\n{graph.description}".strip())
    circuit = expand(graph, Workshop(build=False))
    for key, ends in graph.inputs.items():
        alone = graph.copy()
        alone.inputs = {key: ends}
        found = []
        for end in expand(alone, Workshop(build=False)).open_inputs:
            if (declared := circuit.nodes[end.block].ports) and declared.inputs:
                found.append(declared.inputs.get(end.port or next(iter(declared.inputs))))
        optional = all(port and port.optional for port in found)
        entry.inputs.append(_port_line(key, next(iter(found), None), optional))
    for key, end in graph.outputs.items():
        behind: End = circuit.aliases.get(str(end), end)
        entry.outputs.append(_port_line(key, wiring.find_output(circuit, behind, None)))
    entry.parameters = [Line(key, "", value_text(value)) for key, value in graph.params.items()]
    entry.blocks = [Line(k, locate.type_name(node["type"]), "") for k, node in graph.nodes.items()]
    return entry


def parts() -> dict[str, Model]:
    return {name: locate.read(name) for name in locate.prebuilt("parts")}


def port_types(types: dict[str, Any]) -> dict[str, Kind]:
    """The engine's kinds, and those that these block types bring."""
    hints = (hint for hint in vars(ports).values() if typing.get_origin(hint) is typing.Annotated)
    kinds = [extra for hint in hints for extra in typing.get_args(hint) if isinstance(extra, Kind)]
    for cls in types.values():
        try:
            declared = declaration(cls)
        except InputError:
            continue
        for port in (*declared.inputs.values(), *declared.outputs.values()):
            kinds += port.kinds
    return {kind.name: kind for kind in sorted(kinds, key=lambda kind: kind.name)}
