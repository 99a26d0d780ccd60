"""Climb over the powers of a downlink's dual uplink, which is well conditioned at any SNR."""

import numpy as np

from risflow import Array

from .._shared.lagrangian import Standing, search_within
from .._shared.lbfgs import Found, search
from .._shared.numerics import abs2, hermitian, on_sphere
from .._shared.streams import diagonal, mmse_errors


def _rates(channel: Array, point: Array) -> tuple[Array, Array]:
    """Each user's rate in nats at the amplitudes point / |point|, and its gradient as a row."""
    amplitudes, by_point = on_sphere(point[:, None])
    errors, sinr = mmse_errors(hermitian(channel) * amplitudes)
    # With E = (I + A R A)^-1, rate k is -log E_kk, and dE = -E (dA R A + A R dA) E.
    pulled = channel @ hermitian(channel) * amplitudes @ errors
    slopes = 2 * (errors * pulled.mT).real / diagonal(errors).real[..., None]
    return np.log1p(sinr), by_point(slopes)


def best_powers(
    channel: Array, start: Array, weights: Array, least: float, steps: int, tolerance: float
) -> Found:
    """From the powers ``start`` to those of total 1 with the largest weighted rate near them.

    Each user keeps a rate of ``least`` nats, if the search finds a way.
    """

    def standing(frames: Array, point: Array) -> Standing:
        rates, slopes = _rates(channel[frames], point)
        rates = np.maximum(rates, 1e-30 * least)
        return Standing(
            rates @ weights,
            np.log(rates / least),  # It keeps a user from being dropped, which would be for good.
            lambda prices: ((weights + prices / rates)[:, None] @ slopes)[:, 0],
            lambda: (rates @ weights)[:, None] * np.ones(rates.shape),
        )

    def of_point(frames: Array, point: Array) -> tuple[Array, Array]:
        rates, slopes = _rates(channel[frames], point)
        return rates @ weights, weights @ slopes

    # A user without power has no gradient either.
    point = 2 * np.sqrt(start / start.sum(axis=1, keepdims=True) + 1e-4 * (not least))
    found = (
        search_within(standing, point, steps, tolerance)
        if least
        else search(of_point, point, steps, tolerance)
    )
    return found._replace(point=abs2(on_sphere(found.point)[0]))
