"""The Bernoulli-Gaussian denoiser in one pass, for complex entries in single precision."""

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import LANES, clip, exp, load_at, log, store_at, unzip_lanes, zip_lanes


@kernel()
def denoise(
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
