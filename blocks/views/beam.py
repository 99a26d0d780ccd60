"""Into which directions a graph's surfaces send what falls on them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from risflow import Array, Flowgraph, InputError, Trace, toolkit

from .._shared.notices import log
from .._shared.numerics import abs2, to_db
from ..channels.free_space import spherical_waves
from ..channels.geometry import FacingNodes, Nodes, array_axes
from ..channels.joining import with_sides
from ..channels.links import TrueLinks, between_of
from ..channels.model import by_side, effective_channel
from ..channels.patterns import far_gain
from ._survey import COLOURS, Hop, Survey

_ANGLES_DEG = np.linspace(-90, 90, 721)
_FAR_WAVELENGTHS = 1e9
_PAIRS_AT_ONCE = 2**18
_RANGE_DB = 50


@dataclass(frozen=True)
class _Face:
    """One surface, or one side of a STAR surface, with what it needs to radiate in one frame."""

    name: str
    node: Nodes
    elements: slice
    links: TrueLinks
    reflection: Array
    towards_m: Array
    """The ways to the receivers that its waves aim at, (receiver, 3). There may be none."""
    wavelength_m: float | None

    @property
    def distance_m(self) -> float | None:
        """That of the first receiver if the waves are spherical. Else the pattern is far away."""
        is_near = self.wavelength_m and len(self.towards_m)
        return float(np.linalg.norm(self.towards_m[0])) if is_near else None

    def axes(self) -> Array:
        """Unit vectors along the rows and, for a planar array, across them."""
        if self.node.shape[2] > 1:
            return array_axes(self.node.offset)[:2]
        return self.node.axes[0, :1] if isinstance(self.node, FacingNodes) else np.eye(3)[:1]

    def broadside(self, axis: Array) -> Array:
        """The direction at right angles to ``axis``, in the plane with the first receiver."""
        ahead = [self.node.axes[0, 2]] if isinstance(self.node, FacingNodes) else []
        normal = [np.cross(*self.axes())] if len(self.axes()) == 2 else []
        choices = np.array([*self.towards_m, *ahead, *normal, *np.eye(3)])
        choices -= np.outer(choices @ axis, axis)
        lengths = np.linalg.norm(choices, axis=1)
        first = np.argmax(lengths > 1e-9)
        return np.asarray(choices[first] / lengths[first])

    def gain(self, directions: Array) -> Array:
        """The power along each direction, over that of an isotropic source of all it caught."""
        wavelength_m = self.wavelength_m or 1.0
        distance_m = self.distance_m or _FAR_WAVELENGTHS * wavelength_m
        elements, tx = self.links.to_surface.shape[1:]
        at_once, powers = max(_PAIRS_AT_ONCE // elements, 1), []
        for part in np.split(directions, range(at_once, len(directions), at_once)):
            probes = Nodes(self.node.position_m + distance_m * part, np.zeros((1, 1, 3)))
            leaving = np.zeros((1, len(part), elements), complex)
            leaving[..., self.elements] = spherical_waves(self.node, probes, wavelength_m)
            to_probes = self.links._replace(direct=np.zeros((1, 1, tx)), from_surface=leaving)
            powers.append(abs2(effective_channel(to_probes, self.reflection))[0].sum(axis=1))
        caught = abs2(self.links.to_surface).sum(dtype=float)
        isotropic = caught * (wavelength_m / (4 * np.pi * distance_m)) ** 2
        return np.asarray(np.concatenate(powers) / isotropic)


def _surface_inputs(survey: Survey) -> Mapping[str, str]:
    """The inputs of the block that applies the final reflection to the true links."""
    for name, inputs in survey.inputs.items():
        is_outside_design = name.partition(".")[0] != "design"
        has_hops = survey.kinds.get(inputs.get("links", "")) in ("Links", "DoubleLinks")
        if is_outside_design and has_hops and "reflection" in inputs:
            return inputs
    raise InputError(
        "the graph has no block, such as EffectiveChannel, that applies a reflection to Links."
    )


def _panels(survey: Survey, links: str, side: str, values: Trace) -> Iterator[tuple[Hop, Nodes]]:
    """Each surface behind a wire, in the order of the elements, with the hop that leaves it."""
    for join in survey.joins(links, side):
        if hops := survey.hops(join["from_surface"]):
            hop = max(reversed(hops), key=lambda hop: hop.follows_positions)
            surfaces = values[hop.transmitter]
            for place in surfaces.position_m[0]:
                yield hop, surfaces._replace(position_m=place[None, None])


def _faces(graph: Flowgraph, seed: int | None) -> Iterator[_Face]:
    survey = Survey(graph)
    inputs = _surface_inputs(survey)
    wires = [inputs[port] for port in ("reflection", "links", "back") if port in inputs]
    values = graph.trace(*wires, *survey.nodes, frames=1, seed=seed)
    reflection = values[wires[0]]
    if len(reflection.shape) > 2:
        raise InputError("this surface changes within a frame, so it has no one beam pattern.")
    both = with_sides(values[wires[1]], values[wires[2]] if len(wires) > 2 else None)
    sides = list(by_side(both, reflection))
    if len(sides) > 1 and between_of(both) is not None:
        raise InputError(
            "a path over two STAR surfaces mixes their sides, so neither has one beam."
        )
    origins = (wires[1], "links"), (wires[-1], "links" if len(wires) > 2 else "back")
    for (wire, side), (links, setting) in zip(origins, sides, strict=False):
        if len(links.shape) == 5:
            links = type(links)(*(part[:, links.shape[1] // 2] for part in links))
        if not links.to_surface.any():
            raise InputError("no signal reaches the surface, so it has no beam pattern.")
        panels = list(_panels(survey, wire, side, values))
        if (placed := sum(node.shape[2] for _, node in panels)) != links.shape[-2]:
            raise InputError(
                f"the nodes behind {wire} give the places of {placed} of its {links.shape[-2]} "
                "elements. A beam pattern needs them all."
            )
        end = 0
        for hop, node in panels:
            towards_m = values[hop.receiver].position_m[0] - node.position_m[0]
            is_lit = (far_gain(node, towards_m[None])[0] > 0) & hop.follows_positions
            start, end = end, end + node.shape[2]
            name, elements = survey.label(hop.transmitter), slice(start, end)
            yield _Face(name, node, elements, links, setting, towards_m[is_lit], hop.wavelength_m)


def plot_beam(
    graph: Flowgraph, path: str | Path | None = None, *, seed: int | None = None
) -> Figure:
    """A Matplotlib figure of the pattern of each of a graph's surfaces, in its first frame.

    The gain is that over an isotropic source of all the power that the surfaces catch, with every
    transmitting antenna at the same power, on the middle subcarrier. The cuts go along and across
    the rows, through the first receiver, and at its distance if the waves are spherical. Dotted
    lines mark the receivers, if the hop has a wave that follows their positions.
    """
    faces = list(_faces(graph, seed))
    if (elements := sum(face.node.shape[2] for face in faces)) > 50_000:
        log.info("The pattern of %d elements takes a while.", elements)
    count = max(len(face.axes()) for face in faces)
    with toolkit.figure(graph.title or "", (1.4 + 4.4 * count, 4.2), path) as figure:
        panels, peak = figure.subplots(1, count, sharey=True, squeeze=False)[0], -300.0
        for face, colour in zip(faces, itertools.cycle(COLOURS), strict=False):
            label = f"{face.name}, " + (
                f"at {face.distance_m:.3g} m" if face.distance_m else "far field"
            )
            for axes, axis in zip(panels, face.axes(), strict=False):
                sines = face.towards_m @ axis / np.linalg.norm(face.towards_m, axis=1)
                marks = np.degrees(np.arcsin(sines.clip(-1, 1)))
                angles = np.union1d(_ANGLES_DEG, marks)
                turn = np.radians(angles)[:, None]
                gain = face.gain(np.sin(turn) * axis + np.cos(turn) * face.broadside(axis))
                gain_db = to_db(np.maximum(gain, 1e-30))
                peak = max(peak, gain_db.max())
                axes.plot(angles, gain_db, color=colour, linewidth=1.2, label=label)
                for mark in marks:
                    axes.axvline(mark, color=colour, linestyle=":", linewidth=1)
        if peak <= -300:
            raise InputError("the surface reflects nothing, so it has no beam pattern.")
        for axes, cut in zip(panels, ("along", "across"), strict=False):
            axes.set(xlabel=f"Angle from broadside, {cut} the rows (deg)", xlim=(-90, 90))
            axes.set_xticks(range(-90, 91, 30))
            axes.grid(color="#d9d9d9", linewidth=0.6)
        panels[0].set(ylabel="Gain (dBi)", ylim=(peak + 3 - _RANGE_DB, peak + 3))
        legend = panels[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=2 * count, frameon=False)
    return figure
