"""The moments of BPSK and QPSK symbols in one pass, in single precision."""

from typing import Any

import numpy as np

from risflow import Array, Gaussian

from .._kernels.compiling import kernel
from .._kernels.simd import LANES, exp, inlined, load_at, minimum, store_at, unzip_lanes, where
from .._shared.numerics import read_only
from .constellation import Constellation
from .soft import join_axes, real_type


def binary_moments(constellation: Constellation, llr: Array) -> Gaussian:
    if real_type(llr) != np.float32:
        return NotImplemented
    bits, count = constellation.bits, llr.size // constellation.bits
    flat = read_only(llr.ravel() if count >= LANES else np.resize(llr, bits * LANES), np.float32)
    levels, spread = np.empty_like(flat), np.empty(len(flat) // bits, np.float32)
    _write(flat, float(constellation.points[0].real), levels, spread)
    mean = join_axes(constellation, levels[: llr.size].reshape(llr.shape))
    return Gaussian(mean, spread[:count].reshape(mean.shape))


@inlined
def _axis(llr: Any, size: float) -> Any:
    """Of +-size: size tanh(llr / 2) and the variance, which is 0 beyond an LLR of 20."""
    odds = where(abs(llr) > 20, 0, exp(-minimum(abs(llr), 20)))
    odds = where(llr == llr, odds, llr)  # NaN must not pass for a certain bit.
    level = (1 - odds) / (1 + odds)
    # This is 1 - level^2, without its cancellation.
    spread = odds * (1 + level) * (1 + level)
    return where(llr < 0, -level, level) * size, spread * (size * size)


@kernel()
def _write(llr: Array, size: float, mean: Array, variance: Array) -> None:
    """On flat arrays of reals, for at least one vector. The last overlaps the one before it."""
    count = len(variance)
    for first in range(0, count, LANES):
        n = min(first, count - LANES)
        if len(llr) == count:
            level, spread = _axis(load_at(llr, n), size)
            store_at(mean, n, level)
        else:
            low, high = _axis(load_at(llr, 2 * n), size), _axis(load_at(llr, 2 * n + LANES), size)
            store_at(mean, 2 * n, low[0])
            store_at(mean, 2 * n + LANES, high[0])
            real, imaginary = unzip_lanes(low[1], high[1])
            spread = real + imaginary
        store_at(variance, n, spread)
