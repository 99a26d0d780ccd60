"""Rates, in bits per channel use, and what they cost. They are means over any subcarriers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Channel, Covariance, InputError, Mean, Means, Sinr

from .._shared.numerics import Level, from_db, log_det_of_one_plus, smaller_gram
from .._shared.streams import Weights, over_joint_noise, weights_for
from .averages import mean_per_frame

Sinrs: TypeAlias = Annotated[Sinr, "stream *"]
_Watts: TypeAlias = Annotated[FiniteFloat, Field(ge=0)]


def _rates(sinr: Array) -> Array:
    rates = np.log1p(sinr.astype(float, copy=False)) / np.log(2)
    return rates if rates.ndim == 2 else rates.reshape(*sinr.shape[:2], -1).mean(axis=2)


@dataclass(frozen=True, kw_only=True)
class SumRate(Block):
    """Report the sum over streams of log2(1 + SINR), each times its entry of ``weights`` if given.

    >>> SumRate()([[[1.0], [3.0]]]), SumRate(weights=[0.5, 2])([[[1.0], [3.0]]])
    (array([3.]), array([4.5]))
    """

    weights: Weights = None

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["stream"])

    def process(self, sinr: Sinrs) -> Mean:
        if self.weights:
            return _rates(sinr) @ self.weights
        return mean_per_frame(np.log1p(sinr).sum(axis=1)) / np.log(2)


@dataclass(frozen=True, kw_only=True)
class MinRate(Block):
    """Report the rate log2(1 + SINR) of the weakest user in each frame.

    >>> MinRate()([[[1.0], [3.0]]])
    array([1.])
    """

    def process(self, sinr: Sinrs) -> Mean:
        return _rates(sinr).min(axis=1)


@dataclass(frozen=True, kw_only=True)
class UserRates(Block):
    """Report the rate log2(1 + SINR) of each user, as NAME_1, NAME_2 and so on.

    >>> UserRates()([[[1.0], [3.0]]])
    array([[1., 2.]])
    """

    def process(self, sinr: Sinrs) -> Annotated[Means, "stream"]:
        return _rates(sinr)


@dataclass(frozen=True, kw_only=True)
class TimeSharing(Block):
    """Spend the ``share`` s of the time on one setting and the rest on another.

    Each stream gets the SINR that has its mean rate: (1 + first)^s (1 + second)^(1 - s) - 1. That
    suits the blocks that report rates, but says nothing of errors in either part of the time.

    >>> TimeSharing()(first=[[3.0, 0.0]], second=[[0.0, 8.0]])
    array([[1., 2.]])
    """

    share: Annotated[float, Field(ge=0, le=1)] = 0.5

    def process(
        self, first: Annotated[Sinr, "..."], second: Annotated[Sinr, "..."]
    ) -> Annotated[Sinr, "..."]:
        return np.expm1(self.share * np.log1p(first) + (1 - self.share) * np.log1p(second))


@dataclass(frozen=True, kw_only=True)
class Capacity(Block):
    """Report the rate of a MIMO link with an ideal receiver: log2 det(I + H^H R^-1 H).

    Each column of H carries its own stream at power 1, so this is the sum capacity of an uplink.
    Behind ``WaterFilling`` and ``PrecodedChannel`` it is the capacity of one link. R is the
    ``covariance`` of the noise, I by default.

    >>> Capacity()([[[1.0, 0.0], [0.0, 3**0.5]]])
    array([3.])
    """

    _needs_all_noise = True

    def process(
        self,
        channel: Annotated[Channel, "... rx tx"],
        covariance: Annotated[Covariance, "... rx rx"] | None = None,
    ) -> Mean:
        gains = over_joint_noise(channel.astype(complex), covariance)
        nats = log_det_of_one_plus(smaller_gram(gains))
        return nats.reshape(len(channel), -1).mean(axis=1) / np.log(2)


@dataclass(frozen=True, kw_only=True)
class EnergyEfficiency(Block):
    """Report the bits per joule: ``bandwidth_hz`` times the sum rate, over all the power drawn.

    That is the total transmit power ``power_dbm`` over the amplifiers' ``efficiency``, plus
    ``static_w`` for all circuits, plus ``element_w`` for each of the ``elements``. With the default
    bandwidth the unit is bit/J/Hz. Source: C. Huang, A. Zappone, G. C. Alexandropoulos, M. Debbah
    and C. Yuen, IEEE Trans. Wireless Commun. 18(8), 2019.

    >>> EnergyEfficiency(power_dbm=30, efficiency=0.5, elements=100, element_w=0.02)([[[3.0]]])
    array([0.5])
    """

    power_dbm: Level
    efficiency: Annotated[float, Field(gt=0, le=1)] = 1.0
    static_w: _Watts = 0.0
    element_w: _Watts = 0.0
    elements: Annotated[int, Field(ge=0)] | None = None
    bandwidth_hz: Annotated[FiniteFloat, Field(gt=0)] = 1.0

    def check(self) -> None:
        if self.element_w and self.elements is None:
            raise InputError('"element_w" needs the number of "elements".')

    def process(self, sinr: Sinrs) -> Mean:
        radiated = from_db(self.power_dbm - 30)
        drawn = radiated / self.efficiency + self.static_w + (self.elements or 0) * self.element_w
        return self.bandwidth_hz * _rates(sinr).sum(axis=1) / drawn
