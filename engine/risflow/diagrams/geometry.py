"""Give boxes and frames their rectangles, with more room between them than any wiring needs."""

import math
from collections import Counter

from .scene import (
    CAPTION_SIZE,
    LABEL_SIZE,
    NAME_SIZE,
    TYPE_SIZE,
    Box,
    Frame,
    Point,
    Rect,
    Scene,
    even,
    text_width,
)

_PAD = 7
"""From a frame to what it holds."""
_MARGIN = 9
_LINE = 2
_EMPTY = 14, 6
"""The size of a column or row that an edit has left without boxes."""


def measure(scene: Scene, cells: dict[Box, Point]) -> None:
    ends = Counter(box for w in scene.wires for box in (w.source, *(b.target for b in w.branches)))
    sizes = {box: _size(box, ends[box]) for box in scene.boxes}
    scene.slots = [], []
    for box in scene.boxes:
        box.taps_above = False
    for wire in scene.wires:
        column, row = cells[wire.source]
        for box in (branch.target for branch in wire.branches):
            box.taps_above |= cells[box][0] == column and cells[box][1] < row
    for frame in scene.frames:
        _widen_for_caption(frame, cells, sizes)
    texts = [text for w in scene.wires for text in (w.label, *(b.label for b in w.branches))]
    widths = sorted(text_width(text, LABEL_SIZE) for text in ["", "", *texts])
    gaps = even(max(12, 7 + sum(widths[-2:]))), 12
    spans, extents = [], []
    for axis in (0, 1):
        for frame in scene.frames if axis else ():
            own = [cells[box][0] for box in frame.boxes()]
            frame.lines = _caption(frame, _room(min(own), max(own), cells, sizes))
        spans.append(_spans(scene, cells, sizes, axis, gaps[axis]))
        extents.append(
            spans[-1][-1][1] + _pads(scene, cells, axis)[1][len(spans[-1]) - 1] + _MARGIN
        )
    for box, (column, row) in cells.items():
        (left, right), (top, bottom) = spans[0][column], spans[1][row]
        spare = (right - left - sizes[box][0]) // 2 if box.role == "port" else 0
        y = (top + bottom) // 2
        half = sizes[box][1] // 2
        box.rect = Rect(left + spare, y - half, right - spare, y + half)
    for frame in reversed(scene.frames):
        rects = [member.rect for member in frame.members]
        rects += [
            Rect(spans[0][x][0], spans[1][y][0], spans[0][x][1], spans[1][y][1])
            for x, y in (cells[box] for box in frame.boxes())
        ]
        lefts, tops, rights, bottoms = zip(*rects, strict=True)
        rect = Rect(min(lefts), min(tops), max(rights), max(bottoms)).grown(_PAD)
        frame.rect = rect = rect._replace(top=rect.top - _LINE * len(frame.lines))
        width = math.ceil(max(_line_width(frame, number) for number in range(len(frame.lines))))
        frame.caption = Rect(
            rect.left, rect.top, rect.left + 2 + width, rect.top + 1 + _LINE * len(frame.lines)
        )
    scene.size = extents[0], extents[1]
    scene.centres = [sum(span) // 2 for span in spans[0]], [sum(span) // 2 for span in spans[1]]


def _size(box: Box, ends: int) -> Point:
    texts = [box.type, *(text for _, text in box.notes)]
    width = max(text_width(box.name, NAME_SIZE, True), *(text_width(t, TYPE_SIZE) for t in texts))
    width = max([width, *(text_width(text, LABEL_SIZE) - 2 for text in box.taps)])
    if box.role == "port":
        return even(width + 4), 4
    height = max(6 + 2 * len(box.notes), 2 * (ends // 3 + 1))
    return max(even(width + 2 + (box.role == "subgraph")), 10), height


def _room(first: int, last: int, cells: dict[Box, Point], sizes: dict[Box, Point]) -> int:
    """The least width of a frame over these columns."""
    columns = ([sizes[b][0] for b in cells if cells[b][0] == x] for x in range(first, last + 1))
    widths = [max(column, default=_EMPTY[0]) for column in columns]
    return sum(widths) + 4 * (last - first) + 2


def _widen_for_caption(frame: Frame, cells: dict[Box, Point], sizes: dict[Box, Point]) -> None:
    boxes = sorted(frame.boxes(), key=lambda box: (cells[box][0], -sizes[box][0]))
    widths = [text_width(phrase, CAPTION_SIZE) for phrase in frame.phrases]
    needed = max(text_width(frame.name, CAPTION_SIZE, True), *widths)
    short = needed - _room(cells[boxes[0]][0], cells[boxes[-1]][0], cells, sizes)
    if short > 0:
        width, height = sizes[boxes[0]]
        column = cells[boxes[0]][0]
        sizes[boxes[0]] = even(max(width, _room(column, column, cells, sizes) - 2) + short), height


def _caption(frame: Frame, room: float) -> list[str]:
    """The lines after the name, of which the first shares the name's line."""
    frame.lines = [""]
    for phrase in frame.phrases:
        before = frame.lines[-1]
        frame.lines[-1] = f"{before} {phrase}".strip()
        if _line_width(frame, len(frame.lines) - 1) > room:
            frame.lines[-1:] = [before, phrase]
    return frame.lines


def indent(frame: Frame) -> float:
    """Where the caption's first line goes on after the name."""
    return text_width(frame.name, CAPTION_SIZE, True) + 1


def _line_width(frame: Frame, number: int) -> float:
    return text_width(frame.lines[number], CAPTION_SIZE) + (0 if number else indent(frame))


def _pads(scene: Scene, cells: dict[Box, Point], axis: int) -> tuple[Counter[int], Counter[int]]:
    """The room that frames take before and after each column, or each row."""
    before: Counter[int] = Counter()
    after: Counter[int] = Counter()
    places = {frame: [cells[box][axis] for box in frame.boxes()] for frame in scene.frames}
    for box, cell in cells.items():
        at = cell[axis]
        opening = [frame for frame in box.frames if min(places[frame]) == at]
        closing = [frame for frame in box.frames if max(places[frame]) == at]
        before[at] = max(before[at], sum(_PAD + axis * _LINE * len(f.lines) for f in opening))
        after[at] = max(after[at], _PAD * len(closing))
    return before, after


def _extent(box: Box, sizes: dict[Box, Point], axis: int) -> int:
    """A row is high enough for the taps of its boxes, but for what the padding holds."""
    return sizes[box][axis] + axis * 4 * len(box.taps[1:])


def _spans(
    scene: Scene, cells: dict[Box, Point], sizes: dict[Box, Point], axis: int, gap: int
) -> list[Point]:
    """Where each column, or each row, begins and ends."""
    before, after = _pads(scene, cells, axis)
    spans: list[Point] = []
    start = _MARGIN
    for at in range(1 + max(cell[axis] for cell in cells.values())):
        start += before[at]
        extents = (_extent(b, sizes, axis) for b, cell in cells.items() if cell[axis] == at)
        end = start + max(extents, default=_EMPTY[axis])
        spans.append((start, end))
        start = end + after[at] + gap
        scene.slots[axis].append(start - gap // 2)
    return spans
