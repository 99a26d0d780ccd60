"""Flat hops between few antennas, with the elements in the lanes. BLAS is slow on these.

A frame's hops are ``rows``: one for each receiving antenna, then a conjugated one for each sender.
"""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus, minus_conjugate
from .._kernels.rows import blank, everywhere, fill, get_at, inner, put_at
from .._kernels.simd import LANES, store


@kernel()
def add_reflected(hops: Array, frames: Array, phi: Array, channel: Array) -> None:
    """Add G diag(phi) F to the channel of each of these frames."""
    _, rx, tx = channel.shape
    work = blank(2, phi.shape[1], np.float64)
    zero = everywhere(work, 0j)
    for i in range(len(frames)):
        own = hops[frames[i]]
        fill(work, 0, phi[i])
        for m in range(rx):
            for n in range(work.shape[2] // LANES):
                put_at(work, 1, n, minus(zero, get_at(own, m, n), get_at(work, 0, n)))
            for k in range(tx):
                channel[i, m, k] -= inner(own, rx + k, work, 1)


@kernel()
def slopes_by_angles(hops: Array, frames: Array, phi: Array, slope: Array) -> Array:
    """The chain rule from a derivative by the conjugate channel to that by the phase angles."""
    _, rx, tx = slope.shape
    turns = blank(1, phi.shape[1], np.float64)
    zero, out = everywhere(turns, 0j), np.empty((len(frames), turns.shape[2]))
    for i in range(len(frames)):
        own = hops[frames[i]]
        fill(turns, 0, phi[i])
        for n in range(turns.shape[2] // LANES):
            sums = zero
            for m in range(rx):
                back = zero
                for k in range(tx):
                    back = minus(back, everywhere(own, slope[i, m, k]), get_at(own, rx + k, n))
                sums = minus_conjugate(sums, get_at(own, m, n), back)
            store(out[i], n, -2 * minus_conjugate(zero, get_at(turns, 0, n), sums)[1])
    return out[:, : phi.shape[1]]
