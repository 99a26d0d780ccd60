"""The precoder that meets SINR targets with the least power, and the metric of that power."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, Infeasible, InputError, Mean

from .._shared.numerics import Level, from_db, to_db
from .._shared.streams import Precoder, Targets, precoder_power, targets_for
from .base import _Precoder
from .duality import least_power_precoder


@dataclass(frozen=True, kw_only=True)
class LeastPowerPrecoder(_Precoder):
    """Give each user the SINR ``target_db`` with the least total power: the exact optimum.

    ``target_db`` is one number, or one for each user, and holds on every subcarrier. Unlike other
    precoders this one takes whatever power it needs, which ``TransmitPower`` reports. A frame is
    infeasible if no power will do, or if it takes more than ``max_power_db``. Both powers count
    from that of ``LinkBudget``. Source: M. Schubert and H. Boche, IEEE Trans. Veh. Technol. 53(1),
    2004.

    A frame is also given up if a user needs 100 dB more than it would without interference, since
    only rounding errors then tell the users apart.

    >>> abs(LeastPowerPrecoder(target_db=20)([[[2.0, 0.0], [0.0, 5.0]]])).round(6)
    array([[[5., 0.],
            [0., 2.]]])
    """

    target_db: Targets = 10.0
    max_power_db: Level | None = None

    _may_give_up = True

    @property
    def _power_limit(self) -> float:
        return np.inf if self.max_power_db is None else from_db(self.max_power_db)

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        targets_for(self.target_db, sizes["user"])

    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        targets = targets_for(self.target_db, channel.shape[-2])
        precoder, powers = least_power_precoder(channel, targets)
        infeasible(powers == 0, "no power gives all users their SINRs.")
        infeasible(
            precoder_power(precoder) > self._power_limit,
            f"the SINRs take more than max_power_db = {self.max_power_db}.",
        )
        return precoder


@dataclass(frozen=True, kw_only=True)
class TransmitPower(Block):
    """Report the total power of a precoder, in dB over the power of ``LinkBudget``.

    That is in dBm if its ``power_dbm`` is 0. It is a mean over any subcarriers. A run averages the
    frames' decibels, since in fading the mean of the power itself may be infinite.

    >>> TransmitPower()([[[3.0], [1.0]]])
    array([10.])
    """

    def process(self, precoder: Annotated[Precoder, "* tx stream"]) -> Mean:
        if not (power := precoder_power(precoder)).all():
            raise InputError("the precoder sends nothing in some frames, which has no decibels.")
        return to_db(power)
