"""The text of ``risflow blocks``."""

import difflib
import textwrap
from pathlib import Path

from ..core.block import is_builtin
from ..core.declaration import Declaration
from ..core.ports import Kind
from ..errors import InputError
from ..graph import locate
from ..graph.model import NodeType
from ..planning.loading import LoadedGraph
from ..planning.wiring import all_ports
from . import entries, index
from .entries import Entry, Line

_WIDTH = 100


def overview() -> str:
    """The names of the general types by stage, and then each algorithm's steps."""
    general = ["GENERAL BLOCKS, in the order of a signal's path. Lower case marks a sub-graph."]
    steps = ["\nSTEPS OF THE PUBLISHED ALGORITHMS"]
    for name, group in index.groups().items():
        lines = _wrapped(f"{name}: ", group.summary), _wrapped("    ", ", ".join(group.members))
        (steps if group.is_algorithm else general).extend(lines)
    hint = '\n"risflow blocks WORD" explains a stage or a type, or searches, as for "rician".'
    return "\n".join([*general, *steps, hint])


def look_up(word: str) -> str:
    """A stage or algorithm, a type of any sort, a sub-graph's file, or else a search."""
    groups = index.groups()
    types = {name: found for group in groups.values() for name, found in group.members.items()}
    declared = all_ports(types)
    kinds = entries.port_types(declared)
    parsed = {n: c for name in declared for n, c in entries.short_forms(types[name]).items()}
    if word in types:
        return _page(word, types[word], groups, declared)
    if Path(word).suffix.lower() in locate.SUFFIXES:
        part = LoadedGraph._open(word)
        return _page(word, part, groups, declared | all_ports({word: part}))
    if word in kinds:
        return _port_type(kinds[word], declared)
    if word in parsed:
        return _entry(Entry(word, entries.text_of(parsed[word])))
    stage = word.lower().replace(" ", "_")
    found = {stage: list(groups[stage].members)} if stage in groups else index.search(word, groups)
    if found:
        has_general = not all(groups[key].is_algorithm for key in found)
        return "\n\n".join(_group(key, groups[key], found[key], has_general) for key in found)
    if word in locate.prebuilt() | locate.prebuilt("figures"):
        raise InputError(f'"{word}" is a whole graph: "risflow draw" and "risflow copy" show it.')
    terms = {term.lower() for cls in types.values() for term in entries.summary_of(cls).split()}
    close = difflib.get_close_matches(word, [*groups, *kinds, *parsed, *types, *terms], 1, 0.8)
    hint = f'Did you mean "{close[0]}"?' if close else '"risflow blocks" lists them all.'
    raise InputError(f'No block matches "{word}". {hint}')


def _group(name: str, group: index.Group, members: list[str], has_general: bool) -> str:
    """Beside general blocks, an algorithm's steps are only named."""
    heading = f"{name}: {group.summary}"
    if group.is_algorithm and has_general:
        return f"{heading}\n{_wrapped('  ', ', '.join(members))}"
    return _section(heading, [Line(n, entries.summary_of(group.members[n]), "") for n in members])


def _page(
    name: str, found: NodeType, groups: dict[str, index.Group], declared: dict[str, Declaration]
) -> str:
    forms = {f"{n}: ": [entries.summary_of(c)] for n, c in entries.short_forms(found).items()}
    if isinstance(found, type) and is_builtin(found):
        forms["Its source: "] = [
            found.__module__.removeprefix("risflow.").replace(".", "/") + ".py"
        ]
    return _entry(entries.entry_of(name, found)) + _lists(
        forms | index.relations(name, groups, declared)
    )


def _port_type(kind: Kind, declared: dict[str, Declaration]) -> str:
    users: dict[str, list[str]] = {"Made by: ": [], "Taken by: ": []}
    for name, ports in declared.items():
        for names, side in zip(users.values(), (ports.outputs, ports.inputs), strict=True):
            names += [name] if any(kind in port.kinds for port in side.values()) else []
    return _entry(entries.port_entry(kind)) + _lists(users)


def _lists(lists: dict[str, list[str]]) -> str:
    return "".join(f"\n\n{_wrapped(k, ', '.join(names))}" for k, names in lists.items() if names)


def _entry(entry: Entry) -> str:
    lines = (textwrap.fill(line, _WIDTH - 2) for line in entry.text.replace("``", "`").split("\n"))
    sections = {
        "Inputs, with their axes after the frame axis": entry.inputs,
        "Outputs": entry.outputs,
        "Parameters, with their defaults": entry.parameters,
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
    filled = textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=indent)
    return filled or start.rstrip()
