"""Transmit powers that differ between users and across the band."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from risflow import Array, Block, Kind, Mean

from .._numerics import from_db, to_db
from ..channels.path_loss import Level

Powers: TypeAlias = Annotated[
    Array,
    Kind(
        "Powers",
        "Each user's power per subcarrier in equal parts of the band, over that of LinkBudget.",
        "part user",
    ),
]


def part_of(subcarriers: int, parts: int) -> Array:
    """For each subcarrier, which of the band's equal parts holds its centre."""
    return (2 * np.arange(subcarriers) + 1) * parts // (2 * subcarriers)


def per_subcarrier(powers: Array, subcarriers: int) -> Array:
    """The powers as (frames, subcarrier, user)."""
    return powers[:, part_of(subcarriers, powers.shape[1])]


@dataclass(frozen=True, kw_only=True)
class ScalePowers(Block):
    """Raise all powers by ``gain_db``.

    >>> ScalePowers(gain_db=10)([[[1.0, 2.0]]])
    array([[[10., 20.]]])
    """

    gain_db: Level = 0.0

    def process(self, powers: Annotated[Powers, "part user"]) -> Annotated[Powers, "part user"]:
        return powers * from_db(self.gain_db)


@dataclass(frozen=True, kw_only=True)
class MeanPower(Block):
    """Report the mean power over users and subcarriers, in dB over the power of ``LinkBudget``.

    That is in dBm if its ``power_dbm`` is 0. A run averages the frames' decibels.

    >>> MeanPower()([[[5.0, 15.0]]])
    array([10.])
    """

    def process(self, powers: Annotated[Powers, "part user"]) -> Mean:
        return to_db(powers.mean(axis=(1, 2)))
