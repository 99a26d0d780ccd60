"""Multiuser precoders in closed form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Infeasible

from .._shared.numerics import hermitian
from .._shared.streams import (
    Weights,
    diagonal,
    require_separable,
    weights_for,
    zero_forcing_inverse,
)
from .base import _Precoder, with_powers
from .water_filling import water_fill

PowerRule: TypeAlias = Literal["equal", "water_filling", "equal_sinr"]


def regularised_inverse(channel: Array, ridge: float | None = None) -> Array:
    """(H H^H + ridge I)^-1. The ridge is by default the number of users."""
    users = channel.shape[-2]
    return np.linalg.inv(channel @ hermitian(channel) + (ridge or users) * np.eye(users))


def zero_forcing_powers(costs: Array, rule: PowerRule, weights: Array) -> Array:
    """Each user's power, where an SINR of 1 ``costs`` it so much power."""
    if rule == "water_filling":
        return water_fill(1 / costs, weights)
    shares = costs if rule == "equal_sinr" else np.ones_like(costs)
    return shares / shares.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class MrtPrecoder(_Precoder):
    """Beam to each user along its own channel: maximum ratio transmission, w_k ~ h_k^H.

    Row k of ``channel`` is user k's h_k. The users share a total power of 1 equally, on each
    subcarrier. All multiuser precoders have these ports: of ``covariance`` only each user's own
    noise counts, and only ``WmmsePrecoder`` needs a ``start``.

    >>> MrtPrecoder()([[[3.0, 4.0]]]).real
    array([[[0.6],
            [0.8]]])
    """

    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        return with_powers(hermitian(channel))


@dataclass(frozen=True, kw_only=True)
class ZfPrecoder(_Precoder):
    """Null the interference at every user by zero forcing: W ~ H^H (H H^H)^-1.

    It needs at least as many antennas as users. They share a total power of 1: equally, by
    "water_filling" for the largest sum of rates times ``weights``, or for an "equal_sinr".
    """

    powers: PowerRule = "equal"
    weights: Weights = None

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_separable(sizes["user"], sizes["tx"])
        weights_for(self.weights, sizes["user"])

    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        inverse = zero_forcing_inverse(channel @ hermitian(channel))
        weights = weights_for(self.weights, channel.shape[-2])
        powers = zero_forcing_powers(diagonal(inverse).real, self.powers, weights)
        return with_powers(hermitian(channel) @ inverse, powers)


@dataclass(frozen=True, kw_only=True)
class RzfPrecoder(_Precoder):
    """Trade interference against noise by regularised zero forcing: W ~ H^H (H H^H + a I)^-1.

    The ``ridge`` a is by default the number of users, which makes it the MMSE precoder (Peel,
    Hochwald and Swindlehurst, 2005). The users share a total power of 1 equally.
    """

    ridge: Annotated[FiniteFloat, Field(gt=0)] | None = None

    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        return with_powers(hermitian(channel) @ regularised_inverse(channel, self.ridge))
