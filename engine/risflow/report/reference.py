"""Write the block reference and the editor schema: ``python -m risflow.report.reference docs``."""

import json
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import files
from ..core import registry
from . import entries
from .entries import Entry
from .schema import graph_schema

_INTRODUCTION = """\
# Block reference

Generated from the blocks by `python -m risflow.report.reference docs`. `risflow blocks TYPE` shows
the same in a terminal, also for your own types.

Every array has a leading frame axis, which the lists of axes leave out. `...` stands for any axes,
and `[name]` for one that may be absent. Axes of one name have one size within a block, and a name
such as `code.n` takes its size from a parameter. `a -> b` joins a's first output to b's first
input of that type."""


def documents() -> dict[str, str]:
    """The contents of each generated file, by name."""
    types = {name: cls for name, cls in registry.block_types().items() if registry.is_builtin(cls)}
    return {
        "blocks.md": "\n\n".join(_sections(types)) + "\n",
        "graph.schema.json": _json(graph_schema(types)) + "\n",
    }


def _json(value: Any, indent: str = "") -> str:
    """What fits a line stays on one, so that a changed parameter changes one line."""
    flat = json.dumps(value)
    if len(flat) <= 160 or not isinstance(value, dict | list):
        return flat
    inner = f"{indent} "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    items = (f"{inner}{json.dumps(key)}: {_json(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"


def _link(name: str) -> str:
    return f"[{name}](#{name.lower().replace(' ', '-')})"


def _sections(types: dict[str, Any]) -> Iterator[str]:
    stages = {
        (f"Stage {name}", summary): [entries.block_entry(*item) for item in members.items()]
        for (name, summary), members in entries.by_stage(types).items()
    }
    parts = [entries.part_entry(*item) for item in entries.parts().items()]
    stages["Parts", "Prebuilt sub-graphs, used like block types."] = parts
    parsed = dict(
        sorted(item for cls in types.values() for item in entries.short_forms(cls).items())
    )
    yield _INTRODUCTION
    index = [
        (_link(title).replace("[Stage ", "["), ", ".join(_link(entry.name) for entry in members))
        for (title, _), members in stages.items()
    ]
    yield _table(("Stage", "Types"), index)
    yield f"After these come the {_link('port types')} and the {_link('parameter types')}."
    for (title, summary), members in stages.items():
        yield f"## {title}\n\n{summary}"
        for entry in members:
            yield from _entry(entry, list(parsed))
    yield "## Port types\n\nTwo ports connect when they have the same type."
    kinds = entries.port_types(types).values()
    lines = [
        (_code(k.name), _prose(k.meaning), _code(k.axes), "yes" * bool(k.neutral)) for k in kinds
    ]
    yield _table(("Type", "Meaning", "Usual axes", "Neutral value for feedback"), lines)
    yield "## Parameter types\n\nThese take a short form in graph files and on the command line."
    for name, cls in parsed.items():
        yield from _entry(Entry(name, entries.text_of(cls)), [])


def _entry(entry: Entry, parsed: list[str]) -> Iterator[str]:
    yield f"### {entry.name}"
    for paragraph in filter(None, re.split(r"\n\n+", entry.text)):
        is_example = re.match(r" *>{3} ", paragraph)
        if is_example or paragraph.startswith(" "):
            language = "pycon" if is_example else "text"
            yield f"```{language}\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield _prose(paragraph)
    sides = [("in", line) for line in entry.inputs] + [("out", line) for line in entry.outputs]
    if sides:
        lines = [(side, _code(name), kind, _code(axes)) for side, (name, kind, axes) in sides]
        yield _table(("", "Port", "Type", "Axes"), lines)
    if entry.parameters:
        settings = [
            (
                _code(name),
                " ".join(_link(word) if word in parsed else word for word in kind.split()),
                default if default == entries.REQUIRED else _code(default),
            )
            for name, kind, default in entry.parameters
        ]
        yield _table(("Parameter", "Type", "Default"), settings)
    if entry.blocks:
        yield "Blocks: " + ", ".join(f"`{name}` (`{kind}`)" for name, kind, _ in entry.blocks) + "."


def _code(text: str) -> str:
    return f"`{text}`" if text else ""


def _prose(text: str) -> str:
    """Markdown would take the stars, brackets and underscores of a formula for its own."""
    pieces = re.split(r"``(.*?)``", text, flags=re.DOTALL)
    marks = r"([*<\\$~]|(?<![^\W_])_|_(?![^\W_])|\](?=\()|^[-+>#])"
    return "".join(
        _code(piece) if number % 2 else re.sub(marks, r"\\\1", piece, flags=re.MULTILINE)
        for number, piece in enumerate(pieces)
    )


def _table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """Without the columns that are empty."""
    columns = [column for column in zip(header, *lines, strict=True) if any(column[1:])]
    head, *body = ([cell.replace("|", r"\|") for cell in row] for row in zip(*columns, strict=True))
    texts = [f"| {' | '.join(row)} |" for row in (head, *body)]
    return "\n".join([texts[0], "|---" * len(head) + "|", *texts[1:]])


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit("Usage: python -m risflow.report.reference FOLDER")
    for file_name, contents in documents().items():
        files.write_file(Path(sys.argv[1]) / file_name, contents.encode())
