"""The text of ``risflow blocks``."""

import textwrap
from contextlib import suppress
from typing import Any

from ..core import registry
from ..core.declaration import declaration
from ..errors import InputError, unknown
from ..graph import locate
from . import entries
from .entries import Entry, Line

_WIDTH = 100


def overview() -> str:
    """Every type by stage, with its summary."""
    stages = entries.by_stage(registry.block_types())
    sections = {
        ": ".join(filter(None, stage)): {n: entries.text_of(cls) for n, cls in types.items()}
        for stage, types in stages.items()
    }
    titles = {name: part.title for name, part in entries.parts().items()}
    sections["parts: Prebuilt sub-graphs, used like block types."] = titles
    texts = []
    for heading, docs in sections.items():
        lines = [Line(name, text.partition("\n")[0], "") for name, text in docs.items()]
        texts.append(_section(heading, lines))
    return "\n\n".join([*texts, '"risflow blocks TYPE" shows a type\'s ports and parameters.'])


def describe(name: str) -> str:
    """A block type, a part or sub-graph file, a port type, or a parameter type."""
    if (cls := registry.find(name)) is not None and hasattr(cls, "process"):
        forms = entries.short_forms(cls).items()
        notes = [_wrapped(f"{n}: ", entries.text_of(c).partition("\n")[0]) for n, c in forms]
        return "\n\n".join([_entry(entries.block_entry(name, cls)), *notes])
    if name in locate.prebuilt("parts") or name.lower().endswith((".yaml", ".yml")):
        return _entry(entries.part_entry(name, locate.read(name)))
    types = registry.block_types()
    kinds = entries.port_types(types)
    if name in kinds:
        return _port_type(name, types)
    parsed = {n: c for cls in types.values() for n, c in entries.short_forms(cls).items()}
    if name in parsed:
        return _entry(Entry(name, entries.text_of(parsed[name])))
    if name in locate.prebuilt():
        raise InputError(f'"{name}" is a whole graph: "risflow draw" and "risflow copy" show it.')
    message = unknown("type", name, [*kinds, *parsed, *locate.prebuilt("parts"), *types])
    similar = [other for other in types if len(name) > 2 and name.lower() in other.lower()]
    if similar and name.lower() not in map(str.lower, similar):
        message = f'unknown type "{name}". Did you mean {" or ".join(similar[:8])}?'
    raise InputError(f'{message} "risflow blocks" lists the types.')


def _port_type(name: str, types: dict[str, Any]) -> str:
    kind = entries.port_types(types)[name]
    users: dict[str, list[str]] = {"outputs": [], "inputs": []}
    for owner, cls in types.items():
        for side, names in users.items():
            with suppress(InputError):
                ports = getattr(declaration(cls), side).values()
                names += [owner] * any(kind in port.kinds for port in ports)
    facts = {
        "Axes: ": kind.axes,
        "Made by: ": ", ".join(users["outputs"]),
        "Taken by: ": ", ".join(users["inputs"]),
    }
    lines = (_wrapped(start, text) for start, text in facts.items() if text)
    return "\n\n".join([_entry(Entry(f"{name}, a port type", kind.meaning)), *lines])


def _entry(entry: Entry) -> str:
    def marked(lines: list[Line], form: str) -> list[Line]:
        return [
            line._replace(detail=form.format(line.detail))
            if line.detail not in ("", entries.REQUIRED)
            else line
            for line in lines
        ]

    lines = (textwrap.fill(line, _WIDTH - 2) for line in entry.text.replace("``", "`").split("\n"))
    sections = {
        "Inputs (axes after the frame axis)": marked(entry.inputs, "({})"),
        "Outputs": marked(entry.outputs, "({})"),
        "Parameters": marked(entry.parameters, "= {}"),
        "Blocks": entry.blocks,
    }
    head = f"{entry.name}\n{textwrap.indent(chr(10).join(lines), '  ')}".rstrip()
    return "\n\n".join([head, *(_section(*item) for item in sections.items() if item[1])])


def _section(heading: str, lines: list[Line]) -> str:
    """Aligned columns, of which the last one wraps."""
    columns = [column for column in zip(*lines, strict=True) if any(column)]
    widths = [min(max(map(len, column)), 36) for column in columns[:-1]]
    texts = [heading]
    for *cells, last in zip(*columns, strict=True):
        start = "".join(f"  {cell:{width}}" for cell, width in zip(cells, widths, strict=True))
        texts.append(_wrapped(f"{start}  ", last.replace("``", "`")))
    return "\n".join(texts)


def _wrapped(start: str, text: str) -> str:
    indent = " " * min(len(start), _WIDTH // 2)
    return (
        textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=indent)
        or start.rstrip()
    )
