"""What a diagram holds. Coordinates count steps of the wiring grid, with y downwards."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .. import pictures
from ..planning.flat import Link

STEP = 6.0
"""The pitch of the grid, in points."""
NAME_SIZE, TYPE_SIZE, LABEL_SIZE, CAPTION_SIZE = 10.5, 8.5, 8.0, 9.0
TAP_LINE = 1.6
Point = tuple[int, int]


class Rect(NamedTuple):
    left: float = 0
    top: float = 0
    right: float = 0
    bottom: float = 0

    def grown(self, by: float) -> "Rect":
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def holds(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom

    @property
    def centre(self) -> tuple[float, float]:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2


@dataclass(eq=False)
class Frame:
    """The outline of a loop or of an opened sub-graph."""

    role: Literal["loop", "subgraph"]
    name: str
    phrases: list[str]
    """What the caption says after the name."""
    members: "list[Box | Frame]" = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    rect: Rect = Rect()
    caption: Rect = Rect()
    path: str = ""
    """The full name of the loop or sub-graph."""

    def boxes(self) -> "Iterator[Box]":
        for member in self.members:
            yield from member.boxes() if isinstance(member, Frame) else [member]


@dataclass(eq=False)
class Box:
    """A block, a closed sub-graph, or a port of the graph itself."""

    role: Literal["block", "source", "metric", "subgraph", "port"]
    name: str
    type: str
    frames: tuple[Frame, ...] = ()
    """Those around it, the outermost first."""
    notes: list[tuple[Literal["loop", "metric", "uses", "fault"], str]] = field(
        default_factory=list
    )
    taps: list[str] = field(default_factory=list)
    """The inputs that are named beside the box instead of being wired."""
    tapped: list[list[Link]] = field(default_factory=list)
    """The connections behind each of those."""
    taps_above: bool = False
    rect: Rect = Rect()
    path: str = ""
    """The full name. That of a port begins with ``<`` for an input and ``>`` for an output."""
    is_idle: bool = False
    """Whether no result depends on it."""

    @property
    def tap_rect(self) -> Rect:
        """The room for the taps' arrow and text."""
        half = math.ceil(max(text_width(text, LABEL_SIZE) for text in self.taps) / 2)
        x, height = self.rect.centre[0], math.ceil(2.3 + TAP_LINE * len(self.taps))
        top = self.rect.top - height if self.taps_above else self.rect.bottom
        return Rect(x - half, top, x + half, top + height)


@dataclass(eq=False)
class Branch:
    """A wire's way to one input. Its path starts at the source, or on an earlier branch."""

    target: Box
    label: str = ""
    path: list[Point] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


@dataclass(eq=False)
class Wire:
    """One output, and either the inputs that it feeds at once or those that it feeds back to."""

    source: Box
    label: str
    feedback: bool
    branches: list[Branch] = field(default_factory=list)


@dataclass
class Label:
    text: str
    rect: Rect
    feedback: bool


@dataclass
class Scene:
    title: str
    root: Frame
    boxes: list[Box] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    """Outer ones before inner ones."""
    wires: list[Wire] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    size: Point = (0, 0)
    slots: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))
    """The x and the y midway between the table's columns and rows, where wires run best."""
    centres: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))
    """The x of each column and the y of each row."""


def text_width(text: str, size: float, bold: bool = False) -> float:
    """In steps."""
    return pictures.text_width(text, size, bold) / STEP


def even(length: float) -> int:
    return 2 * math.ceil(length / 2)
