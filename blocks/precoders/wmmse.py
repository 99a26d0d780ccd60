"""The precoder for the largest weighted sum rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Infeasible
from risflow.toolkit import count_steps

from .._shared.lbfgs import Found
from .._shared.multiuser import mmse_terms
from .._shared.numerics import abs2, hermitian
from .._shared.streams import LeastRate, Weights, diagonal, divide, signal_and_rest, weights_for
from .base import _Precoder, with_powers
from .dual_ascent import best_powers
from .duality import downlink_precoder, least_powers
from .linear import regularised_inverse

_STALLED = 0.02
_FEW_STEPS = 20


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
        count_steps(len(moving))
        precoder[moving], rate = wmmse_step(channel[moving], precoder[moving], weights)
        gained, rates[moving] = rate - rates[moving], rate
        moving = moving[gained > tolerance * rate]
        if not len(moving):
            break
    return precoder


def _rate_and_tilt(channel: Array, precoder: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted rate, and the share of its gradient that lies along the limit on power."""
    gains = channel @ precoder
    signal, rest = signal_and_rest(gains)
    own = np.eye(len(weights), dtype=bool)
    prices = (weights / (signal + rest))[..., None] * np.where(own, 1, -(signal / rest)[..., None])
    slope = (hermitian(channel) @ (prices * gains)).reshape(len(channel), -1)
    across = divide(np.vecdot(precoder.reshape(slope.shape), slope).real ** 2, abs2(slope).sum(1))
    return np.log1p(signal / rest) @ weights, np.sqrt(abs(1 - across)) * slope.any(axis=1)


@dataclass(frozen=True, kw_only=True)
class WmmsePrecoder(_Precoder):
    """Raise the sum of the users' rates times ``weights`` c, by weighted MMSE iterations.

        u_k = h_k w_k / (1 + sum_j |h_k w_j|^2),    q_k = 1 + SINR_k,    a_k = c_k q_k |u_k|^2,
        w_k ~ c_k q_k u_k (sum_j a_j (h_j^H h_j + I))^-1 h_k^H,    scaled to a total power of 1.

    The rate never falls. The search goes from ``start``, or else from ``RzfPrecoder``, to a local
    optimum, which may give a weak user no power at all. It ends after ``max_steps``, or once a step
    gains less than the share ``tolerance``. Source: Christensen, Agarwal, de Carvalho and Cioffi,
    IEEE Trans. Wireless Commun. 7(12), 2008.

    At a high SNR these iterations hardly move the powers. So where they end away from a stationary
    point, L-BFGS goes on over the powers of the dual uplink, unless ``max_steps`` is below 20.
    That search alone serves a ``least_rate`` in bits, which each user then has on each subcarrier.
    A frame whose channel does not allow it is infeasible.
    """

    weights: Weights = None
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5
    least_rate: LeastRate = field(default=0.0, repr=False)

    @property
    def _may_give_up(self) -> bool:  # type: ignore[override]
        return bool(self.least_rate)

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["user"])

    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        *leading, users, antennas = channel.shape
        channel, weights = channel.reshape(-1, users, antennas), weights_for(self.weights, users)
        if self.least_rate:
            return self._fair(channel, weights, leading, infeasible).reshape(
                *leading, antennas, users
            )
        if start is None:
            start = with_powers(hermitian(channel) @ regularised_inverse(channel))
        start = start.reshape(-1, antennas, users)
        # The optimum lies in the span of the users' channels, which many antennas make far smaller.
        span = np.linalg.qr(hermitian(channel)).Q if antennas > users else np.eye(antennas)
        limits = self.max_steps, self.tolerance
        precoder = span @ wmmse(channel @ span, hermitian(span) @ start, weights, *limits)
        return self._finished(channel, precoder, weights).reshape(*leading, antennas, users)

    def _finished(self, channel: Array, precoder: Array, weights: Array) -> Array:
        """The best of WMMSE's precoder, and of climbs from its powers and from the weights."""
        rate, tilt = _rate_and_tilt(channel, precoder, weights)
        is_rising, stalled = tilt > _STALLED, np.flatnonzero(tilt > _STALLED)
        if len(stalled) and self.max_steps >= _FEW_STEPS:
            own, powers = np.tile(channel[stalled], (2, 1, 1)), abs2(precoder[stalled]).sum(axis=1)
            starts = np.vstack([powers, np.tile(weights, (len(stalled), 1))])
            found = best_powers(own, starts, weights, 0, self.max_steps, self.tolerance / 10)
            tried = downlink_precoder(own, found.point)
            rates = _rate_and_tilt(own, tried, weights)[0]
            best = rates.reshape(2, -1).argmax(axis=0) * len(stalled) + np.arange(len(stalled))
            gains = rates[best] > rate[stalled]
            precoder[stalled[gains]], is_rising[stalled] = tried[best[gains]], found.is_rising[best]
        return Found(precoder, is_rising).told()

    def _fair(
        self, channel: Array, weights: Array, leading: list[int], infeasible: Infeasible
    ) -> Array:
        """The least powers for the rates show if they are feasible, and are a start."""
        least = self.least_rate * np.log(2)
        start = least_powers(channel, np.full(len(weights), np.expm1(least)))
        total = start.sum(axis=1, keepdims=True)
        is_out = (total == 0) | (total > 1)
        infeasible(is_out.reshape(leading), f"no precoder gives each user {self.least_rate:g} bit.")
        start = np.where(is_out, 1 / len(weights), divide(start, total))
        precoder, inside = downlink_precoder(channel, start), np.flatnonzero(~is_out)
        own, is_rising = channel[inside], np.zeros(len(channel), bool)
        found = best_powers(own, start[inside], weights, least, self.max_steps, self.tolerance / 10)
        tried, is_rising[inside] = downlink_precoder(own, found.point), found.is_rising
        holds = np.log1p(np.divide(*signal_and_rest(own @ tried))).min(axis=1) >= least
        precoder[inside[holds]] = tried[holds]
        return Found(precoder, is_rising).told()
