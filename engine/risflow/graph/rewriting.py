"""Change a YAML text to hold other data, and leave all else as its author wrote it.

ruamel.yaml says where each value stands. Only the values that differ are written anew, so
comments, order, spacing and spelling stay.
"""

import re
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from ruamel.yaml.nodes import CollectionNode, MappingNode, Node

from ..errors import InputError
from . import spelling, yaml_io

_MOST_PAIRED = 100
_PASSES = 4
"""A change to an anchor also changes its aliases, which the next pass spells out."""


def rewritten(typed: str, document: dict[str, Any]) -> str:
    """The text, changed as little as will make it hold ``document``. No comment is lost."""
    old = spelling.normalised(typed)
    end = "\n" * (not old.endswith("\n"))
    new = spelling.with_every_comment(old + end, _rewritten(old + end, document))
    return spelling.as_typed(typed, new.removesuffix(end))


def _rewritten(text: str, document: dict[str, Any]) -> str:
    with suppress(InputError):
        for _ in range(_PASSES):
            root, old = yaml_io.parse_with_tree(text, "")
            if _same(old, document):
                return text
            assert root
            start, end = root.start_mark.index, _end_of(root, text)
            start, end, new = _Rewriter(text).changed(root, old, document, 0, "", (start, end))
            text = text[:start] + new + text[end:]
    raise InputError("Anchors or merges in the file stand in the way. Change this in the YAML.")


