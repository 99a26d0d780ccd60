"""The Bernoulli-Gaussian denoiser in one pass, for complex entries in single precision."""

import numpy as np

from risflow import Array, Gaussian, Information

from .._kernels.compiling import kernel
from .._kernels.simd import LANES, clip, exp, load_at, log, store_at, unzip_lanes, zip_lanes
from .._shared.numerics import read_only

_LEAST_ENTRIES = 64
"""In a frame. Frames, not batches, decide which way is taken, since the two round differently."""


def sparse_posterior(message: Information, density: float, slab: float) -> Gaussian:
    weighted, precision = message
    is_single = np.result_type(*message) == weighted.dtype == np.complex64
    if not is_single or weighted[:1].size < _LEAST_ENTRIES:
        return NotImplemented
    belief = Gaussian(np.empty(weighted.shape, "F"), np.empty(weighted.shape, "f"))
    given = read_only(weighted, "F"), read_only(np.broadcast_to(precision, weighted.shape), "f")
    reals = [part.ravel().view("f") for part in (*given, *belief)]
    _denoise(*reals[:2], slab, (1 - density) / density, *reals[2:])
    return belief


@kernel()
def _denoise(
    weighted: Array, precisions: Array, slab: float, odds: float, mean: Array, variance: Array
) -> None:
    """On flat arrays of reals, for at least one vector. The last overlaps the one before it."""
    size = len(variance)
    for first in range(0, size, LANES):
        n = min(first, size - LANES)
        real, imaginary = unzip_lanes(load_at(weighted, 2 * n), load_at(weighted, 2 * n + LANES))
        precision = load_at(precisions, n) + 1 / slab
        spread = 1 / precision
        real, imaginary = real * spread, imaginary * spread
        energy = real * real + imaginary * imaginary
        against = odds * exp(clip(log(precision * slab) - energy * precision, 60))
        active = 1 / (1 + against)
        store_at(variance, n, active * (spread + against * active * energy))
        low, high = zip_lanes(real * active, imaginary * active)
        store_at(mean, 2 * n, low)
        store_at(mean, 2 * n + LANES, high)
