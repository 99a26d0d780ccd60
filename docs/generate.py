"""Write the block reference, the schema and the notebooks: ``python docs/generate.py [FOLDER]``."""

import json
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import notebooks

from risflow import files
from risflow.catalogue import entries, index
from risflow.catalogue.entries import Entry
from risflow.catalogue.schema import graph_schema
from risflow.planning.wiring import all_ports

_INTRODUCTION = """\
# Block reference

`python docs/generate.py` writes these pages from the blocks. `risflow blocks WORD` shows the same
in a terminal, also for your own types, and searches for a word such as `rician` or `quantise`.

Every array has a leading frame axis, which the lists of axes leave out. `...` stands for any axes,
and `[name]` for one that may be absent. Axes of one name have one size within a block, and a name
such as `code.n` takes its size from a parameter. A type in lower case is a sub-graph.

Under each type, "Used in" names the prebuilt graphs that hold it, and "Can be replaced by" the
types with its ports. Whether one of those suits your sizes and code, `risflow check --swap` says.

[Port and parameter types](blocks/types.md) has the import and the fields of each.
[Your own blocks](own-blocks.md) shows how to write one."""


def documents() -> dict[str, str]:
    """The contents of each generated file, by its path."""
    groups = index.groups()
    types = {name: found for group in groups.values() for name, found in group.members.items()}
    declared = all_ports(types)
    parsed = dict(sorted(item for t in types.values() for item in entries.short_forms(t).items()))
    kinds = entries.port_types(declared)
    links = {name: f"[{name}](types.md#{name.lower()})" for name in kinds | parsed}
    for page, group in groups.items():
        links |= {name: f"[{name}]({page}.md#{name.lower()})" for name in group.members}

    pages = {"blocks.md": [_INTRODUCTION]}
    for title, steps in (("General blocks", False), ("Steps of the published algorithms", True)):
        lines = [
            (
                f"[{page}](blocks/{page}.md)",
                group.summary,
                ", ".join(links[name].replace("](", "](blocks/") for name in group.members),
            )
            for page, group in groups.items()
            if group.is_algorithm == steps
        ]
        pages["blocks.md"] += [f"## {title}", _table(("Page", "Holds", "Types"), lines)]
    for page, group in groups.items():
        texts = pages[f"blocks/{page}.md"] = [f"# Blocks: {page}", _prose(group.summary)]
        for name, found in group.members.items():
            texts += _entry(entries.entry_of(name, found), links)
            for start, names in index.relations(name, groups, declared).items():
                listed = ", ".join(links.get(other, _code(other)) for other in names)
                texts += [f"{start}{listed}."] if names else []
    pages["blocks/types.md"] = [
        "# Port types\n\nTwo ports connect when they have the same type.",
        *(text for kind in kinds.values() for text in _entry(entries.port_entry(kind), links)),
        "# Parameter types\n\nThese take a short form in graph files and on the command line.",
        *(t for n, cls in parsed.items() for t in _entry(Entry(n, entries.text_of(cls)), links)),
    ]
    written = {path: "\n\n".join(texts) + "\n" for path, texts in pages.items()}
    for page in notebooks.TUTORIALS:
        written[f"tutorials/{page.stem}.ipynb"] = notebooks.notebook_of(page.read_text("utf-8"))
    return written | {"graph.schema.json": _json(graph_schema()) + "\n"}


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


def _entry(entry: Entry, links: dict[str, str]) -> Iterator[str]:
    def linked(text: str) -> str:
        return re.sub(r"\w+", lambda word: links.get(word[0], word[0]), text)

    yield f"## {entry.name}"
    for paragraph in filter(None, re.split(r"\n\n+", entry.text)):
        is_example = re.match(r" *>{3} ", paragraph)
        if is_example or paragraph.startswith(" "):
            language = "pycon" if is_example else "text"
            yield f"```{language}\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield _prose(paragraph)
    sides = [("in", line) for line in entry.inputs] + [("out", line) for line in entry.outputs]
    if sides:
        lines = [
            (side, _code(name), linked(kind), _code(axes)) for side, (name, kind, axes, _) in sides
        ]
        yield _table(("", "Port", "Type", "Axes"), lines)
    if entry.parameters:
        settings = [
            (
                _code(name),
                linked(kind),
                default if default == entries.REQUIRED else _code(default),
                _prose(note),
            )
            for name, kind, default, note in entry.parameters
        ]
        yield _table(("Parameter", "Type", "Default", "Note"), settings)
    if entry.blocks:
        yield (
            "Blocks: " + ", ".join(f"`{name}` (`{kind}`)" for name, kind, *_ in entry.blocks) + "."
        )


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
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for path, contents in documents().items():
        files.write_file(folder / path, contents.encode())
