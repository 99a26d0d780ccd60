"""Mean power gains from distances."""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Kind

from .._shared.numerics import Level, from_db
from .geometry import PAIRS, Nodes, Receivers, Transmitters, separation

PathGain: TypeAlias = Annotated[
    Array, Kind("PathGain", "The mean power gain between each pair of antennas, linear.", "rx tx")
]
Exponent: TypeAlias = Annotated[float, Field(ge=0, le=10)]
_SPEED_OF_LIGHT = 299_792_458.0


def power_law(transmitter: Nodes, receiver: Nodes, gain_at_1m: float, exponent: float) -> Array:
    """gain_at_1m d^-exponent for each pair of antennas: (frames, rx, tx)."""
    gain = (gain_at_1m * separation(transmitter, receiver)[0] ** -exponent).astype(np.float32)
    return gain.repeat(transmitter.shape[2], axis=2).repeat(receiver.shape[2], axis=1)


@dataclass(frozen=True, kw_only=True)
class PathLoss(Block):
    """Lose ``loss_at_1m_db`` + 10 ``exponent`` log10(d) - ``gain_db`` decibels over d metres.

    ``gain_db`` holds the gains of antennas or elements.
    """

    exponent: Exponent
    loss_at_1m_db: Level = 30.0
    gain_db: Level = 0.0

    def process(
        self, transmitter: Transmitters, receiver: Receivers
    ) -> Annotated[PathGain, f"gain: {PAIRS}"]:
        gain_at_1m = from_db(self.gain_db - self.loss_at_1m_db)
        return power_law(transmitter, receiver, gain_at_1m, self.exponent)


class HopGains(NamedTuple):
    to_surface: Annotated[PathGain, "element tx_node*tx_antenna"]
    from_surface: Annotated[PathGain, "rx_node*rx_antenna element"]


@dataclass(frozen=True, kw_only=True)
class CascadedPathLoss(Block):
    """The free-space gain of the path through one element of a surface, split over its two hops.

    The product is g A lambda^2 / (64 pi^3 (d1 d2)^exponent), with g from ``gain_db`` and A the
    area of a square element of side ``element_wavelengths``. The hop to the surface takes
    g A / (4 pi d1^exponent). Source: Tang et al. (2021).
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
        wavelength = _SPEED_OF_LIGHT / self.carrier_hz
        area = from_db(self.gain_db) * (self.element_wavelengths * wavelength) ** 2
        return HopGains(
            power_law(transmitter, surface, area / (4 * math.pi), self.exponent),
            power_law(surface, receiver, (wavelength / (4 * math.pi)) ** 2, self.exponent),
        )
