"""Where users, surfaces and base stations stand, and how their antennas are arranged."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, port_type

from .._shared.numerics import from_db
from .._shared.short_forms import Several
from .rays import phasors

Point: TypeAlias = Annotated[Several[FiniteFloat], Field(min_length=2, max_length=3)]
_Angles: TypeAlias = FiniteFloat | Several[FiniteFloat] | None
Length: TypeAlias = Annotated[FiniteFloat, Field(gt=0)]
Lengths: TypeAlias = Length | Annotated[Several[Length], Field(min_length=2, max_length=2)]
Plane: TypeAlias = Literal["xy", "xz", "yx", "yz", "zx", "zy"]
_ROUNDING = 1e-9


@port_type("node antenna")
class Nodes(NamedTuple):
    """Users, surfaces or base stations, each with the same array of antennas or elements.

    ``position_m`` is (node, 3). ``offset`` is (antenna, 3), in wavelengths from the position.
    """

    position_m: Annotated[Array, "node xyz"]
    offset: Annotated[Array, "antenna xyz"]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.position_m.shape[:2], self.offset.shape[1])


class _FacingFields(NamedTuple):
    position_m: Array
    offset: Array
    axes: Array
    gain: Array
    cell: Array
    polarised: Array


class FacingNodes(_FacingFields, Nodes):  # type: ignore[misc]
    """``Nodes`` with a front. Plain ones stay a pair, since programs unpack them.

    ``axes`` holds unit vectors along the rows, across them and ahead. ``gain`` is an antenna's
    linear gain, and ``cell`` a cell's width and height in wavelengths; each is 0 if not given.
    """


Transmitters: TypeAlias = Annotated[Nodes, "tx_node tx_antenna"]
Receivers: TypeAlias = Annotated[Nodes, "rx_node rx_antenna"]
PAIRS = "rx_node*rx_antenna tx_node*tx_antenna"


def in_space(point: Any) -> Array:
    return np.array([*point, 0.0][:3])


def separation(transmitter: Nodes, receiver: Nodes) -> tuple[Array, Array]:
    """The distance and the direction of travel for each pair of nodes: (frames, rx, tx[, 3])."""
    path = receiver.position_m[:, :, None] - transmitter.position_m[:, None]
    distance = np.linalg.norm(path, axis=-1)
    if not distance.all():
        where = receiver.position_m[tuple(np.argwhere(distance == 0)[0, :2])]
        raise InputError(f"both ends of a link stand at {where.tolist()} m. Move one of them.")
    return distance, path / distance[..., None]


def unit_vectors(azimuth: Array, zenith: Array) -> Array:
    """Along a new last axis."""
    level = np.sin(zenith)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.cos(zenith)], axis=-1)


def by_antenna(values: Array, transmitter: Nodes, receiver: Nodes) -> Array:
    """From one value for each pair of nodes, to the same for each pair of their antennas."""
    return values.repeat(transmitter.shape[2], axis=2).repeat(receiver.shape[2], axis=1)


def split_by_node(matrix: Array, rx_nodes: int, tx_nodes: int) -> Array:
    """From (frames, rx, tx) to (frames, rx node, tx node, rx antenna, tx antenna)."""
    frames, rx, _ = matrix.shape
    return matrix.reshape(frames, rx_nodes, rx // rx_nodes, tx_nodes, -1).swapaxes(2, 3)


def first_frame(nodes: Nodes) -> Nodes:
    return type(nodes)(*(field[:1] for field in nodes))


def centred_offsets(nodes: Nodes) -> Array:
    """The offsets from the middle of the array."""
    return nodes.offset - nodes.offset.mean(axis=1, keepdims=True)


def _axes_facing(direction: Several[float]) -> Array:
    """Unit vectors along the rows, across them, and ahead. Opposite faces share the first two."""
    ahead = in_space(direction) / math.hypot(*direction)
    level = math.hypot(ahead[0], ahead[1])
    if level < _ROUNDING:
        return np.array([[1, 0, 0], [0, 1, 0], ahead])
    along = np.array([ahead[1], -ahead[0], 0]) / level
    across = np.cross(along, ahead)
    leading = along[0] if abs(along[0]) > _ROUNDING else along[1]
    return np.array([np.sign(leading) * along, across, ahead])


@dataclass(frozen=True, kw_only=True)
class _Array:
    antennas: PositiveInt = 1
    rows: PositiveInt = 1
    spacing_wavelengths: Lengths = 0.5
    plane: Plane = "xz"
    facing: Point | None = None
    gain_dbi: Annotated[float, Field(ge=3, le=70)] | None = None
    cell_wavelengths: Lengths | None = None
    polarised: bool = False

    def check(self) -> None:
        if self.antennas % self.rows:
            raise InputError(f"{self.antennas} antennas or elements do not fill {self.rows} rows.")
        if self.facing is None and (self.gain_dbi or self.cell_wavelengths):
            raise InputError('a pattern needs the direction that the array is "facing".')
        if self.facing is not None and not any(self.facing):
            raise InputError('"facing" is a direction, so it cannot be all zeros.')
        if self.facing is not None and self.plane != "xz":
            raise InputError('"facing" decides the plane of the array. Leave "plane" out.')
        if self.gain_dbi and self.cell_wavelengths:
            raise InputError('a cell\'s size decides its gain. Leave "gain_dbi" out.')
        if self.polarised and not self.cell_wavelengths:
            raise InputError('only cells can be "polarised". Give "cell_wavelengths".')
        has_neighbours = np.array([self.antennas > self.rows, self.rows > 1])
        too_large = np.greater(self.cell_wavelengths or 0, self.spacing_wavelengths)
        if (has_neighbours & too_large).any():
            raise InputError(
                f"cells of {self.cell_wavelengths} wavelengths overlap at a spacing of "
                f"{self.spacing_wavelengths}."
            )

    def _at(self, position_m: Array) -> Nodes:
        def each_frame(value: ArrayLike) -> Array:
            return np.broadcast_to(value, (len(position_m), *np.shape(value)))

        row, column = np.divmod(np.arange(self.antennas), self.antennas // self.rows)
        grid = np.column_stack([column, row]) * np.asarray(self.spacing_wavelengths)
        if self.facing is None:
            axes = np.eye(3)[["xyz".index(letter) for letter in self.plane]]
            return Nodes(position_m, each_frame(grid @ axes))
        axes = _axes_facing(self.facing)
        pattern = (
            axes,
            from_db(self.gain_dbi) if self.gain_dbi else 0.0,
            np.broadcast_to(self.cell_wavelengths or 0.0, 2),
            self.polarised,
        )
        return FacingNodes(position_m, *map(each_frame, (grid @ axes[:2], *pattern)))


@dataclass(frozen=True, kw_only=True)
class FixedNode(_Array, Block):
    """Place a node at ``position_m``, which is [x, y] or [x, y, z], or one at each of a list.

    Its ``antennas`` (the elements, for a surface) form a line, or a planar array of several
    ``rows``, numbered row by row. Each row runs along the first axis of ``plane``, and the rows
    are stacked along the second. An array that is ``facing`` a direction has level rows instead,
    which run towards larger x, or else y, and are stacked upwards. ``spacing_wavelengths`` is one
    number, or [along, across] the rows.

    An antenna is isotropic, unless it has one of two patterns. Both are zero behind the array,
    and count in ``FreeSpace`` and ``PathLoss``. At an angle t from ``facing``:

        gain_dbi            G cos(t)^(G/2 - 1), for the linear gain G; it radiates what it is fed
        cell_wavelengths    4 pi A cos(t), for a flat cell of area A: one side, or [width, height]

    A ``polarised`` cell takes only the field across its rows, so at an elevation e over them it
    has a further factor cos(e)^2.

    >>> FixedNode(position_m=[0, 0, 10], antennas=8)(frames=2).shape
    (2, 1, 8)
    """

    position_m: Point | Annotated[Several[Point], Field(min_length=1)]

    @property
    def _points(self) -> Array:
        is_list = isinstance(self.position_m[0], tuple)
        return np.array(list(map(in_space, self.position_m if is_list else [self.position_m])))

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
        return self._at(in_space(self.centre_m) + shift)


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
        start, end = in_space(self.from_m), in_space(self.to_m)
        return self._at(start + (end - start) * rng.random((frames, self.count, 3)))


def array_axes(offset: Array) -> Array:
    """Orthonormal vectors along an array's rows and across them, as far as it extends that way."""
    axes: list[Array] = []
    rest = offset[0] - offset[0, 0]
    while len(axes) < 3 and (off_axis := np.linalg.norm(rest, axis=1) > _ROUNDING).any():
        step = rest[off_axis.argmax()]
        axes.append(step / np.linalg.norm(step))
        rest = rest - np.outer(rest @ axes[-1], axes[-1])
    return np.reshape(axes, (-1, 3))


