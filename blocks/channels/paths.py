"""A link as a few paths, each with its own gain, delay and directions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import Field, NonNegativeInt, PositiveInt

from risflow import Array, Block, InputError, port_type

from .._shared.numerics import complex_normal
from .._shared.short_forms import Several
from .fading import RiceFactor, scattered_share
from .geometry import FacingNodes, Length, Nodes, Receivers, Transmitters, array_axes, separation
from .profiles import DelaySpread

Angles: TypeAlias = Literal["uniform", "uniform_sines", "geometric"]
Spread: TypeAlias = Annotated[float, Field(ge=0, le=180)]
Range: TypeAlias = Annotated[Several[Length], Field(min_length=2, max_length=2)]


@port_type("rx tx path")
class Paths(NamedTuple):
    """The paths between each pair of nodes, before any array has received them.

    Each has a complex ``gain`` and a delay. ``departure`` and ``arrival`` are unit vectors from the
    two nodes to the path's scatterers. The two curvatures are 1 over their distances in metres, and
    0 for plane waves. ``sight`` (rx, tx) is the amplitude of the line of sight.
    """

    gain: Array
    delay_s: Annotated[Array, "..."]
    departure: Annotated[Array, "rx tx path xyz"]
    arrival: Annotated[Array, "rx tx path xyz"]
    departure_curvature: Annotated[Array, "..."]
    arrival_curvature: Annotated[Array, "..."]
    sight: Annotated[Array, "rx tx"]


def _own_axes(nodes: Nodes) -> tuple[Array, int]:
    """Unit vectors along the rows, across them and ahead, and how many of them the array spans."""
    spanned = array_axes(nodes.offset)
    if isinstance(nodes, FacingNodes):
        is_tall = abs(spanned @ nodes.axes[0, 1]).max(initial=0) > 0.5
        return nodes.axes[0], 2 if is_tall else 1
    along = spanned[0] if len(spanned) else np.array([1.0, 0, 0])
    upright = np.eye(3)[2 if abs(along[2]) < 0.5 else 1]
    across = spanned[1] if len(spanned) > 1 else upright - (upright @ along) * along
    across = across / np.linalg.norm(across)
    return np.array([along, across, np.cross(across, along)]), len(spanned)


@dataclass(frozen=True, kw_only=True)
class RandomPaths(Block):
    """Draw a few paths or clusters for each pair of nodes, for ``PathChannel``.

    Each of the ``paths`` is a cluster of ``rays``, with independent Gaussian gains whose powers sum
    to 1. With one ray each, that gives H = sum over l of g_l a_r a_t^H / sqrt(L).
    ``rice_factor_db`` adds the line of sight, k times as strong as all the others together.

    Each end draws its own ``angles``: an azimuth within 90 degrees of broadside and, if its array
    has several rows, an elevation within 90 degrees. A lone antenna without a front hears all
    azimuths. A ray's angles lie around those of its cluster, as a Gaussian of deviation
    ``spread_deg``.

        uniform          the angles are uniform
        uniform_sines    their sines are
        geometric        every cluster lies towards the other end, which is local scattering

    A cluster's delay is exponential, with the mean ``delay_spread_ns``. Its waves are plane, unless
    ``scatterers_m`` gives the nearest and the farthest distance from each end at which it may lie.

    >>> from risflow.blocks import FixedNode
    >>> ends = FixedNode(position_m=[0, 0], antennas=8)(), FixedNode(position_m=[0, 9])()
    >>> RandomPaths(paths=3, rays=10, spread_deg=5)(*ends).gain.shape
    (1, 1, 1, 30)
    """

    paths: NonNegativeInt
    rays: PositiveInt = 1
    spread_deg: Spread = 0.0
    angles: Angles = "uniform"
    rice_factor_db: RiceFactor | None = None
    delay_spread_ns: DelaySpread = 0.0
    scatterers_m: Range | None = None

    def check(self) -> None:
        if not self.paths and self.rice_factor_db != math.inf:
            raise InputError(
                'without paths only the line of sight is left: "rice_factor_db: .inf".'
            )
        if self.rays > 1 and not self.spread_deg:
            raise InputError('the "rays" of a cluster differ only by their "spread_deg". Give it.')
        if self.scatterers_m and self.scatterers_m[0] > self.scatterers_m[1]:
            raise InputError('"scatterers_m" is the nearest and then the farthest distance.')

    @property
    def count(self) -> int:
        return max(self.paths, 1) * self.rays

    def _directions(self, nodes: Nodes, to_other: Array, rng: Generator) -> Array:
        axes, spans = _own_axes(nodes)
        local = to_other @ axes.T
        clusters = (2, *local.shape[:-1], self.count // self.rays, 1)
        if self.angles == "geometric":
            azimuth = np.arctan2(local[..., 0], local[..., 2])
            centres = np.array([azimuth, np.arcsin(local[..., 1].clip(-1, 1))])[..., None, None]
        else:
            draws = rng.uniform(-1, 1, clusters)
            centres = np.pi / 2 * draws if self.angles == "uniform" else np.arcsin(draws)
            centres[0] = centres[0] if spans else np.pi * draws[0]
            centres[1] *= spans > 1
            if not isinstance(nodes, FacingNodes):  # Its front is where the other end is.
                centres[0] = np.where(local[..., 2, None, None] < 0, np.pi - centres[0], centres[0])
        offsets = np.radians(self.spread_deg) * rng.standard_normal((*clusters[:-1], self.rays))
        offsets[1] *= spans > 1
        azimuth, elevation = (centres + offsets).reshape(*clusters[:-2], -1)
        level = np.cos(elevation)
        parts = level * np.sin(azimuth), np.sin(elevation), level * np.cos(azimuth)
        return np.stack(parts, axis=-1) @ axes

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return 200 * frames * sizes["rx_node"] * sizes["tx_node"] * self.count

    def process(
        self, transmitter: Transmitters, receiver: Receivers, rng: Generator
    ) -> Annotated[Paths, "rx_node tx_node count"]:
        distance, direction = separation(transmitter, receiver)
        scattered = scattered_share(self.rice_factor_db)
        gain = complex_normal(rng, (*distance.shape, self.count), scattered / self.count)
        departure = self._directions(transmitter, direction, rng)
        arrival = self._directions(receiver, -direction, rng)
        clusters = (*distance.shape, self.count // self.rays)
        delay_s = 1e-9 * self.delay_spread_ns * rng.standard_exponential(clusters)
        bends = np.zeros((2, *clusters))
        if self.scatterers_m:
            bends = 1 / rng.uniform(self.scatterers_m[0], self.scatterers_m[1], bends.shape)
        delay_s, leaving, arriving = (a.repeat(self.rays, axis=-1) for a in (delay_s, *bends))
        sight = np.full(distance.shape, math.sqrt(1 - scattered), np.float32)
        return Paths(gain, delay_s, departure, arrival, leaving, arriving, sight)
