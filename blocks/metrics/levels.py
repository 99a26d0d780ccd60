"""How strong a link is: its gain, its SNR, and how often that is too low."""

from dataclasses import dataclass
from typing import Annotated

from risflow import Block, Channel, Decibels, Rate, Sinr

from .._shared.numerics import Level, abs2, from_db
from .averages import mean_per_frame


@dataclass(frozen=True, kw_only=True)
class ChannelGain(Block):
    """Report the power gain |h|^2 of a channel in decibels, as a mean over its entries.

    A run gives 10 log10 of the mean over frames. Behind ``LinkBudget`` this is an SNR.

    >>> ChannelGain()([[[3.0, 1.0]]])
    array([5.])
    """

    def process(self, channel: Annotated[Channel, "..."]) -> Decibels:
        return mean_per_frame(abs2(channel))


@dataclass(frozen=True, kw_only=True)
class MeanSinr(Block):
    """Report the SNR or SINR in decibels: 10 log10 of its mean over streams, uses and frames."""

    def process(self, sinr: Annotated[Sinr, "..."]) -> Decibels:
        return mean_per_frame(sinr)


@dataclass(frozen=True, kw_only=True)
class Outage(Block):
    """Report the outage probability: how often a stream's SINR lies below ``threshold_db``.

    Each stream counts on each subcarrier or use. For a rate R, the threshold is 2^R - 1.

    >>> Outage(threshold_db=3)([[[1.0], [4.0]]])
    array([0.5])
    """

    threshold_db: Level = 0.0

    def process(self, sinr: Annotated[Sinr, "..."]) -> Rate:
        return mean_per_frame(sinr < from_db(self.threshold_db))
