"""Draw a scene that has been laid out."""

from typing import Any

import numpy as np
from matplotlib.patches import BoxStyle, Circle, FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from ..pictures import Picture, plot_style, wrapped
from .geometry import indent
from .scene import (
    CAPTION_SIZE,
    LABEL_SIZE,
    NAME_SIZE,
    STEP,
    TAP_LINE,
    TYPE_SIZE,
    Box,
    Frame,
    Point,
    Rect,
    Scene,
)

_INK, _MUTED, _FEEDBACK = "#1c2733", "#4d5966", "#c74a00"
_NOTES = {"loop": _FEEDBACK, "metric": "#17633f", "uses": _MUTED, "fault": "#c1121f"}
# Fill, outline and the radius of the corners.
_BOXES = {
    "block": ("#e4eefa", "#2b5c94", 0.4),
    "source": ("#ffffff", "#2b5c94", 0.4),
    "subgraph": ("#ece8f7", "#5a4a96", 0.4),
    "metric": ("#e0f3e7", "#23794f", 1.8),
    "port": ("#ffffff", _MUTED, 2.0),
}
_LOOP_FILLS = ("#fff7ec", "#ffecd6")
_DASHES = (0, (3.5, 2))
_TITLE_SIZE = 13.0
_KEY = "feedback: the previous iteration's value"


def paint(scene: Scene) -> Picture:
    has_feedback = any(wire.feedback for wire in scene.wires)
    width = max(scene.size[0], 60 if has_feedback or scene.title else 20)
    title = wrapped(scene.title, _TITLE_SIZE, (width - 2) * STEP)
    above = 3 * len(title) + 1
    with plot_style():
        page = Rect(-1, -above, width + 1, max(scene.size[1], 2) + 1 + 2 * has_feedback)
        canvas = _Canvas(page)
        for number, line in enumerate(title):
            canvas.text(1, 2.4 - above + 3 * number, line, _TITLE_SIZE, _INK)
        for frame in scene.frames:
            canvas.frame(frame)
        for wire in scene.wires:
            starts = {branch.path[0] for branch in wire.branches}
            forks = {point for point in starts if not wire.source.rect.holds(point)}
            for branch in wire.branches:
                canvas.wire(branch.path, wire.feedback, forks)
        for box in scene.boxes:
            canvas.box(box)
            if box.taps:
                canvas.taps(box)
        for label in scene.labels:
            colour = _FEEDBACK if label.feedback else _MUTED
            canvas.text(*label.rect.centre, label.text, LABEL_SIZE, colour, ha="center")
        if has_feedback:
            y = scene.size[1] + 1
            canvas.wire([(1, y), (6, y)], True, set())
            canvas.text(7, y, _KEY, LABEL_SIZE, _MUTED)
    return canvas.figure


class _Canvas:
    """A figure in the coordinates of a scene. Later things cover earlier ones."""

    def __init__(self, page: Rect) -> None:
        scale = STEP / 72
        size = (page.right - page.left) * scale, (page.bottom - page.top) * scale
        self.figure = Picture(figsize=size)
        to_inches = Affine2D().translate(-page.left, -page.bottom).scale(scale, -scale)
        self.transform = to_inches + self.figure.dpi_scale_trans

    def add(self, artist: Any) -> None:
        artist.set_transform(self.transform)
        artist.set_zorder(1)
        self.figure.add_artist(artist)

    def text(self, x: float, y: float, text: str, size: float, colour: str, **style: Any) -> None:
        """``y`` is the middle of the line."""
        self.add(Text(x, y + 0.33 * size / STEP, text, fontsize=size, color=colour, **style))

    def rounded(self, rect: Rect, fill: str, outline: str, radius: float, line: float) -> None:
        size = rect.right - rect.left, rect.bottom - rect.top
        shape = BoxStyle("round", pad=0, rounding_size=radius)
        self.add(FancyBboxPatch(rect[:2], *size, boxstyle=shape, fc=fill, ec=outline, lw=line))

    def frame(self, frame: Frame) -> None:
        if frame.role == "loop":
            around = next(frame.boxes()).frames
            depth = sum(other.role == "loop" for other in around[: around.index(frame)])
            fill, outline, colour = _LOOP_FILLS[depth % 2], "#e0a066", _FEEDBACK
        else:
            fill, outline, colour = "#f8f7fc", "#a79ccf", _BOXES["subgraph"][1]
        self.rounded(frame.rect, fill, outline, 1.0, 0.9)
        x, y = frame.rect.left + 1.2, frame.rect.top + 1.6
        self.text(x, y, frame.name, CAPTION_SIZE, colour, weight="bold")
        for number, line in enumerate(frame.lines):
            self.text(
                x + (0 if number else indent(frame)), y + 2 * number, line, CAPTION_SIZE, colour
            )

    def box(self, box: Box) -> None:
        fill, outline, radius = _BOXES[box.role]
        self.rounded(box.rect, fill, outline, radius, 1.0)
        if box.role == "subgraph":
            self.rounded(box.rect.grown(-0.4), "none", outline, 0.1, 0.6)
        lines = [(_MUTED, box.type)] * bool(box.type) + [(_NOTES[k], text) for k, text in box.notes]
        x, y = box.rect.centre
        y -= 0.95 * len(lines) + 0.1 * bool(lines)
        self.text(x, y, box.name, NAME_SIZE, _INK, ha="center", weight="bold")
        for number, (colour, text) in enumerate(lines, 1):
            self.text(x, y + 0.2 + 1.9 * number, text, TYPE_SIZE, colour, ha="center")

    def taps(self, box: Box) -> None:
        x, away = int(box.rect.centre[0]), -2 if box.taps_above else 2
        y = int(box.rect.top if box.taps_above else box.rect.bottom)
        self.wire([(x, y + away), (x, y)], False, set())
        first = y - 3 - TAP_LINE * len(box.taps[1:]) if box.taps_above else y + 3
        for number, text in enumerate(box.taps):
            self.text(x, first + TAP_LINE * number, text, LABEL_SIZE, _INK, ha="center")

    def wire(self, path: list[Point], feedback: bool, forks: set[Point]) -> None:
        """Corners are round, so that they differ from crossings, and forks have a dot."""
        colour = _FEEDBACK if feedback else _INK
        points = np.array(path, float)
        heading = np.sign(np.diff(points, axis=0))
        tip, ahead = points[-1], heading[-1]
        vertices, codes = [points[0]], [Path.MOVETO]
        for corner, before, after in zip(path[1:-1], heading, heading[1:], strict=False):
            radius = 0 if corner in forks else 0.5
            vertices += [corner - radius * before, np.array(corner), corner + radius * after]
            codes += [Path.LINETO, Path.CURVE3, Path.CURVE3]
        line = Path([*vertices, tip - 0.9 * ahead], [*codes, Path.LINETO])
        style: Any = {"lw": 1.3, "ls": _DASHES} if feedback else {"lw": 1.0}
        self.add(PathPatch(line, fill=False, ec=colour, **style))
        base, across = tip - 1.15 * ahead, 0.45 * ahead[::-1]
        self.add(Polygon([tip - 0.05 * ahead, base + across, base - across], fc=colour, lw=0))
        if path[0] in forks:
            self.add(Circle(path[0], 0.36, fc=colour, lw=0))
