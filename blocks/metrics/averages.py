"""Metrics that are means over frames."""

from dataclasses import dataclass
from typing import Annotated

from risflow import Array, Block, Mean, Real, Sinr, Variance

from .._shared.numerics import to_db
from .._shared.powers import Powers


def mean_per_frame(values: Array) -> Array:
    if values.size == len(values):
        return values.ravel().astype(float)
    return values.reshape(len(values), -1).mean(axis=1, dtype=float)


@dataclass(frozen=True, kw_only=True)
class Average(Block):
    """Report the mean of a real quantity."""

    def process(self, value: Annotated[Real | Variance | Sinr, "..."]) -> Mean:
        return mean_per_frame(value)


@dataclass(frozen=True, kw_only=True)
class MeanPower(Block):
    """Report the mean power over users and subcarriers, in dB over the power of ``LinkBudget``.

    That is in dBm if its ``power_dbm`` is 0. A run averages the frames' decibels.

    >>> MeanPower()([[[5.0, 15.0]]])
    array([10.])
    """

    def process(self, powers: Annotated[Powers, "part user"]) -> Mean:
        return to_db(powers.mean(axis=(1, 2)))
