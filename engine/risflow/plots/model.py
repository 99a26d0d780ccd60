"""What a plot shows, whether Matplotlib draws it, pgfplots does, or a table lists it."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.ports import Array
from ..results.names import key_of, told_apart

Look = dict[str, Any]
"""A line's properties, by Matplotlib's names."""
NO_ERRORS = "No errors"
NO_VALUE_COLOUR = "#bbbbbb"
LONGEST_BAR = 0.1
"""The share of its axis at which each half of an error bar is cut off."""
_MOST_MARKERS = 16
_MOST_LONE_MARKERS = 45


@dataclass
class Scale:
    """An axis. ``name`` is that of its parameter or metric."""

    name: str
    label: str
    limits: tuple[float, float]
    log: bool = False
    ticks: dict[float, str] = field(default_factory=dict)
    """Empty for automatic ones."""
    names: Sequence[str] = ()
    """The texts of the values at the positions 0, 1 and so on, if they are not drawn to scale."""
    whole: bool = False
    places: dict[str, int] = field(default_factory=dict)
    """By the key of each of those values, its position."""

    def position(self, value: Any) -> float:
        return self.places[key_of(value)] if self.names else float(value)

    def share(self, values: Array) -> Array:
        """Where values lie, from 0 at one end to 1 at the other."""
        with np.errstate(all="ignore"):
            values, ends = (np.log(v) if self.log else np.array(v) for v in (values, self.limits))
            return np.asarray((values - ends[0]) / (ends[1] - ends[0]))

    def at(self, shares: Array) -> Array:
        low, high = self.limits
        return low * (high / low) ** shares if self.log else low + (high - low) * shares

    def drawable(self, values: Array) -> Array:
        return np.where(np.isfinite(self.share(values)), values, np.nan)

    def cut(self, values: Array, ends: Array) -> tuple[Array, Array]:
        """The ends of error bars as they are drawn, and which of them are cut off."""
        middle = self.share(self.drawable(values))
        reach = self.share(np.maximum(ends, 0) if self.log else ends) - middle
        reach[reach == 0] = np.nan
        return self.at(middle + reach.clip(-LONGEST_BAR, LONGEST_BAR)), abs(reach) > LONGEST_BAR


@dataclass
class Trace:
    """A curve or a set of points. ``clean`` marks the points without errors."""

    name: str
    look: Look
    x: Array
    y: Array
    y_ends: tuple[Array, Array] | None = None
    x_ends: tuple[Array, Array] | None = None
    clean: Array | None = None
    on_grid: bool = True
    """Whether x holds points of the sweep, which other curves share."""

    @property
    def marked(self) -> slice:
        """The points that get a marker and a bar. A dense curve has them at some only."""
        is_joined = self.look["linestyle"] != ""
        is_dense = self.on_grid and len(self.x) > _MOST_LONE_MARKERS
        return slice(None, None, -(-len(self.x) // _MOST_MARKERS) if is_joined or is_dense else 1)

    def endings(self) -> list[tuple[int, int | None]]:
        """Where the curve meets points without errors: each of them, and its neighbour with some.

        A curve that has no error at all is marked at each point.
        """
        if self.clean is None:
            return []
        if self.clean.all() or self.look["linestyle"] == "":
            return [(int(index), None) for index in np.flatnonzero(self.clean)]
        steps = np.flatnonzero(self.clean[1:] != self.clean[:-1]).tolist()
        return [(i, i + 1) if self.clean[i] else (i + 1, i) for i in steps]


@dataclass
class Panel:
    """``sideways`` lays x along the left edge, for a line of the chart per variant."""

    x: Scale
    y: Scale
    traces: list[Trace]
    sideways: bool = False

    @property
    def measured(self) -> Scale:
        return self.y

    def endings(self) -> Iterator[tuple[Trace, float, float, int | None]]:
        """Each marker of a point without errors: its curve, x, y, and its neighbour on the curve.

        Markers at the same point stand side by side.
        """
        earlier: Counter[float] = Counter()
        floor = float(self.y.at(np.array(0.015)))
        for trace in self.traces if self.y.log else ():
            for index, neighbour in trace.endings():
                count = earlier[trace.x[index]]
                earlier[trace.x[index]] += 1
                shift = 0.018 * ((count + 1) // 2) * (-1) ** count
                yield (
                    trace,
                    float(self.x.at(self.x.share(trace.x[index]) + shift)),
                    floor,
                    neighbour,
                )


@dataclass
class Map:
    """A heat map. ``values`` and ``clean`` have a row for each y and a column for each x."""

    title: str
    x: Scale
    y: Scale
    colour: Scale
    values: Array
    clean: Array

    @property
    def measured(self) -> Scale:
        return self.colour


@dataclass
class Chart:
    """``note`` names the swept values that are held fixed. ``own_title``: the user gave it."""

    title: str
    own_title: bool
    note: str
    panels: Sequence[Panel | Map]
    legend: list[tuple[str, Look]]
    math: bool = False
    """Whether what stands between dollar signs in its texts is a formula."""
    names: Sequence[str] = ()
    """For each entry of the legend, what ``hide`` calls it. That is empty if it is no curve."""
    hidden: Collection[str] = ()

    def __post_init__(self) -> None:
        """Whatever has made the chart, no two of a panel's curves bear one name."""
        for panel in (panel for panel in self.panels if isinstance(panel, Panel)):
            names = told_apart(trace.name for trace in panel.traces)
            for trace, name in zip(panel.traces, names, strict=True):
                trace.name = name

    def texts(self) -> list[str]:
        scales = [s for panel in self.panels for s in vars(panel).values() if isinstance(s, Scale)]
        titles = [panel.title for panel in self.panels if isinstance(panel, Map)]
        labels = [text for scale in scales for text in (scale.label, *scale.ticks.values())]
        return [self.title, self.note, *titles, *labels, *(text for text, _ in self.legend)]


def floor_look(colour: str) -> Look:
    """The marker of a point without errors."""
    return {"color": colour, "marker": "v", "markersize": 4.5, "linestyle": ""}
