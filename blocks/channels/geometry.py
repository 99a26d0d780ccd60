"""Where users, surfaces and base stations stand, and how their antennas are arranged."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, port_type

Point: TypeAlias = Annotated[tuple[FiniteFloat, ...], Field(min_length=2, max_length=3)]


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


def _in_space(point: Point) -> Array:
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
    """Place one node at ``position_m``, which is [x, y] or [x, y, z].

    Its ``antennas`` (the elements, for a surface) form a line, or a planar array of several
    ``rows``, numbered row by row. Each row runs along the first axis of ``plane``, and the rows
    are stacked along the second. The arrangement matters only to ``LineOfSight``.

    >>> FixedNode(position_m=[0, 0, 10], antennas=8)(frames=2).shape
    (2, 1, 8)
    """

    position_m: Point

    def process(self, frames: Frames) -> Annotated[Nodes, "1 antennas"]:
        return self._at(np.tile(_in_space(self.position_m), (frames, 1, 1)))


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


@dataclass(frozen=True, kw_only=True)
class LineOfSight(Block):
    """The plane wave between each pair of nodes, as a channel with entries of modulus 1.

    Between offsets t and r (in wavelengths), a wave that travels along the unit vector u has the
    coefficient exp(2 pi j u.(t - r)). The phase that all antennas of a pair share is left out.

    With ``angles="random"`` the positions are ignored, and each end draws its own direction in
    each frame: a line array an angle uniform within 90 degrees of broadside, a planar array a
    uniform azimuth and an angle from its normal uniform up to 90 degrees.
    """

    angles: Literal["geometric", "random"] = "geometric"

    def process(
        self, transmitter: Transmitters, receiver: Receivers, rng: Generator
    ) -> Annotated[Channel, PAIRS]:
        frames, rx_nodes, rx_antennas = receiver.shape
        if self.angles == "geometric":
            leaving = arriving = separation(transmitter, receiver)[1]
        else:
            pairs = (frames, rx_nodes, transmitter.shape[1])
            leaving = _random_directions(transmitter.offset, pairs, rng)
            arriving = _random_directions(receiver.offset, pairs, rng)
        sent = np.exp(2j * np.pi * np.einsum("frtx,fbx->frtb", leaving, transmitter.offset))
        seen = np.exp(-2j * np.pi * np.einsum("frtx,fax->frat", arriving, receiver.offset))
        wave = seen.astype(np.complex64)[..., None] * sent.astype(np.complex64)[:, :, None]
        return wave.reshape(frames, rx_nodes * rx_antennas, -1)
