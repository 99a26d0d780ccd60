"""The rates of a user and a modulating surface that share one receiver."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Array, Block, InputError, Mean

from .._shared.numerics import abs2
from .._shared.short_forms import Short
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..surfaces.hopping import ModulatedLinks, on_subcarriers
from .equivalent_mimo import equivalent_mimo, factorise, sum_rate


def tridiagonal_gram(own: Array, hopped: Array) -> tuple[Array, Array, Array]:
    """Of G^H G, the diagonal and what lies above each entry of it; then the pivots of I + G^H G.

    The gains are (..., rx, symbol, subcarrier). The pivots' product is the determinant.
    """
    energy = (abs2(own[..., :-1]) + abs2(hopped[..., 1:])).sum(axis=-3)
    overlap = (hopped.conj() * own).sum(axis=-3)[..., :-1]
    pivots = 1 + energy
    for k in range(1, pivots.shape[-1]):
        pivots[..., k] -= abs2(overlap[..., k]) / pivots[..., k - 1]
    return energy, overlap, pivots.clip(min=1)


def user_rate(paths: ModulatedLinks, bits: Array) -> Array:
    """The mean over (group, draw) bits of log2 det(I + G^H G) / K."""
    pivots = tridiagonal_gram(*(gain.astype(complex) for gain in paths.gains(bits)))[2]
    return np.log2(pivots).sum(axis=-1).mean(axis=1) / paths.own.shape[1]


def _log_det(matrix: Array) -> float:
    """ln det(I + A^H A), from the smaller of the two Gram matrices."""
    from scipy.linalg.blas import zherk
    from scipy.linalg.lapack import zpotrf

    gram = zherk(1, matrix.T, trans=2 * (matrix.shape[0] < matrix.shape[1]), lower=True)
    gram[np.diag_indices_from(gram)] += 1
    factor, failed = zpotrf(gram, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise InputError("the signal is so strong that rounding hides the noise.")
    return float(2 * np.log(factor.diagonal().real).sum())


def surface_rate(paths: ModulatedLinks, symbols: Array) -> Array:
    """The mean over the OFDM symbols in (1, use) of log2 det(I + var(c) A^H A) / K."""
    frames, subcarriers, _, groups = paths.own.shape
    current, previous = (x[:, 0, ..., None, None] for x in on_subcarriers(symbols, subcarriers))
    deviation = np.sqrt(paths.duty * (1 - paths.duty))[:, None, None, None]
    total = np.zeros(frames)
    for draw in range(current.shape[1] if deviation.any() else 0):
        matrix = current[:, draw] * paths.own - previous[:, draw] * paths.hopped
        total += [_log_det(each) for each in (deviation * matrix).reshape(frames, -1, groups)]
    return total / (np.log(2) * current.shape[1] * subcarriers)


class Rates(NamedTuple):
    sum_rate: Mean
    user_rate: Mean
    ris_rate: Mean


@dataclass(frozen=True, kw_only=True)
class ModulationRates(Block):
    """Report the three limits of the rate region of a user and a modulating surface.

    Each is in bits per subcarrier and OFDM symbol, the empty subcarrier included.

    - ``sum_rate``, I(x, c; y), is log2 det of the covariance of y.
    - ``user_rate``, I(x; y | c), is that of Gaussian symbols, averaged over ``draws`` of the bits.
    - ``ris_rate``, I(c; y | x), is log2 det(I + A^H A / 4) with A_k = x_k own_k - x_(k-1) hopped_k,
      averaged over ``draws`` of symbols from ``constellation``.

    The first and the last treat y as Gaussian, so they are upper bounds. They are loose at high
    power or with few groups, and the block warns where they pass the one bit that a group sends.
    ``ExactModulationRates`` gives the true rates for few groups.
    """

    draws: PositiveInt = 4
    constellation: Short[Constellation] = QPSK

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 256 * sizes["subcarrier"] * sizes["rx"] ** 2

    def process(
        self, paths: Annotated[ModulatedLinks, "subcarrier rx group"], rng: Generator
    ) -> Rates:
        frames, subcarriers, _, groups = paths.own.shape
        bits = rng.random((frames, groups, self.draws)) < paths.duty[:, None, None]
        symbols = rng.choice(self.constellation.points, (frames, 1, self.draws * (subcarriers - 1)))
        mimo = equivalent_mimo(paths)
        rates = Rates(
            sum_rate(factorise(mimo, mimo.columns(np.ones((frames, groups))))),
            user_rate(paths, bits),
            surface_rate(paths, symbols),
        )
        if (rates.ris_rate > groups / subcarriers).any():
            warnings.warn(
                "ris_rate and sum_rate are upper bounds, and here credit the surface with more "
                "than its one bit per group, so tables may rank the schemes wrongly. "
                "ExactModulationRates, as in the graph frm_exact, gives the true rates for few "
                "groups.",
                stacklevel=1,
            )
        return rates


class RatePair(NamedTuple):
    first: Mean
    second: Mean


@dataclass(frozen=True, kw_only=True)
class RegionCorner(Block):
    """Report one corner of the region R1 <= ``first``, R2 <= ``second``, R1 + R2 <= ``total``.

    The corners run from the R2 axis (0) to the R1 axis (3), so a sweep of ``corner`` and a plot of
    one output against the other draw the region.

    >>> RegionCorner(corner=2)(first=[3.0], second=[2.0], total=[4.0])
    RatePair(first=array([3.]), second=array([1.]))
    """

    corner: Annotated[int, Field(ge=0, le=3)]

    def process(self, first: Mean, second: Mean, total: Mean) -> RatePair:
        first, second = np.minimum(first, total), np.minimum(second, total)
        total, zero = np.minimum(total, first + second), np.zeros_like(total)
        corners = [(zero, second), (total - second, second), (first, total - first), (first, zero)]
        return RatePair(*corners[self.corner])
