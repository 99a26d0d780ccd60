"""Mean power gains from distances."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, InputError, Site

from .._shared.numerics import Level, from_db
from .._shared.powers import PathGain
from .geometry import PAIRS, LineOfSight, Nodes, Receivers, Transmitters, by_antenna, separation
from .patterns import along_the_line, has_pattern, warn_if_facing_away

Exponent: TypeAlias = Annotated[float, Field(ge=0, le=10)]
SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, kw_only=True)
class _PowerLaw(Block):
    _scattered: ClassVar[bool] = False
    """Whether the graph shows that no link has a line of sight, or only a few paths."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        has_sight = any(
            isinstance(s.block, LineOfSight) or "Paths" in s.kinds.values() for s in graph
        )
        return {} if has_sight else {"_scattered": True}

    def _warn_if_near(self, gain: Array, senders: int, catchers: int, most: float) -> None:
        """Warn if a node's best beam would deliver more than the share ``most`` of its power."""
        array_gain: float = senders * catchers
        if self._scattered:  # The largest eigenvalue of a large Rayleigh channel.
            array_gain = min(array_gain, (senders**0.5 + catchers**0.5) ** 2)
        if array_gain * gain.sum(axis=1).max() > most:
            warnings.warn(
                f"The far-field law does not hold for the link from {senders} to {catchers} "
                "antennas or elements: it lets a passive link deliver more power than it can. "
                "Move the nodes apart, make the arrays smaller, or use FreeSpace.",
                stacklevel=1,
            )

    def _gains(
        self, transmitter: Nodes, receiver: Nodes, at_1m: float, exponent: float, most: float = 1.0
    ) -> Array:
        """at_1m d^-exponent for each pair of antennas: (frames, rx, tx)."""
        distance, patterns = (
            separation(transmitter, receiver)[0],
            along_the_line(transmitter, receiver),
        )
        gain = at_1m * distance**-exponent * patterns
        senders, catchers = transmitter.shape[2], receiver.shape[2]
        if exponent:  # Without one, the gain is a chosen number and no law.
            self._warn_if_near(gain, senders, catchers, most)
        gain = by_antenna(gain.astype(np.float32), transmitter, receiver)
        if not patterns.any():
            warn_if_facing_away(gain)
        return gain


@dataclass(frozen=True, kw_only=True)
class PathLoss(_PowerLaw):
    """Lose ``loss_at_1m_db`` + 10 ``exponent`` log10(d) - ``gain_db`` decibels over d metres.

    ``gain_db`` holds the gains of antennas or elements, beyond any pattern that the nodes have.
    This law holds in the far field: where it could deliver more power than was sent, the block
    warns. ``FreeSpace`` holds at any distance.
    """

    exponent: Exponent
    loss_at_1m_db: Level = 30.0
    gain_db: Level = 0.0

    def process(
        self, transmitter: Transmitters, receiver: Receivers
    ) -> Annotated[PathGain, f"gain: {PAIRS}"]:
        gain_at_1m = from_db(self.gain_db - self.loss_at_1m_db)
        return self._gains(transmitter, receiver, gain_at_1m, self.exponent)


class HopGains(NamedTuple):
    to_surface: Annotated[PathGain, "element tx_node*tx_antenna"]
    from_surface: Annotated[PathGain, "rx_node*rx_antenna element"]


@dataclass(frozen=True, kw_only=True)
class CascadedPathLoss(_PowerLaw):
    """The free-space gain of the path through one element of a surface, split over its two hops.

    The product is g A lambda^2 / (64 pi^3 (d1 d2)^exponent), with g from ``gain_db`` and A the
    area of a square element of side ``element_wavelengths``. The hop to the surface takes
    g A / (4 pi d1^exponent). Source: Tang et al. (2021).

    It warns where this far-field law lets the surface catch over half of what was sent, or a
    hop deliver more than all of it.
    """

    carrier_hz: Annotated[FiniteFloat, Field(gt=0)]
    element_wavelengths: Annotated[FiniteFloat, Field(gt=0)] = 0.5
    exponent: Exponent = 2.0
    gain_db: Level = 0.0

    def process(
        self,
        transmitter: Transmitters,
        surface: Annotated[Nodes, "1 element"],
        receiver: Receivers,
    ) -> HopGains:
        if has_pattern(surface):
            raise InputError(
                "it gives the elements a gain of its own, but the surface has a pattern. "
                "Use FreeSpace or PathLoss for each hop."
            )
        wavelength = SPEED_OF_LIGHT / self.carrier_hz
        area = from_db(self.gain_db) * (self.element_wavelengths * wavelength) ** 2
        return HopGains(
            self._gains(transmitter, surface, area / (4 * math.pi), self.exponent, most=0.5),
            self._gains(surface, receiver, (wavelength / (4 * math.pi)) ** 2, self.exponent),
        )
