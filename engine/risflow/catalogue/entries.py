"""What there is to say about each block type, prebuilt part, port type and parameter type."""

import dataclasses
import inspect
import sys
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from ..core import parameters, ports, registry
from ..core.block import takes_block
from ..core.declaration import ANY, Declaration, Port, port_of
from ..core.ports import Kind
from ..graph.copying import comment_at
from ..graph.locate import type_name
from ..graph.model import Graph, NodeType
from ..planning.wiring import ports_of
from ..results.labels import value_text

REQUIRED = "required"
_JSON_TYPES = {"string": "text", "boolean": "true or false", "array": "list", "object": "mapping"}
_BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}


class Line(NamedTuple):
    """A port with its type and axes, or a parameter with its type and default."""

    name: str
    type: str
    detail: str
    note: str = ""


@dataclass
class Entry:
    name: str
    text: str
    inputs: list[Line] = field(default_factory=list)
    outputs: list[Line] = field(default_factory=list)
    parameters: list[Line] = field(default_factory=list)
    blocks: list[Line] = field(default_factory=list)
    """What a part holds."""


def text_of(documented: Any) -> str:
    """Its own docstring, not the signature that ``dataclass`` puts in place of a missing one."""
    if isinstance(documented, Graph):
        return f"{documented.title}\n\n{documented.description}".strip()
    text = inspect.cleandoc(documented.__doc__ or "")
    return "" if text.startswith(f"{documented.__name__}(") else text


def summary_of(documented: object) -> str:
    return text_of(documented).partition("\n")[0]


def value_schema(cls: Any, name: str) -> dict[str, Any]:
    """The JSON schema of one parameter; empty where there is none that stands alone."""
    return _value_schema(cls, name)


@cache
def _value_schema(cls: type, name: str) -> dict[str, Any]:
    if takes_block(cls, name):
        return {"type": "string", "description": "The name of another block."}
    try:
        schema = parameters.adapter(cls, name).json_schema()
    except Exception:  # Pydantic has several errors for a class that is not its own.
        return {}
    return {} if "$defs" in schema else schema


def _classes(hint: object) -> Iterator[type]:
    if isinstance(hint, type) and not typing.get_args(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _classes(argument)


def short_forms(cls: NodeType) -> dict[str, type]:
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
    if isinstance(value, parameters.Parsed) and parameters.is_record(type(value)):
        keys = parameters.fields_of(type(value)).items()
        return {k: getattr(value, k) for k, each in keys if getattr(value, k) != each.default}
    return list(value) if isinstance(value, tuple) else value


def _port_line(name: str, port: Port) -> Line:
    axes = port.kinds[0].axes if port.axes is None else " ".join(port.axes)
    return Line(name, port.type_name + ", optional" * port.optional, axes)


def entry_of(name: str, found: NodeType) -> Entry:
    declared, entry = ports_of(found), Entry(name, text_of(found))
    entry.inputs = [_port_line(*item) for item in declared.inputs.items()]
    entry.outputs = [_port_line(*item) for item in declared.outputs.items()]
    entry.parameters = list(parameter_lines(found))
    if not isinstance(found, type):
        entry.blocks = [Line(key, type_name(node["type"]), "") for key, node in found.nodes.items()]
    return entry


def parameter_lines(found: NodeType) -> Iterator[Line]:
    if not isinstance(found, type):
        for key, value in found.params.items():
            note = comment_at(found._places.get(("params", key))).lstrip("# ")
            yield Line(key, "", value_text(value), note)
        return
    for key, item in parameters.fields_of(found).items():
        named = next(_classes(parameters.hints_of(found)[key]), object).__name__
        default = REQUIRED if parameters.is_required(item) else value_text(default_of(item))
        kind = _type_text(value_schema(found, key), named)
        yield Line(key, kind, default.strip("'"))


def port_types(declared: Mapping[str, Declaration]) -> dict[str, Kind]:
    """The engine's kinds, and those that these ports bring."""
    kinds = [kind for hint in vars(ports).values() if (p := port_of("", hint)) for kind in p.kinds]
    for each in declared.values():
        kinds += [k for port in (*each.inputs.values(), *each.outputs.values()) for k in port.kinds]
    return {kind.name: kind for kind in sorted(kinds, key=lambda kind: kind.name) if kind != ANY}


def port_entry(kind: Kind) -> Entry:
    """A port type's import, its usual axes and, for a named tuple, its fields."""
    homes = (sys.modules["risflow"], *registry.installed_modules())
    home = next((module for module in homes if kind.name in getattr(module, "__all__", ())), None)
    fields = getattr(getattr(home, kind.name, None), "_fields", ())
    lines = [f"Usual axes, after the frame axis: ``{kind.axes}``"] if kind.axes else []
    listed = ", ".join(f"``{name}``" for name in fields)
    lines += [f"A named tuple of arrays, each with the frame axis first: {listed}"] * bool(fields)
    lines += [f"Import: ``from {home.__name__} import {kind.name}``"] if home else []
    lines += ["It has a neutral value, so it can be fed back."] if kind.neutral else []
    text = text_of(getattr(home, kind.name)) if fields else kind.meaning
    return Entry(kind.name, "\n\n".join([text, *lines]))
