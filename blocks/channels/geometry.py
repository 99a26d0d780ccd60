"""Where users, surfaces and base stations stand, and how their antennas are arranged."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, port_type

Point: TypeAlias = Annotated[tuple[FiniteFloat, ...], Field(min_length=2, max_length=3)]
_Angles: TypeAlias = FiniteFloat | tuple[FiniteFloat, ...] | None


@port_type("node antenna")
class Nodes(NamedTuple):
    """Users, surfaces or base stations, each with the same array of antennas or elements.

    ``position_m`` is (node, 3). ``offset`` is (antenna, 3), in wavelengths from the position.
    """

    position_m: Array
    offset: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.position_m.shape[:2], self.offset.shape[1])


Transmitters: TypeAlias = Annotated[Nodes, "tx_node tx_antenna"]
Receivers: TypeAlias = Annotated[Nodes, "rx_node rx_antenna"]
PAIRS = "rx_node*rx_antenna tx_node*tx_antenna"


def _in_space(point: Any) -> Array:
    return np.array([*point, 0.0][:3])


def separation(transmitter: Nodes, receiver: Nodes) -> tuple[Array, Array]:
    """The distance and the direction of travel for each pair of nodes: (frames, rx, tx[, 3])."""
    path = receiver.position_m[:, :, None] - transmitter.position_m[:, None]
    distance = np.linalg.norm(path, axis=-1)
    if not distance.all():
        where = receiver.position_m[tuple(np.argwhere(distance == 0)[0, :2])]
        raise InputError(f"both ends of a link stand at {where.tolist()} m. Move one of them.")
    return distance, path / distance[..., None]


@dataclass(frozen=True, kw_only=True)
class _Array:
    antennas: PositiveInt = 1
    rows: PositiveInt = 1
    spacing_wavelengths: Annotated[FiniteFloat, Field(gt=0)] = 0.5
    plane: Literal["xy", "xz", "yx", "yz", "zx", "zy"] = "xz"

    def check(self) -> None:
        if self.antennas % self.rows:
            raise InputError(f"{self.antennas} antennas or elements do not fill {self.rows} rows.")

    def _at(self, position_m: Array) -> Nodes:
        along, across = ("xyz".index(letter) for letter in self.plane)
        offset = np.zeros((self.antennas, 3))
        row, column = np.divmod(np.arange(self.antennas), self.antennas // self.rows)
        offset[:, along], offset[:, across] = column, row
        offset *= self.spacing_wavelengths
        return Nodes(position_m, np.broadcast_to(offset, (len(position_m), *offset.shape)))


@dataclass(frozen=True, kw_only=True)
class FixedNode(_Array, Block):
    """Place a node at ``position_m``, which is [x, y] or [x, y, z], or one at each of a list.

    Its ``antennas`` (the elements, for a surface) form a line, or a planar array of several
    ``rows``, numbered row by row. Each row runs along the first axis of ``plane``, and the rows
    are stacked along the second. The arrangement matters only to ``LineOfSight``.

    >>> FixedNode(position_m=[0, 0, 10], antennas=8)(frames=2).shape
    (2, 1, 8)
    """

    position_m: Point | Annotated[tuple[Point, ...], Field(min_length=1)]

    @property
    def _points(self) -> Array:
        is_list = isinstance(self.position_m[0], tuple)
        return np.array(list(map(_in_space, self.position_m if is_list else [self.position_m])))

    @property
    def count(self) -> int:
        return len(self._points)

    def process(self, frames: Frames) -> Annotated[Nodes, "count antennas"]:
        return self._at(np.tile(self._points, (frames, 1, 1)))


@dataclass(frozen=True, kw_only=True)
class NodesInDisc(_Array, Block):
    """Scatter ``count`` nodes uniformly over a horizontal disc, anew in each frame.

    Each has the array that ``FixedNode`` describes.
    """

    centre_m: Point
    radius_m: Annotated[FiniteFloat, Field(ge=0)]
    count: PositiveInt = 1

    def process(self, frames: Frames, rng: Generator) -> Annotated[Nodes, "count antennas"]:
        area, turn = rng.random((2, frames, self.count))
        spot = self.radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn)
        shift = np.stack([spot.real, spot.imag, np.zeros_like(area)], axis=-1)
        return self._at(_in_space(self.centre_m) + shift)


@dataclass(frozen=True, kw_only=True)
class NodesInBox(_Array, Block):
    """Scatter ``count`` nodes uniformly between two corners of a box, anew in each frame.

    Corners that share coordinates give a rectangle or a line. Each node has the array that
    ``FixedNode`` describes.
    """

    from_m: Point
    to_m: Point
    count: PositiveInt = 1

    def process(self, frames: Frames, rng: Generator) -> Annotated[Nodes, "count antennas"]:
        start, end = _in_space(self.from_m), _in_space(self.to_m)
        return self._at(start + (end - start) * rng.random((frames, self.count, 3)))


def _random_directions(offset: Array, shape: tuple[int, ...], rng: Generator) -> Array:
    """Directions as far as an array can tell them apart: their part within its line or plane."""
    spanned = np.flatnonzero(offset.any(axis=(0, 1)))
    azimuth, tilt = rng.random((2, *shape)) * 2 * np.pi
    reach = np.sin(tilt / 4) if len(spanned) > 1 else 1.0
    direction = np.zeros((*shape, 3))
    for axis, part in zip(spanned, (np.cos(azimuth), np.sin(azimuth)), strict=False):
        direction[..., axis] = reach * part
    return direction


def _along_rows(offset: Array, angles: float | tuple[float, ...], shape: tuple[int, ...]) -> Array:
    """Directions at these angles from broadside, as far as they lie along an array's rows."""
    row = np.sign(offset[0, min(1, offset.shape[1] - 1)])
    sines = np.resize(np.sin(angles), shape[1:])
    return np.broadcast_to(sines[..., None] * row, (*shape, 3))


