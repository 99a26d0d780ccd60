"""Mean gains, and transmit powers that differ between users and across the band."""

from typing import Annotated, TypeAlias

import numpy as np

from risflow import Array, Kind

PathGain: TypeAlias = Annotated[
    Array, Kind("PathGain", "The mean power gain between each pair of antennas, linear.", "rx tx")
]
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
