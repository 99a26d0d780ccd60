"""Compiled MMSE algebra on a grid of subcarriers.

On each subcarrier, B = I + G diag(q) G^H for the loads q. The filters are Y = B^-1 G, and the
coupling is C = G^H Y.
"""

from typing import Any

import numpy as np

from risflow import Array

from .._kernels.compiling import helper, kernel
from .._kernels.complex_lanes import (
    get,
    get_lane,
    minus,
    minus_conjugate,
    packed,
    put,
    put_matrix,
    times,
)
from .._kernels.simd import LANES, full, inlined, load, maximum, scratch, sqrt, store
from .multiuser import MmseTerms


def mmse_terms(
    channel: Array, powers: Array, variance: Array, filters: bool = True, coupling: bool = True
) -> MmseTerms:
    frames, points, antennas, users = channel.shape
    shape = (frames, variance.shape[1], points)
    loads = np.empty((*shape, users))
    np.multiply(variance[:, :, None], powers[:, None], out=loads)
    result = MmseTerms(
        np.empty((*shape, antennas * filters, users), complex),
        np.empty((*shape, users * coupling, users), complex),
        np.empty(shape),
    )
    matrices, arrays = np.array(channel, complex, order="C"), [loads, *result]
    if shape[1] == 1:  # Then the frames can fill the lanes that few subcarriers would leave empty.
        matrices = matrices.reshape(1, -1, antennas, users)
        arrays = [array.reshape(1, 1, frames * points, *array.shape[3:]) for array in arrays]
    _solve_all(matrices, *arrays)
    return result


@inlined
def _solve_lanes(
    g: Array, loads: Array, lower: Array, y: Array, c: Array, wanted: tuple[bool, bool]
) -> Any:
    """Write Y and C if ``wanted``, a subcarrier in each lane. Return det B. ``lower`` is room."""
    (antennas, users), zero = g.shape[:2], full(g, 0.0)
    determinant = full(g, 1.0)
    for m in range(antennas):
        for n in range(m + 1):
            total = zero, zero
            for k in range(users):
                loaded = times(get(g, m * users + k), -load(loads, k))
                total = minus_conjugate(total, get(g, n * users + k), loaded)
            for i in range(n):
                total = minus_conjugate(total, get(lower, packed(n, i)), get(lower, packed(m, i)))
            if n < m:
                put(lower, packed(m, n), times(total, get(lower, packed(n, n))[0]))
            else:
                pivot = 1 + maximum(total[0], 0.0)
                determinant *= pivot
                put(lower, packed(m, m), (1 / sqrt(pivot), zero))
        for k in range(users):
            total = get(g, m * users + k)
            for i in range(m):
                total = minus(total, get(lower, packed(m, i)), get(y, i * users + k))
            put(y, m * users + k, times(total, get(lower, packed(m, m))[0]))
    for k in range(users if wanted[1] else 0):
        for other in range(k + 1):
            total = zero, zero
            for m in range(antennas):
                total = minus_conjugate(total, get(y, m * users + k), get(y, m * users + other))
            put(c, other * users + k, (-total[0], total[1]))
            put(c, k * users + other, (-total[0], -total[1]))
    for m in range(antennas - 1 if wanted[0] else -1, -1, -1):
        for k in range(users):
            total = get(y, m * users + k)
            for i in range(m + 1, antennas):
                total = minus_conjugate(total, get(lower, packed(i, m)), get(y, i * users + k))
            put(y, m * users + k, times(total, get(lower, packed(m, m))[0]))
    return determinant


@inlined
def _gather(lanes: Array, count: int, first: int, matrices: Array) -> None:
    for n in range(count):
        for row in range(matrices.shape[1]):
            for k in range(lanes.shape[1]):
                value = get_lane(lanes, row * lanes.shape[1] + k, n)
                matrices[np.uintp(first + n), row, k] = value


# Helpers are inlined, or else a process would run whichever of their copies it loaded first, and
# with fastmath those differ in the last digits.
@helper(fastmath=True, _nrt=True)
def solve_frame(channel: Array, loads: Array, y: Array, c: Array, determinants: Array) -> None:
    (points, antennas, users), real = channel.shape, np.float64
    both = scratch(4 * antennas * users, real).reshape(2, antennas, users, 2, LANES)
    coupling = scratch(2 * users * users, real).reshape(users, users, 2, LANES)
    lower, load_lanes = scratch(2 * packed(antennas, 0), real), scratch(users + 1, real)
    g, filters, wanted = both[0], both[1], (y.shape[2] > 0, c.shape[2] > 0)
    for first in range(0, points, LANES):
        count = min(LANES, points - first)
        for n in range(count):
            put_matrix(g, n, channel[np.uintp(first + n)])
        for s in range(len(loads)):
            for n in range(count):
                for k in range(users):
                    load_lanes[k, n] = loads[s, first + n, k]
            store(load_lanes, users, _solve_lanes(g, load_lanes, lower, filters, coupling, wanted))
            _gather(filters, count, first, y[s])
            _gather(coupling, count, first, c[s])
            for n in range(count):
                determinants[s, first + n] = load_lanes[users, n]


@kernel(fastmath=True)
def _solve_all(channel: Array, loads: Array, y: Array, c: Array, determinants: Array) -> None:
    """Write Y, C and det B for the loads of each frame, stage and subcarrier."""
    for f in range(len(channel)):
        solve_frame(channel[f], loads[f], y[f], c[f], determinants[f])