def _same(old: Any, new: Any) -> bool:
    """Equal, without taking true for 1."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return type(old) is type(new) and bool(old == new)


class _Entry(NamedTuple):
    """A key with its value, or an item, in the text. An alias has no ``node`` of its own."""

    key: Any
    start: int
    end: int
    node: Node | None


def _entries(parent: CollectionNode, text: str) -> Iterator[_Entry]:
    passed = parent.start_mark.index
    for index, item in enumerate(parent.value):
        key, node = item if isinstance(parent, MappingNode) else (None, item)
        start, passed = (key.start_mark.index, key.end_mark.index) if key else (None, passed)
        if node.start_mark.index < passed:
            alias = re.compile(r"(?:#.*|[^*#])*(\*[^\s,\]}]+)").match(text, passed)
            assert alias
            begin, passed, node = alias.start(1), alias.end(), None
        elif node.start_mark.index == node.end_mark.index and key:  # A key without a value.
            begin = passed = passed + text.startswith(":", passed)
        else:
            begin, passed = node.start_mark.index, _end_of(node, text)
        yield _Entry(key.value if key else index, begin if start is None else start, passed, node)


def _end_of(node: Node, text: str) -> int:
    """Where its last value ends. Its own mark may lie beyond the comments that follow."""
    if isinstance(node, CollectionNode) and not node.flow_style:
        return list(_entries(node, text))[-1].end
    return len(text[: node.end_mark.index].rstrip())


def _pairs(entries: list[_Entry], old: Any, new: Any) -> Iterator[tuple[_Entry | None, Any]]:
    """Each old entry with its new key or index. ``None`` stands for one that comes or goes."""
    if isinstance(new, dict):
        written = [entry.key for entry in entries]
        keys, merged = list(new), old.keys() - set(written)
        if "<<" in written and merged <= new.keys():  # Otherwise it would bring back what must go.
            keys = [key for key in keys if key not in merged or not _same(old[key], new[key])]
            keys.insert(min(written.index("<<"), len(keys)), "<<")
        before, after = written, keys
    else:
        keys, before, after = list(range(len(new))), list(map(repr, old)), list(map(repr, new))
    for _, first, last, begin, end in SequenceMatcher(None, before, after, False).get_opcodes():
        gone, come = entries[first:last], keys[begin:end]
        if before[first:last] == after[begin:end]:
            yield from zip(gone, come, strict=True)
        else:
            yield from _most_alike(gone, come, old, new)


def _most_alike(
    gone: list[_Entry], come: list[Any], old: Any, new: Any
) -> list[tuple[_Entry | None, Any]]:
    """Pair changed neighbours in order, so that each keeps its line and its comment."""

    def likeness(entry: _Entry, key: Any) -> float:
        was, now = old.get(entry.key) if isinstance(old, dict) else old[entry.key], new[key]
        ratio = SequenceMatcher(None, repr(was)[:300], repr(now)[:300]).ratio()
        if isinstance(new, list):  # Of a chain's pieces, the first keeps the line.
            return 1 + ratio * (len(gone) > 1)
        return ratio if ratio > 0.8 else -1

    @cache
    def best(i: int, j: int) -> tuple[float, list[tuple[_Entry | None, Any]]]:
        steps: list[Any] = []
        if i < len(gone) and j < len(come):
            steps.append((likeness(gone[i], come[j]), (gone[i], come[j]), best(i + 1, j + 1)))
        steps += [(0, (gone[i], None), best(i + 1, j))] if i < len(gone) else []
        steps += [(0, (None, come[j]), best(i, j + 1))] if j < len(come) else []
        options = ((gain + rest[0], [pair, *rest[1]]) for gain, pair, rest in steps)
        return max(options, key=lambda option: option[0], default=(0, []))

    if len(gone) + len(come) > _MOST_PAIRED:
        return [*((entry, None) for entry in gone), *((None, key) for key in come)]
    return best(0, 0)[1]


class _Rewriter:
    def __init__(self, text: str) -> None:
        self.text = text

    def changed(
        self, node: Node, old: Any, new: Any, depth: int, name: str, span: tuple[int, int]
    ) -> tuple[int, int, str]:
        """The part of the text that a mapping or list takes, and what is to stand there."""
        assert isinstance(node, CollectionNode)
        entries = list(_entries(node, self.text))
        if node.flow_style:
            return *span, self._in_flow(span, entries, old, new, depth)
        start = self.text.rfind("\n", 0, entries[0].start) + 1
        return (
            start,
            self._line_end(entries[-1].end),
            self._in_block(entries, old, new, depth, name),
        )

    def _line_end(self, at: int) -> int:
        return self.text.index("\n", at)

    def _in_flow(
        self, span: tuple[int, int], entries: list[_Entry], old: Any, new: Any, depth: int
    ) -> str:
        """A line that stays keeps its end, with the comment there."""
        text, pieces, passed = self.text, list[str](), 0
        gaps = [text[before.end : after.start] for before, after in pairwise(entries)]
        for entry, key in _pairs(entries, old, new):
            if key is None:
                continue
            gap = ", " if pieces else ""
            if entry is None:
                pieces.append(gap + _inline(key, new))
                continue
            skipped, passed = gaps[passed : (index := entries.index(entry))], index
            if pieces and skipped:
                gap = _joined(skipped) or skipped[-1]
            pieces.append(gap + self._entry(entry, key, old, new, depth, entry.end, False))
        tail = text[entries[-1].end : span[1]]
        if broken := _joined(gaps[passed:]):
            # The last lines have gone. The bracket follows, unless a comment is in its way.
            if "\n" in tail:
                tail = broken[: broken.rindex("\n")] + tail[tail.index("\n") :]
            elif "#" in broken or broken.count("\n") > 1:
                tail = broken + tail.lstrip(", ")
        return text[span[0] : entries[0].start] + "".join(pieces) + tail

    def _in_block(self, entries: list[_Entry], old: Any, new: Any, depth: int, name: str) -> str:
        text, lines = self.text, list[str]()
        passed = text.rfind("\n", 0, entries[0].start) + 1
        indent = " " * len(re.findall(r"^ *", text[passed : entries[0].start])[0])
        is_airy = not depth and "\n\n" in text
        for entry, key in _pairs(entries, old, new):
            if entry is None:
                part = {key: new[key]} if isinstance(new, dict) else [new[key]]
                fresh = textwrap.dedent(yaml_io.dump_part(part, depth, name)).rstrip()
                lines.append("\n" * (is_airy and "\n" in fresh) + textwrap.indent(fresh, indent))
                continue
            start, end = text.rfind("\n", 0, entry.start) + 1, self._line_end(entry.end)
            above, passed = text[passed:start], end + 1
            if key is not None:
                body = self._entry(entry, key, old, new, depth, end, True)
                lines.append(above + text[start : entry.start] + body)
            elif above.strip() or (above and depth):  # It may be meant for what follows too.
                lines.append(above[:-1])
        return "\n".join(lines)

    def _entry(
        self, entry: _Entry, key: Any, old: Any, new: Any, depth: int, end: int, in_block: bool
    ) -> str:
        """An entry's new text, with what follows it up to ``end``."""
        text, node = self.text, entry.node

        def renamed(written: str) -> str:
            is_renamed = isinstance(key, str) and key != entry.key
            return written.replace(entry.key, key, 1) if is_renamed else written

        if key == "<<" or _same(old[entry.key], new[key]):
            return renamed(text[entry.start : end])
        was, value = old[entry.key], new[key]
        is_alike = isinstance(value, dict if isinstance(node, MappingNode) else list)
        if isinstance(node, CollectionNode) and is_alike and was and value:
            span = node.start_mark.index, entry.end
            first, last, inner = self.changed(node, was, value, depth + 1, str(key), span)
            if first > entry.start or node.flow_style:
                rest = _aligned(text[last:end], text[:last], text[:first] + inner)
                return renamed(text[entry.start : first]) + inner + rest
        fresh = _inline(key, new)
        if in_block and isinstance(new, dict):
            indent = " " * (entry.start - text.rfind("\n", 0, entry.start) - 1)
            fresh = yaml_io.dump_part({key: value}, depth).rstrip().replace("\n", f"\n{indent}")
        elif in_block and isinstance(value, str):
            fresh = yaml_io.dump_part([value], depth).strip().removeprefix("- ")
        return fresh + _aligned(
            text[entry.end : end], text[: entry.end], text[: entry.start] + fresh
        )


def _inline(key: Any, parent: Any) -> str:
    value = yaml_io.dump_inline(parent[key])
    return f"{yaml_io.dump_inline(key)}: {value}" if isinstance(parent, dict) else value


def _joined(gaps: list[str]) -> str:
    """What stays of the lines between some entries once those have gone, if there are any."""
    first, *others = [gap.split("\n") for gap in gaps if "\n" in gap] or [[""]]
    return "\n".join([*first[:-1], *(line for gap in others for line in gap[1:-1]), first[-1]])


def _aligned(comment: str, old: str, new: str) -> str:
    """Keep a comment in its column, where that was lined up with spaces after the ``old`` text."""
    growth = len(new.rpartition("\n")[2]) - len(old.rpartition("\n")[2])
    spaces = len(comment) - len(comment.lstrip(" "))
    return " " * max(spaces - growth, 2) + comment[spaces:] if spaces > 2 else comment