def _random_directions(offset: Array, shape: tuple[int, ...], rng: Generator) -> Array:
    """Directions as far as an array can tell them apart: their part within its line or plane."""
    spanned = np.eye(3)[offset.any(axis=(0, 1))]
    if len(spanned) > len(own := array_axes(offset)):  # It is turned.
        spanned = own
    azimuth, tilt = rng.random((2, *shape)) * 2 * np.pi
    reach = np.sin(tilt / 4) if len(spanned) > 1 else 1.0
    direction = np.zeros((*shape, 3))
    for axis, part in zip(spanned, (np.cos(azimuth), np.sin(azimuth)), strict=False):
        direction += (reach * part)[..., None] * axis
    return direction


def _along_rows(offset: Array, angles: float | Several[float], shape: tuple[int, ...]) -> Array:
    """Directions at these angles from broadside, as far as they lie along an array's rows."""
    step = offset[0, min(1, offset.shape[1] - 1)]
    row = step / (np.linalg.norm(step) or 1)
    sines = np.resize(np.sin(angles), shape[1:])
    return np.broadcast_to(sines[..., None] * row, (*shape, 3))


def antenna_paths(transmitter: Nodes, receiver: Nodes, wavelength_m: float) -> Array:
    """The way from each antenna to each other, in wavelengths: (frames, rx, tx, 3)."""

    def in_wavelengths(nodes: Nodes) -> Array:
        places = nodes.position_m[:, :, None] / wavelength_m + centred_offsets(nodes)[:, None]
        return places.reshape(len(places), -1, 3)

    return in_wavelengths(receiver)[:, :, None] - in_wavelengths(transmitter)[:, None]


def wave_after(wavelengths: Array) -> Array:
    """exp(-2 pi j d). Whole turns go first, so that single precision suffices."""
    return phasors(np.rint(wavelengths) - wavelengths)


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
    wavelength_m: Length | None = None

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
            paths = antenna_paths(transmitter, receiver, self.wavelength_m)
            return wave_after(np.sqrt(np.vecdot(paths, paths)))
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
