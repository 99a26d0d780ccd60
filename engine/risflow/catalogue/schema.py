"""The JSON schema of graph files, with which editors complete and check them.

It is lenient where only the engine can judge: ``risflow check`` has the last word.
"""

import json
from typing import Any

from ..core import parameters, registry
from ..core.block import Block
from ..graph import locate
from ..graph.writing import FORMAT
from ..planning.loading import prebuilt_parts
from ..planning.wiring import all_ports
from ..running.settings import Settings
from . import entries

Schema = dict[str, Any]


def _ref(name: str) -> Schema:
    return {"$ref": f"#/definitions/{name}"}


def _is(kind: str | list[str], description: str = "", **more: Any) -> Schema:
    return ({"description": description} if description else {}) | {"type": kind} | more


def _record(properties: Schema, **more: Any) -> Schema:
    return _is(["object", "null"], properties=properties, additionalProperties=False, **more)


def _mapping(description: str, values: Schema | bool) -> Schema:
    return _is(["object", "null"], description, additionalProperties=values)


def _texts(description: str) -> Schema:
    return _is(["string", "array", "null"], description, items={"type": "string"})


def _computed(schema: Schema) -> Schema:
    """The same values, or an expression in their place or in that of an item."""
    if not schema.keys() & {"type", "anyOf", "enum", "const"}:
        return schema
    inner = {key: value for key, value in schema.items() if key not in ("description", "default")}
    outer = {key: value for key, value in schema.items() if key not in inner}
    if "anyOf" in inner:
        found = [_computed(choice) for choice in inner["anyOf"]]
        choices = [choice for each in found for choice in each.get("anyOf", [each])[:1]]
    else:
        nested = (
            key
            for key in ("items", "additionalProperties")
            if inner.get(key) not in (None, True, False)
        )
        items = {key: _computed(inner[key]) for key in nested}
        if "properties" in inner:
            items["properties"] = {k: _computed(each) for k, each in inner["properties"].items()}
        choices = [inner | items]
    return outer | {"anyOf": [*choices, _ref("expression")]}


def _default(value: object) -> Schema:
    try:
        return {"default": json.loads(json.dumps(value, allow_nan=False))}
    except (TypeError, ValueError):
        return {}


def _parameters(cls: type[Block]) -> Schema:
    return {
        name: _computed(entries.value_schema(cls, name))
        | ({} if parameters.is_required(item) else _default(entries.default_of(item)))
        for name, item in parameters.fields_of(cls).items()
    }


def _block(types: dict[str, type[Block]]) -> Schema:
    """A block's entry. Its type decides which parameters it takes; other types take any."""
    options = {
        "each_iteration": _is(["string", "null"], "Run and report in each iteration of this loop."),
        "report": _mapping("Report only these metrics, under these names.", _is("string")),
        "optional": _is("boolean", "Leave the block out if an output that it reads is missing."),
    }
    known: dict[str, tuple[str, Schema]] = {
        name: (part.title, {key: _default(value) for key, value in part.params.items()})
        for name, part in prebuilt_parts().items()
    }
    for name in all_ports(types):
        own = dict.fromkeys(options, True) | _parameters(types[name])
        known[name] = entries.summary_of(types[name]), own
    names = [{"const": name, "description": summary} for name, (summary, _) in known.items()]
    cases = [
        {
            "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
            "then": {"properties": {"type": True} | own, "additionalProperties": False},
        }
        for name, (_, own) in known.items()
    ]
    entry = _is("object", properties={"type": _ref("type")} | options, allOf=cases)
    return {
        "type": {"anyOf": [_is("string", "A sub-graph, or a type of your own."), *names]},
        "block": {
            "if": _is("object"),
            "then": entry,
            "else": {"anyOf": [_is("null"), _ref("type")]},
        },
    }


def _whole(description: str, least: int, **more: Any) -> Schema:
    return _computed(_is("integer", description, minimum=least, **more))


def _changes() -> Schema:
    """The keys that a file shares with a variant."""
    loop = {
        "feedback": _texts("Connections that deliver the previous iteration's value."),
        "iterations": _whole("The limit.", 1),
        "until": _is(["string", "null"], "A Flag output. A frame leaves once its flags are set."),
    }
    target = _is("number", "The error rate at which curves are compared.", default=Settings.target)
    run = {
        "frames": _whole("The most frames per point.", 1, default=Settings.frames),
        "errors": _whole("End a point at so many frames in error.", 0, default=Settings.errors),
        "batch": _whole("Frames simulated together.", 1, default=Settings.batch),
        "seed": _whole("The seed of all random draws.", 0, default=Settings.seed),
        "target": _computed(target | {"exclusiveMinimum": 0, "exclusiveMaximum": 1}),
        "precision": _is(["number", "string"], "End a point at an interval this narrow, as 10%."),
        "until_no_errors": _computed(_is("boolean", "End a curve at a point without errors.")),
        "variants": _texts("The variants that run unless --variant chooses."),
        "cdf": _texts("The metrics whose distribution over the frames is kept."),
        "quantiles": _is(["array", "number", "string"], "The probabilities to report of each."),
    }
    return {
        "params": _mapping("The graph's parameters, used as $name.", True),
        "blocks": _mapping("The blocks by name; null removes one.", _ref("block")),
        "disconnect": _texts('Connections "a -> b" to remove, or inputs "b.port" to free.'),
        "connections": _texts('Such as "a.out -> b.in", "a -> b -> c" or "a -> b.x, c.y".'),
        "loops": _mapping("The loops by name; null removes one.", _record(loop)),
        "run": _record(run, description="What a run does unless told otherwise."),
    }


