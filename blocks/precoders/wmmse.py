"""The precoder for the largest weighted sum rate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array

from .._shared.multiuser import mmse_terms
from .._shared.numerics import abs2, hermitian
from .._shared.streams import Weights, diagonal, divide, signal_and_rest, weights_for
from .base import _Precoder, with_powers
from .linear import regularised_inverse


def wmmse_step(channel: Array, precoder: Array, weights: Array) -> tuple[Array, Array]:
    """The next precoder for each flat channel, and the weighted rate of the given one in nats."""
    gains = channel @ precoder
    signal, rest = signal_and_rest(gains)
    u = diagonal(gains) / (signal + rest)
    q = 1 + signal / rest
    loads = weights * q * abs2(u)
    loads = divide(loads, loads.sum(axis=-1, keepdims=True))
    directions = mmse_terms(hermitian(channel)[:, None], loads[:, None], np.ones((1, 1, 1))).filters
    better = directions[:, 0, 0] * (weights * q * u)[:, None]
    power = abs2(better).sum(axis=(1, 2), keepdims=True)
    return better * divide(1, power**0.5), np.log1p(signal / rest) @ weights


def wmmse(channel: Array, start: Array, weights: Array, steps: int, tolerance: float) -> Array:
    """Each flat channel's precoder. One whose rate has settled takes no further steps."""
    precoder, rates = np.array(start, complex), np.zeros(len(channel))
    moving = np.arange(len(channel))
    for _ in range(steps):
        precoder[moving], rate = wmmse_step(channel[moving], precoder[moving], weights)
        gained, rates[moving] = rate - rates[moving], rate
        moving = moving[gained > tolerance * rate]
        if not len(moving):
            break
    return precoder


@dataclass(frozen=True, kw_only=True)
class WmmsePrecoder(_Precoder):
    """Raise the sum of the users' rates times ``weights`` c, by weighted MMSE iterations.

        u_k = h_k w_k / (1 + sum_j |h_k w_j|^2),    q_k = 1 + SINR_k,    a_k = c_k q_k |u_k|^2,
        w_k ~ c_k q_k u_k (sum_j a_j (h_j^H h_j + I))^-1 h_k^H,    scaled to a total power of 1.

    The rate never falls. The search goes from ``start``, or else from ``RzfPrecoder``, to a local
    optimum, which may give a weak user no power at all. It ends after ``max_steps``, or once a step
    gains less than the share ``tolerance``. Source: Christensen, Agarwal, de Carvalho and Cioffi,
    IEEE Trans. Wireless Commun. 7(12), 2008.
    """

    weights: Weights = None
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["user"])

    def _design(self, channel: Array, start: Array | None) -> Array:
        *leading, users, antennas = channel.shape
        channel, weights = channel.reshape(-1, users, antennas), weights_for(self.weights, users)
        if start is None:
            start = with_powers(hermitian(channel) @ regularised_inverse(channel))
        start = start.reshape(-1, antennas, users)
        # The optimum lies in the span of the users' channels, which many antennas make far smaller.
        span = np.linalg.qr(hermitian(channel)).Q if antennas > users else np.eye(antennas)
        limits = self.max_steps, self.tolerance
        precoder = span @ wmmse(channel @ span, hermitian(span) @ start, weights, *limits)
        return precoder.reshape(*leading, antennas, users)
