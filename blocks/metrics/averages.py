"""Metrics that are means over frames."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Block, Mean, Real, Sinr, Variance

from .._shared.numerics import to_db
from .._shared.powers import Powers


@dataclass(frozen=True, kw_only=True)
class Average(Block):
    """Report the mean of a real quantity."""

    def process(self, value: Annotated[Real | Variance | Sinr, "..."]) -> Mean:
        return value.reshape(len(value), -1).mean(axis=1, dtype=float)


@dataclass(frozen=True, kw_only=True)
class SumRate(Block):
    """Report the sum over streams of log2(1 + SINR), in bits per channel use.

    >>> SumRate()([[[1.0], [3.0]]])
    array([3.])
    """

    def process(self, sinr: Annotated[Sinr, "stream use"]) -> Mean:
        return np.log2(1 + sinr).sum(axis=1).mean(axis=1, dtype=float)


@dataclass(frozen=True, kw_only=True)
class MeanPower(Block):
    """Report the mean power over users and subcarriers, in dB over the power of ``LinkBudget``.

    That is in dBm if its ``power_dbm`` is 0. A run averages the frames' decibels.

    >>> MeanPower()([[[5.0, 15.0]]])
    array([10.])
    """

    def process(self, powers: Annotated[Powers, "part user"]) -> Mean:
        return to_db(powers.mean(axis=(1, 2)))