def _plot() -> Schema:
    number, iteration = _computed(_is("number")), _whole("", 1)
    keys = {
        "y": _texts("A metric, or several, each in its own panel."),
        "x": _is("string", 'A swept parameter, "iteration", or a metric.'),
        "iterations": {
            "description": "Draw these iterations instead of the final value.",
            "anyOf": [_is("array", items=iteration), iteration],
        },
        "at": _mapping("Values of other swept parameters.", True),
        "variants": _texts("Draw only these."),
        "log": _computed(_is("boolean", "A logarithmic y axis.")),
        "intervals": _computed(_is("boolean", "Draw error bars.", default=True)),
        "x_intervals": _computed(_is("boolean", "Draw those of a metric on x.", default=True)),
        "heat_map": _computed(_is("boolean", "Draw two swept parameters as a heat map.")),
        "together": _computed(_is("boolean", "Draw the metrics of y in one panel.")),
        "math": _computed(_is("boolean", "Typeset what labels have between dollar signs.")),
        "points": _is(["string", "array", "object"], "CSV files of reference points, by label."),
        "formula": _is(["string", "number", "array", "object"], "Expressions to draw, by label."),
        "theory": _is(
            ["boolean", "string", "array"], "Simulations are markers; formulas and these are lines."
        ),
        "cap": _is("object", "For a metric that is a bound, the most that is drawn of it."),
        "hide": _texts("Entries of the legend whose curves are left out."),
    }
    limits = _is("array", "[lowest, highest]", items=number, minItems=2, maxItems=2)
    keys |= {key: _computed(limits) for key in ("x_range", "y_range")}
    texts = {key: _is(["string", "number"]) for key in ("title", "x_label", "y_label")}
    return _record(keys | texts, required=["y"])


def graph_schema(types: dict[str, type[Block]] | None = None) -> Schema:
    """The schema for these block types; by default for all that are known, with the user's own."""
    changes = {key: _ref(key) for key in _changes()}
    variant = {
        "extends": _texts("The variants to start from."),
        "label": _is(["string", "number"], "The text in legends."),
        "on_request": _is("boolean", "It runs, and is checked, only where it is named."),
    }
    group = {
        "blocks": _is("array", "The blocks of the group.", items=_is("string")),
        "inputs": _mapping("Its inputs, each to one or more BLOCK.PORT.", _texts("")),
        "outputs": _mapping("Its outputs, each from a BLOCK.PORT.", _is("string")),
        "type": _is("string", "A type with those ports that does the same."),
        "params": _is("object", "Values for each type that has such a parameter."),
        "restore": _is("object", "Written by a swap: the changes that bring the blocks back."),
    }
    span = _record(dict.fromkeys(("from", "to", "step"), _computed(_is("number"))))
    keys = {
        "risflow": {"description": "The format version.", "const": FORMAT},
        "title": _is(["string", "number", "null"]),
        "description": _is(["string", "null"]),
        "extends": _is("string", "A graph or file to start from.", examples=[*locate.prebuilt()]),
        "inputs": _mapping("A sub-graph's inputs, each to one or more block inputs.", _texts("")),
        "outputs": _mapping("A sub-graph's outputs, each from a block output.", _is("string")),
        "swap_into": _is("string", "PART.BLOCK, which takes a swapped-in type that does not fit."),
        "presets": _mapping("What a block starts with if it takes that type.", _ref("block")),
        "groups": _mapping("Blocks that one block of this name can replace.", _record(group)),
        "subgraphs": _mapping("Sub-graphs, to be used as block types.", _ref("graph")),
        **changes,
        "variants": _mapping("Changes to the graph, one curve each.", _record(variant | changes)),
        "sweep": _mapping("Values, or {from, to, step}.", {"if": _is("object"), "then": span}),
        "plots": _mapping("The pictures that a run writes.", _plot()),
    }
    expression = _is("string", "An expression on $parameters.", pattern=r"\$|^[-+]?inf$")
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "risflow graph file",
        "type": "object",
        "required": ["risflow"],
        "allOf": [_ref("graph")],
        "definitions": {"graph": _record(keys), "expression": expression}
        | _changes()
        | _block(registry.block_types() if types is None else types),
    }
