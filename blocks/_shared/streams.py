"""Streams behind a precoder: its port type, and what each receiver gets of them."""

from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, InputError, Kind

from .numerics import Level, abs2, from_db, hermitian, whitener
from .short_forms import Several


def precoder_power(precoder: Array) -> Array:
    """The total in each frame, as a mean over any subcarriers."""
    return abs2(precoder).sum(axis=(-2, -1), dtype=float).reshape(len(precoder), -1).mean(axis=1)


Precoder: TypeAlias = Annotated[
    Array,
    Kind(
        "Precoder",
        "A linear precoder W: the antennas send W s.",
        "[subcarrier] tx stream",
        power=precoder_power,
    ),
]
LeastRate: TypeAlias = Annotated[float, Field(ge=0, le=100)]
Targets: TypeAlias = Level | Several[Level]
"""SINRs in decibels: one for all users, or one for each."""
Weights: TypeAlias = Several[Annotated[FiniteFloat, Field(ge=0)]] | None
"""One for each user. ``None`` gives each the weight 1."""


def weights_for(weights: Weights, users: int) -> Array:
    if weights is not None and len(weights) != users:
        raise InputError(f"there are {len(weights)} weights for {users} users.")
    if weights is not None and not any(weights):
        raise InputError("all weights are 0.")
    return np.ones(users) if weights is None else np.array(weights)


def targets_for(target_db: Targets, users: int) -> Array:
    levels = np.array(target_db, float)
    if levels.ndim and len(levels) != users:
        raise InputError(f"there are {len(levels)} SINR targets for {users} users.")
    return from_db(levels) * np.ones(users)


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def divide(top: Array | float, bottom: Array) -> Array:
    """top / bottom, or 0 where ``bottom`` is 0, as for a user without a channel."""
    return top / np.where(bottom != 0, bottom, np.inf)


def over_own_noise(channel: Array, covariance: Array | None) -> Array:
    """Scale each receiver's row so that its own noise has power 1."""
    if covariance is None:
        return channel
    return channel / np.sqrt(diagonal(covariance).real)[..., None]


def over_joint_noise(channel: Array, covariance: Array | None) -> Array:
    """L^-1 H, for noise of covariance L L^H at antennas that are processed together."""
    if covariance is None:
        return channel
    return whitener(covariance) @ channel


def signal_and_rest(gains: Array) -> tuple[Array, Array]:
    """At receiver k, the power of stream k, and that of the other streams and of unit noise."""
    powers = abs2(gains)
    if gains.shape[-1] == 1:
        return powers[..., 0], np.ones_like(powers[..., 0])
    others = 1 - np.eye(gains.shape[-1], dtype=powers.dtype)
    return diagonal(powers), 1 + np.einsum("...kj,kj->...k", powers, others)


def mmse_errors(channel: Array) -> tuple[Array, Array]:
    """The error covariance E = (I + H^H H)^-1 of the MMSE receiver, and each stream's SINR."""
    gram = hermitian(channel) @ channel
    errors = np.linalg.inv(np.eye(channel.shape[-1]) + gram)
    # This equals 1 / E_kk - 1, which would lose a weak stream in rounding.
    return errors, np.maximum(np.vecdot(gram, errors).real / diagonal(errors).real, 0)


def require_separable(streams: int, antennas: int) -> None:
    if streams > antennas:
        raise InputError(
            f"zero forcing cannot separate {streams} streams with {antennas} antennas."
        )


def require_own_receivers(streams: int, receivers: int) -> None:
    if streams != receivers:
        raise InputError(
            f"each stream needs its own receiver, but there are {streams} streams and {receivers} "
            "receivers. Is a precoder missing?"
        )


def zero_forcing_inverse(gram: Array) -> Array:
    """The inverse of H^H H. A stream that cannot be told from the others gets a huge entry."""
    level = diagonal(gram).real.max(axis=-1)[..., None, None]
    ridge = np.where(level > 0, 1e-13 * level, 1e-100)
    return np.linalg.inv(gram + ridge * np.eye(gram.shape[-1]))