def _spherical_wave(transmitter: Nodes, receiver: Nodes, wavelength_m: float) -> Array:
    def in_wavelengths(nodes: Nodes) -> Array:
        centred = nodes.offset - nodes.offset.mean(axis=1, keepdims=True)
        places = nodes.position_m[:, :, None] / wavelength_m + centred[:, None]
        return places.reshape(len(places), -1, 3)

    paths = in_wavelengths(receiver)[:, :, None] - in_wavelengths(transmitter)[:, None]
    turns = np.sqrt(np.vecdot(paths, paths)) % 1
    return np.exp(-2j * np.pi * turns.astype(np.float32))


@dataclass(frozen=True, kw_only=True)
class LineOfSight(Block):
    """The direct wave between each pair of nodes, as a channel with entries of modulus 1.

    Between offsets t and r (in wavelengths), a wave that travels along the unit vector u has the
    coefficient exp(2 pi j u.(t - r)). The phase that all antennas of a pair share is left out.

    With ``angles="random"`` the positions are ignored, and each end draws its own direction in
    each frame: a line array an angle uniform within 90 degrees of broadside, a planar array a
    uniform azimuth and an angle from its normal uniform up to 90 degrees. ``departure_rad`` and
    ``arrival_rad`` give one end's angle from broadside along its rows instead: one for all pairs,
    or one for each.

    With ``wavelength_m`` the wave is spherical: the coefficient is exp(-2 pi j d / wavelength), for
    the exact distance d between two antennas of arrays that are centred on their nodes.
    """

    angles: Literal["geometric", "random"] = "geometric"
    departure_rad: _Angles = None
    arrival_rad: _Angles = None
    wavelength_m: Annotated[FiniteFloat, Field(gt=0)] | None = None

    def check(self) -> None:
        has_angles = self.departure_rad is not None or self.arrival_rad is not None
        if self.wavelength_m and (has_angles or self.angles == "random"):
            raise InputError('with "wavelength_m" the positions decide, so it takes no angles.')

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        pairs = sizes["rx_node"] * sizes["tx_node"]
        for angles in (self.departure_rad, self.arrival_rad):
            if isinstance(angles, tuple) and len(angles) != pairs:
                raise InputError(f"there are {len(angles)} angles for {pairs} pairs of nodes.")

    def process(
        self, transmitter: Transmitters, receiver: Receivers, rng: Generator
    ) -> Annotated[Channel, PAIRS]:
        frames, rx_nodes, rx_antennas = receiver.shape
        pairs = (frames, rx_nodes, transmitter.shape[1])
        if self.wavelength_m:
            return _spherical_wave(transmitter, receiver, self.wavelength_m)
        if self.angles == "geometric":
            leaving = arriving = separation(transmitter, receiver)[1]
        else:
            leaving = _random_directions(transmitter.offset, pairs, rng)
            arriving = _random_directions(receiver.offset, pairs, rng)
        if self.departure_rad is not None:
            leaving = _along_rows(transmitter.offset, self.departure_rad, pairs)
        if self.arrival_rad is not None:
            arriving = _along_rows(receiver.offset, self.arrival_rad, pairs)
        sent = np.exp(2j * np.pi * np.einsum("frtx,fbx->frtb", leaving, transmitter.offset))
        seen = np.exp(-2j * np.pi * np.einsum("frtx,fax->frat", arriving, receiver.offset))
        wave = seen.astype(np.complex64)[..., None] * sent.astype(np.complex64)[:, :, None]
        return wave.reshape(frames, rx_nodes * rx_antennas, -1)
