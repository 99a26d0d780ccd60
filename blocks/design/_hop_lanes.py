"""The two hops with the subcarriers in the lanes, for designs that go through them many times.

A frame's hops are a matrix of ``rows`` in single precision. Each element has a row for each antenna
and then one for each user.
"""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus, minus_conjugate
from .._kernels.rows import blank, entry_of, everywhere, get_at, in_rows, put_at
from .._kernels.simd import LANES, inlined, total


def hops_in_lanes(to_surface: Array, from_surface: Array) -> Array:
    return in_rows(np.concatenate([from_surface.mT, to_surface], axis=-1, dtype=np.complex64))


@inlined
def reflect(hops: Array, phi: Array, users: int, channel: Array) -> None:
    """Add G diag(phi) F to one frame's channel in lanes, two elements at a time."""
    antennas, zero, last = len(channel) // users, everywhere(hops, 0j), len(phi) - 1
    for n in range(0, len(phi), 2):
        first, second = n * (antennas + users), min(n + 1, last) * (antennas + users)
        turns = everywhere(hops, phi[n]), everywhere(hops, phi[n + 1] if n < last else 0j)
        for v in range(hops.shape[2] // LANES):
            for m in range(antennas):
                one = minus(zero, turns[0], get_at(hops, first + m, v))
                other = minus(zero, turns[1], get_at(hops, second + m, v))
                for k in range(users):
                    entry = get_at(channel, m * users + k, v)
                    entry = minus(entry, one, get_at(hops, first + antennas + k, v))
                    entry = minus(entry, other, get_at(hops, second + antennas + k, v))
                    put_at(channel, m * users + k, v, entry)


@kernel()
def add_reflected(hops: Array, frames: Array, phi: Array, channel: Array) -> None:
    """Add G diag(phi) F to the channel of each of these frames."""
    _, points, antennas, users = channel.shape
    for i in range(len(frames)):
        sums = blank(antennas * users, points, np.float32)
        reflect(hops[frames[i]], phi[i], users, sums)
        for j in range(points):
            for m in range(antennas):
                for k in range(users):
                    channel[i, j, m, k] += entry_of(sums, m * users + k, j)


@kernel()
def slopes_by_reflection(hops: Array, frames: Array, slope: Array, users: int, out: Array) -> None:
    """The chain rule from a derivative by the conjugate channel, in lanes, to that by conj(phi)."""
    antennas = slope.shape[1] // users
    for i in range(len(frames)):
        own, given = hops[frames[i]], slope[i]
        zero = everywhere(own, 0j)
        for n in range(out.shape[1]):
            first, sums = n * (antennas + users), zero
            for v in range(own.shape[2] // LANES):
                for m in range(antennas):
                    back = zero
                    for k in range(users):
                        arriving = get_at(own, first + antennas + k, v)
                        back = minus_conjugate(back, arriving, get_at(given, m * users + k, v))
                    sums = minus_conjugate(sums, get_at(own, first + m, v), back)
            out[i, n] = complex(total(sums[0]), total(sums[1]))
