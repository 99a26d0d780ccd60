"""One symbol of a constellation seen in noise: its MMSE, its bit error rate, and rates from them.

The channel is y = sqrt(snr) x + w with w ~ CN(0, 1). With ``branches``, the SNR is multiplied by
the summed power of that many Rayleigh fades, each of mean power 1.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from risflow import Array

from .._shared.numerics import abs2
from ..modulation.constellation import Constellation

_LAST_EXPONENT = 30.0
"""Tables end where errors have fallen to about exp(-30); from there on they fall exponentially."""
_TABLE_POINTS = 160
_MARGIN = 9.0
"""How far the integrals reach beyond the outer points, in standard deviations."""


class Errors(NamedTuple):
    """The MMSE, the same weighted by the power of the fade, and the BER of bitwise decisions."""

    mmse: Array
    weighted_mmse: Array
    ber: Array


def _integrate(levels: Array, snr: float) -> tuple[float, float]:
    """The MMSE and the mean number of wrong bits, by the trapezoidal rule on a line or a plane."""
    centres = levels * np.sqrt(2 * snr)
    reach = abs(centres).max() + _MARGIN
    if np.iscomplexobj(levels):
        # The odd angle keeps the grid from lining up with the decision boundaries.
        axis = np.linspace(-reach, reach, 128)
        grid = (axis + 1j * axis[:, None]).ravel() * np.exp(0.3j)
    else:
        grid = np.linspace(-reach, reach, min(int(100 * reach), 4000))
    density = np.exp(np.maximum(-abs2(grid - centres[:, None]) / 2, -300))
    mean = levels @ density / density.sum(axis=0)
    ones = np.arange(len(levels)) >> np.arange(len(levels).bit_length() - 1)[:, None] & 1
    wrong = np.minimum(ones @ density, (1 - ones) @ density)
    total = density.sum()
    return np.vdot(density, abs2(levels[:, None] - mean)) / total, wrong.sum() / total


@lru_cache(maxsize=16)
def _tables(constellation: Constellation) -> tuple[Array, Array, Array]:
    """SNRs, and the logarithms of the MMSE and the BER there, which are nearly linear in it."""
    parts = [component.levels for component in constellation.components]
    decay = min(np.sort(abs2(part - part[:, None]))[:, 1].min() for part in parts) / 4
    snr = np.append(0, np.geomspace(1e-4, _LAST_EXPONENT / decay, _TABLE_POINTS))
    errors = np.array([[_integrate(part, value) for part in parts] for value in snr]).sum(axis=1)
    logs = np.log(errors / [1, constellation.bits])
    log_mmse, log_ber = np.vstack([logs, logs[-1] - 600]).T
    return np.append(snr, snr[-1] + 600 / decay), log_mmse, log_ber


@lru_cache(maxsize=16)
def _fades(branches: int | None) -> tuple[Array, Array]:
    """Nodes and weights for the Gamma distribution, evenly spaced in the logarithm."""
    if branches is None:
        return np.ones(1), np.ones(1)
    width = branches**-0.5
    logs = np.arange(-20 * width, np.log(1 + 10 * width + 20 * width**2), 0.25 * width)
    weights = np.exp(branches * (logs + 1 - np.exp(logs)))
    return branches * np.exp(logs), weights / weights.sum()


def symbol_errors(
    constellation: Constellation,
    snr: Array,
    branches: int | None = None,
    prior_snr: Array | float = 0.0,
) -> Errors:
    """The errors at each ``snr``, given a further look without fading at ``prior_snr``."""
    grid, log_mmse, log_ber = _tables(constellation)
    power, weights = _fades(branches)
    total = snr[..., None] * power + np.asarray(prior_snr)[..., None]
    mmse, ber = (np.exp(np.interp(total, grid, table)) for table in (log_mmse, log_ber))
    return Errors(mmse @ weights, mmse @ (power * weights) / (power @ weights), ber @ weights)


def snr_for_mmse(constellation: Constellation, mmse: Array) -> Array:
    """The SNR without fading that leaves this MMSE; a large finite one for 0."""
    grid, log_mmse, _ = _tables(constellation)
    return np.interp(-np.log(np.maximum(mmse, 1e-300)), -log_mmse, grid)


def area_rate(
    constellation: Constellation, snr: Array, prior_snr: Array, branches: int | None = None
) -> Array:
    """Bits per symbol: the area under the MMSE, from 0 along the path on the last axis.

    Up to the first point there is no prior, so a path of one point gives the mutual information
    (Guo, Shamai and Verdu, 2005). Between points the MMSE itself is integrated, so the result
    stays right where a detector's SNR jumps.
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    share, start = (nodes + 1) / 2, np.zeros_like(snr[..., :1])
    level = np.concatenate([start, np.log1p(snr)], axis=-1)[..., None]
    doubt = np.concatenate([start + 1, 1 / (1 + prior_snr)], axis=-1)[..., None]
    rise = np.diff(level, axis=-2)
    between = np.expm1(level[..., :-1, :] + rise * share)
    prior = 1 / (doubt[..., :-1, :] + np.diff(doubt, axis=-2) * share) - 1
    mmse = symbol_errors(constellation, between, branches, prior).weighted_mmse
    nats = (mmse * (1 + between) * rise) @ weights / 2
    return nats.sum(axis=-1) * (branches or 1) / np.log(2)
