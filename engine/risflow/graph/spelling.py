"""Keep what the parser never sees through an edit: tabs, odd signs and spaces, and comments."""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher

from ruamel.yaml.nodes import Node, ScalarNode

from .. import files
from . import yaml_io


def normalised(typed: str) -> str:
    """The text that is parsed. It has the same lines."""
    return yaml_io.without_tabs(files.plain(typed), "")


def as_typed(typed: str, changed: str) -> str:
    """A change to ``normalised(typed)``, in the spelling of ``typed`` where that still stands."""
    old, new, own = (text.split("\n") for text in (normalised(typed), changed, typed))
    if old == own:
        return changed
    has_tabs = any(re.match(r"\t+[^#\s]", line) for line in own)
    lines: list[str] = []
    for kind, first, last, begin, end in SequenceMatcher(None, old, new, False).get_opcodes():
        if kind == "equal":
            lines += own[first:last]
            continue
        for line in new[begin:end]:
            forms = (_with_ends_of(source, line) for source in own[first:last])
            line = max(forms, key=lambda form: form[0], default=(0, line))[1]
            line = _with_its_comment(line, own[first:last])
            lines.append(
                re.sub("^(  )+", lambda m: "\t" * (len(m[0]) // 2), line) if has_tabs else line
            )
    return "\n".join(lines)


def _with_its_comment(line: str, typed: list[str]) -> str:
    """A comment may have moved there from another of these lines."""
    for comment in (each[each.index("#") :] for each in typed if "#" in each):
        if line.endswith(plain := files.plain(comment)):
            return line.removesuffix(plain) + comment
    return line


def _with_ends_of(typed: str, line: str) -> tuple[int, str]:
    """How much of a line's two ends a typed one has too, and the line with those as typed."""
    indent = len(typed) - len(typed.lstrip("\t"))
    pieces = ["  "] * indent + [files.plain(sign).replace("\t", " ") for sign in typed[indent:]]
    head = tail = 0
    rest = line
    while head < len(pieces) and rest.startswith(pieces[head]):
        rest, head = rest.removeprefix(pieces[head]), head + 1
    while tail < len(pieces) - max(head, indent) and rest.endswith(pieces[-1 - tail]):
        rest, tail = rest.removesuffix(pieces[-1 - tail]), tail + 1
    return head + tail, typed[:head] + rest + typed[len(typed) - tail :]


def _scalars(node: Node | None, seen: set[int]) -> Iterator[Node]:
    if isinstance(node, ScalarNode):
        yield node
    elif node and id(node) not in seen:
        seen.add(id(node))
        for item in node.value:
            for part in item if isinstance(item, tuple) else [item]:
                yield from _scalars(part, seen)


def comments_in(text: str) -> list[str]:
    """Of each line of a normalised text, its comment from the # on, or nothing."""
    signs = list(text)
    for node in _scalars(yaml_io.parse_with_tree(text, "")[0], set()):
        start, end = node.start_mark.index, node.end_mark.index
        if getattr(node, "style", None) in ("|", ">"):  # Its first line may end in a comment.
            start = text.index("\n", start)
        signs[start:end] = text[start:end].replace("#", "_")
    found = (re.search(r"(?<!\S)#", line) for line in "".join(signs).split("\n"))
    return [
        line[at.start() :] if at else "" for line, at in zip(text.split("\n"), found, strict=True)
    ]


def with_every_comment(old: str, new: str) -> str:
    """A line that has gone with its comment stays, commented out, so that it keeps its sense."""
    if "#" not in old:
        return new
    comments = comments_in(old)
    lost = Counter(filter(None, comments)) - Counter(comments_in(new))
    before, after, lines = old.split("\n"), new.split("\n"), list[str]()
    added = []
    for kind, first, last, begin, end in SequenceMatcher(None, before, after, False).get_opcodes():
        for line, comment in zip(before[first:last], comments[first:last], strict=True):
            if (
                kind != "equal"
                and lost[comment]
                and not any(comment in x for x in after[begin:end])
            ):
                lost[comment] -= 1
                added.append(len(lines))
                lines.append(re.sub(r"^( *)(?=[^ #])", r"\1# ", line))
        lines += after[begin:end]
    # Below a text of several lines, an indented comment would become a part of it.
    if added and yaml_io.parse("\n".join(lines), "") != yaml_io.parse(new, ""):
        lines = [line.lstrip() if index in added else line for index, line in enumerate(lines)]
    return "\n".join(lines)
