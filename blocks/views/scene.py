"""A plan of a graph's nodes, arrays and links."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from risflow import Array, Flowgraph, toolkit

from ..channels.geometry import FacingNodes, Nodes, centred_offsets, first_frame, separation
from ..channels.patterns import far_gain
from ._survey import COLOURS, Survey

_MOST_DOTS = 2500
_MARKERS = "osD^vPX"


class _Group(NamedTuple):
    """The nodes of one block, with the places of the first frame's antennas, if those are known."""

    name: str
    nodes: Nodes
    antennas_m: Array


class _Link(NamedTuple):
    """``ends`` is (pair, 2, 3), for the pairs of nodes that do not face away from each other."""

    name: str
    ends: Array
    is_blocked: bool


def _group(name: str, nodes: Nodes, wavelength_m: float | None) -> _Group:
    offsets = centred_offsets(first_frame(nodes))[0] * (wavelength_m or 0)
    shown = np.linspace(0, len(offsets) - 1, min(len(offsets), _MOST_DOTS)).astype(int)
    return _Group(name, nodes, (nodes.position_m[0, :, None] + offsets[shown]).reshape(-1, 3))


def _link(name: str, transmitter: Nodes, receiver: Nodes, is_blocked: bool) -> _Link:
    transmitter, receiver = first_frame(transmitter), first_frame(receiver)
    _, direction = separation(transmitter, receiver)
    gain = far_gain(transmitter, direction) * far_gain(receiver, -direction)
    _, to, start = gain.nonzero()
    ends = np.stack([transmitter.position_m[0, start], receiver.position_m[0, to]], axis=1)
    return _Link(name, ends, is_blocked)


def _caption(group: _Group) -> str:
    _, count, antennas = group.nodes.shape
    facts = [f"{count} nodes"] * (count > 1) + [f"array of {antennas:,}"] * (antennas > 1)
    return ", ".join([group.name, *facts])


def _draw_link(axes: Axes, link: _Link, plane: list[int]) -> None:
    lengths = np.linalg.norm(link.ends[:, 1] - link.ends[:, 0], axis=1)
    if link.is_blocked or not len(lengths):
        note = "blocked" if link.is_blocked else "facing away"
    else:
        extremes = (f"{float(f'{x:.3g}'):g}" for x in (lengths.min(), lengths.max()))
        note = " to ".join(dict.fromkeys(extremes)) + " m"
    style, label = ":" if link.is_blocked else "-", f"{link.name}: {note}"
    look: dict[str, Any] = {"colors": "#999999", "linewidths": 0.9, "zorder": 1}
    axes.add_collection(LineCollection(list(link.ends[..., plane]), ls=style, label=label, **look))


def _draw_group(axes: Axes, group: _Group, plane: list[int], colour: str, marker: str) -> None:
    places = group.nodes.position_m[..., plane]
    if (places != places[0]).any():
        other_frames = places[1:].reshape(-1, 2)[:_MOST_DOTS]
        axes.plot(*other_frames.T, ".", color=colour, markersize=2, alpha=0.25, zorder=0)
    axes.plot(*group.antennas_m[:, plane].T, ".", color=colour, markersize=2.5, zorder=3)
    axes.plot(*places[0].T, marker, color=colour, ms=8, mec="w", label=_caption(group), zorder=4)
    if isinstance(group.nodes, FacingNodes):
        ahead = np.tile(group.nodes.axes[0, 2, plane], (len(places[0]), 1))
        inches: dict[str, Any] = {
            "units": "inches",
            "scale_units": "inches",
            "scale": 3,
            "width": 0.015,
        }
        axes.quiver(*places[0].T, *ahead.T, color=colour, zorder=3, **inches)


def _crowd(places: Array) -> Array | None:
    """The nodes in the most crowded part of the plan, if those need a closer look."""
    distances = np.linalg.norm(places[:, None] - places, axis=-1)
    near = distances < 0.12 * distances.max()
    crowd = places[near[near.sum(axis=1).argmax()]]
    return crowd if np.ptp(crowd, axis=0).any() else None


def draw_scene(
    graph: Flowgraph, path: str | Path | None = None, *, seed: int | None = None
) -> Figure:
    """A Matplotlib figure of a graph's nodes and links in its first frame, seen from above.

    Nodes that crowd together get a closer view, and different heights one from the side. An arrow
    is the direction that an array faces, and faint dots are the places in other frames. Arrays are
    drawn to scale if the graph has a wavelength.
    """
    survey = Survey(graph)
    nodes, hops, blocked = graph.trace(*survey.nodes, seed=seed), survey.hops(), survey.blocked()
    wavelength_m = next(filter(None, (hop.wavelength_m for hop in hops)), None)
    groups = [_group(survey.label(wire), nodes[wire], wavelength_m) for wire in survey.nodes]
    pairs = dict.fromkeys((hop.transmitter, hop.receiver) for hop in hops)
    links = [
        _link(f"{survey.label(a)} \u2192 {survey.label(b)}", nodes[a], nodes[b], (a, b) in blocked)
        for a, b in pairs
    ]

    places = np.concatenate([group.nodes.position_m[0] for group in groups])
    views: list[tuple[str, list[int], Array | None]] = [("From above", [0, 1], None)]
    if (crowd := _crowd(places[:_MOST_DOTS, :2])) is not None:
        views.append(("Closer", [0, 1], crowd))
    if np.ptp(places[:, 2]):
        views.append(("From the side", [int(np.ptp(places[:, :2], axis=0).argmax()), 2], None))
    inches = 2.6 + 3.6 * len(views), 4.6 + 0.11 * (len(groups) + len(links))
    with toolkit.figure(graph.title or "", inches, path) as figure:
        panels = figure.subplots(1, len(views), squeeze=False)[0]
        for axes, (title, plane, crowd) in zip(panels, views, strict=True):
            looks = itertools.cycle(zip(COLOURS, _MARKERS, strict=True))
            for group, look in zip(groups, looks, strict=False):
                _draw_group(axes, group, plane, *look)
            for link in links:
                _draw_link(axes, link, plane)
            x_name, y_name = ("xyz"[axis] for axis in plane)
            axes.set(title=title, xlabel=f"{x_name} (m)", ylabel=f"{y_name} (m)")
            axes.margins(0.12)
            axes.locator_params(nbins=6)
            axes.set_aspect("equal", adjustable="datalim" if crowd is None else "box")
            if crowd is not None:
                x, y = (crowd.min(axis=0) + crowd.max(axis=0)) / 2
                reach = 0.7 * np.ptp(crowd, axis=0).max()
                axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
        legend = panels[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=2, frameon=False)
    return figure
