"""The SINR that a linear receiver gets, from the channel alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from risflow import Block, Channel, Covariance, Sinr

from .._shared.numerics import hermitian
from .._shared.streams import (
    diagonal,
    mmse_errors,
    over_joint_noise,
    over_own_noise,
    require_own_receivers,
    require_separable,
    signal_and_rest,
    zero_forcing_inverse,
)


@dataclass(frozen=True, kw_only=True)
class StreamSinr(Block):
    """Each stream's SINR behind a linear ``receiver``, on each subcarrier. No symbol is sent.

    For a ``channel`` M, which may be precoded, and noise of ``covariance`` I by default:

        own     |M_kk|^2 / (1 + sum_{j != k} |M_kj|^2)    antenna k is a user who wants stream k
        mmse    1 / [(I + M^H M)^-1]_kk - 1               the antennas are processed together
        zf      1 / [(M^H M)^-1]_kk                       the same, by zero forcing

    >>> StreamSinr()([[[2.0, 1.0], [0.0, 3.0]]])
    array([[2., 9.]])
    """

    receiver: Literal["own", "mmse", "zf"] = "own"

    _needs_all_noise = True

    @property
    def _serves_users(self) -> bool:
        return self.receiver == "own"

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if self.receiver == "own":
            require_own_receivers(sizes["stream"], sizes["rx"])
        if self.receiver == "zf":
            require_separable(sizes["stream"], sizes["rx"])

    def process(
        self,
        channel: Annotated[Channel, "... rx stream"],
        covariance: Annotated[Covariance, "... rx rx"] | None = None,
    ) -> Annotated[Sinr, "stream ..."]:
        if self.receiver == "own":
            sinr = np.divide(*signal_and_rest(over_own_noise(channel, covariance)))
        else:
            gains = over_joint_noise(channel.astype(complex), covariance)
            if self.receiver == "mmse":
                sinr = mmse_errors(gains)[1]
            else:
                sinr = 1 / diagonal(zero_forcing_inverse(hermitian(gains) @ gains)).real
        return np.moveaxis(sinr, -1, 1)
