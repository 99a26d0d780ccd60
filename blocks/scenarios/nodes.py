"""How the nodes of a scenario are written, and the block that places each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, InputError, Parsed

from .._shared.numerics import Level
from .._shared.short_forms import Several
from ..channels.correlation import Correlation
from ..channels.geometry import FixedNode, Lengths, NodesInBox, NodesInDisc, Plane, Point, in_space
from ..channels.profiles import Speed
from .link import Link

_Size: TypeAlias = PositiveInt | Annotated[Several[PositiveInt], Field(min_length=2, max_length=2)]
_Own: TypeAlias = Link | Literal["same"] | None


@dataclass(frozen=True, kw_only=True)
class Node(Parsed):
    _short_forms: ClassVar[Any] = Mapping
    written: ClassVar[Mapping[str, Any]] = {}

    at_m: Point | Annotated[Several[Point], Field(min_length=1)] | None = None
    count: PositiveInt | None = None
    radius_m: Annotated[FiniteFloat, Field(ge=0)] | None = None
    to_m: Point | None = None
    spacing_wavelengths: Lengths = 0.5
    plane: Plane = "xz"
    facing: Point | None = None
    gain_dbi: Level | None = None
    cell_wavelengths: Lengths | None = None
    polarised: bool = False
    correlation: Literal["sinc"] | Correlation | None = None

    def __post_init__(self) -> None:
        if self.radius_m is not None and self.to_m:
            raise InputError('nodes are dropped within "radius_m" or up to "to_m". Leave one out.')
        is_dropped = self.radius_m is not None or self.to_m
        if is_dropped and (self.at_m is None or self._is_list):
            raise InputError('nodes are dropped around, or from, the one point "at_m".')
        if self.count and not is_dropped and self.at_m and self.count != self.nodes:
            raise InputError(
                f'"count" is {self.count}, but "at_m" has {self.nodes}. List a place for each, or '
                'drop them at random with "radius_m" or "to_m".'
            )
        kind, given = self.placing(0)
        kind(**given)

    @property
    def size(self) -> int | Several[int]:
        raise NotImplementedError

    @property
    def _is_list(self) -> bool:
        return bool(self.at_m and isinstance(self.at_m[0], tuple))

    @property
    def nodes(self) -> int:
        if self.at_m and self.radius_m is None and not self.to_m:
            return len(self.at_m) if self._is_list else 1
        return self.count or 1

    @property
    def grid(self) -> tuple[int, int]:
        """The rows, and the antennas in each."""
        return (1, self.size) if isinstance(self.size, int) else (self.size[0], self.size[1])

    @property
    def each(self) -> int:
        return math.prod(self.grid)

    @property
    def plain_gain_db(self) -> float:
        """Without a front there is no pattern, so the gain holds in all directions."""
        return 0.0 if self.facing else self.gain_dbi or 0.0

    def on_its_array(self, correlation: object) -> object:
        """A correlation as it was written, with the spacing and the rows that it leaves open."""
        spacing, rows = self.spacing_wavelengths, self.grid[0]
        text = correlation.replace(" ", "") if isinstance(correlation, str) else ""
        if text == "sinc" and not isinstance(spacing, float):
            raise InputError("the correlation sinc takes one spacing for rows and columns.")
        if text.startswith("local:") and rows > 1:
            raise InputError(
                f'"{text}" is for a line of antennas. For a planar array, take a cluster such as '
                '"paths: 1, rays: 50, spread_deg: 10, angles: geometric".'
            )
        if text.startswith("local:") and text.count(",") == 1:
            return f"{text},{np.ravel(spacing)[0]}"
        return f"sinc:{spacing},{rows}" if text == "sinc" else correlation

    def least_ahead(self, surface: "Surface") -> float:
        """How far in front of a surface the hindmost of these nodes may stand."""
        ahead, middle = (in_space(point) for point in (surface.facing, surface.places[0]))
        if self.to_m:
            corners = np.array([self.places[0], in_space(self.to_m)])
            return float(((corners - middle) * ahead).min(axis=0).sum())
        reach = (self.radius_m or 0) * math.hypot(*ahead[:2])
        return float(((self.places - middle) @ ahead).min() - reach)

    @property
    def places(self) -> Array:
        return np.array(
            list(map(in_space, self.at_m if self.at_m and self._is_list else [self.at_m or (0, 0)]))
        )

    def placing(self, number: int) -> tuple[type[Block], dict[str, Any]]:
        """Nodes whose place is of no account stand apart from the others, by their ``number``."""
        array: dict[str, Any] = {"antennas": self.each, "rows": self.grid[0], "plane": self.plane}
        array |= {"spacing_wavelengths": self.spacing_wavelengths, "facing": self.facing}
        array |= {"cell_wavelengths": self.cell_wavelengths, "polarised": self.polarised}
        array |= {"gain_dbi": self.gain_dbi if self.facing else None}
        at: Any = self.at_m or [(0, 1e6 * (number + 1))] * self.nodes
        if self.radius_m is not None:
            return NodesInDisc, {
                "centre_m": at,
                "radius_m": self.radius_m,
                "count": self.nodes,
            } | array
        if self.to_m:
            return NodesInBox, {"from_m": at, "to_m": self.to_m, "count": self.nodes} | array
        return FixedNode, {"position_m": at} | array


@dataclass(frozen=True, kw_only=True)
class Terminal(Node):
    """A scenario's transmitter, receivers, or one of its other nodes.

        at_m                   [x, y] or [x, y, z], or a list with a place for each node
        count                  how many nodes are dropped at random, anew in each frame:
        radius_m               within a disc around at_m
        to_m                   or within the box from at_m to this corner
        antennas               of each node: a number for a line, or [rows, columns]
        gain_dbi               of each antenna, in all directions unless it is facing one
        correlation            between a node's antennas; sinc takes the array's own spacing
        speed_kmh              makes the scenario's links moving ones
        direct, surface        its own direct link, and its link with the surface; null for none

    spacing_wavelengths, plane, facing, cell_wavelengths and polarised are those of FixedNode.
    If no link depends on where a node stands, it needs no at_m.
    """

    antennas: _Size = 1
    speed_kmh: Speed | None = None
    direct: _Own = "same"
    surface: _Own = "same"

    @property
    def size(self) -> int | Several[int]:
        return self.antennas


@dataclass(frozen=True, kw_only=True)
class Surface(Node):
    """A scenario's surface. It is placed as a Terminal is.

    elements                    a number for a line, or [rows, columns]
    two_sided                   true for a STAR surface, whose front is facing a direction;
                                    each face has 3 dBi, unless it is given a gain or cells
    to_surface, from_surface    its own two hops; null for none
    """

    elements: _Size = 1
    two_sided: bool = False
    to_surface: _Own = "same"
    from_surface: _Own = "same"

    def __post_init__(self) -> None:
        if self.two_sided and not self.facing:
            raise InputError('a two-sided surface needs the direction that its front is "facing".')
        if self.two_sided and not (self.gain_dbi or self.cell_wavelengths):
            object.__setattr__(self, "gain_dbi", 3.0)  # Each face then serves its own half space.
        super().__post_init__()

    @property
    def size(self) -> int | Several[int]:
        return self.elements
