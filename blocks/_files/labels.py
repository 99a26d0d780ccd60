"""Tell the labels of a table's rows and columns from its entries."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

_WORD = r"(?!(n/?a|nan|none|null|inf|true|false|[ij])$)[^\W\d].*"
_MEASURE = r"[-+]?[0-9.]+ ?(°|deg|[kmg]?hz|dbm?|[cm]?m)(\W.*)?"
_NAME = re.compile(f"{_WORD}|{_MEASURE}", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]


Judge: TypeAlias = Callable[[list[str], list[list[str]]], bool | None]
"""Given rising whole numbers at a table's edge and the entries beside them: whether they are more
likely labels, or ``None`` if nothing suggests that they are."""


def counts(cells: list[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return _rises(cells) and int(cells[0]) <= 1 and int(cells[-1]) - int(cells[0]) < len(cells)


def _rises(cells: list[str]) -> bool:
    is_whole = bool(cells) and all(re.fullmatch("[0-9]{1,12}", cell) for cell in cells)
    return is_whole and all(int(low) < int(high) for low, high in pairwise(cells))


def are_names(cells: list[str]) -> bool:
    return all(map(_NAME.fullmatch, cells)) and len(set(cells)) == len(cells)


def without_labels(
    rows: list[Row], judge: Judge, remedy: str, has_header: bool = False
) -> tuple[list[Row], list[str]]:
    """The entries, and a sentence without its subject for each guess.

    ``remedy`` tells how to mark numbers as entries. Rows of unequal lengths come back unchanged.
    """
    top, body = rows[0].cells, rows[1:]
    side = [row.cells[0] for row in body]
    if body and len(top) == len(body[0].cells) - 1 and counts(side):
        top = ["", *top] if counts(top) or are_names(top) else top
    if any(len(row.cells) != len(top) for row in body):
        return rows, []
    doubts: list[str] = []

    def are_labels(place: str, cells: list[str], verdict: bool | None) -> bool:
        if verdict is not None:
            shown = ", ".join(cells[:4]) + ", ..." * (len(cells) > 4)
            taken = f"labels and skipped. If they are entries, {remedy}."
            kept = "entries. If they are labels, save it without them."
            doubts.append(f"has {shown} {place}: these are taken as {taken if verdict else kept}")
        return bool(verdict)

    if body and len(top) > 1 and (not top[0] or are_names(top[:1])):
        # A corner that is no number marks labels along both edges.
        is_indexed = _rises(top[1:]) and (_rises(side) or are_names(side))
        if is_indexed or (not top[0] and (has_header or are_names(top[1:]) or counts(top[1:]))):
            if not counts(side) and not are_names(side):
                are_labels("in its first column", side, True)
            return [Row(line, cells[1:]) for line, cells in body], doubts
    if body and (has_header or are_names(top)):
        rows = body
    elif body and _rises(top):
        verdict = judge(top, [row.cells for row in body])
        rows = body if are_labels(f"on line {rows[0].line}", top, verdict) else rows
    side, rest = [row.cells[0] for row in rows], [row.cells[1:] for row in rows]
    verdict = judge(side, rest) if rest[0] and _rises(side) else None
    if are_labels("in its first column", side, verdict) or (rest[0] and are_names(side)):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    return rows, doubts
