"""Compiled MMSE algebra on a grid of subcarriers, and the power control that rests on it.

On each subcarrier, B = I + G diag(q) G^H for the loads q. The filters are Y = B^-1 G, and the
coupling is C = G^H Y.
"""

from typing import Any

import numpy as np

from risflow import Array

from .compiling import kernel
from .complex_lanes import get, minus, minus_conjugate, packed, put, times
from .simd import LANES, full, inlined, load, maximum, scratch, sqrt, store

_NEWTON_STEPS, _ALL_STEPS = 40, 3000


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
                value = complex(lanes[row, k, 0, n], lanes[row, k, 1, n])
                matrices[np.uintp(first + n), row, k] = value


# Helpers are inlined, or else a process would run whichever of their copies it loaded first, and
# with fastmath those differ in the last digits.
@kernel(fastmath=True, forceinline=True)
def _solve_frame(channel: Array, loads: Array, y: Array, c: Array, determinants: Array) -> None:
    (points, antennas, users), real = channel.shape, np.float64
    both = scratch(4 * antennas * users, real).reshape(2, antennas, users, 2, LANES)
    coupling = scratch(2 * users * users, real).reshape(users, users, 2, LANES)
    lower, load_lanes = scratch(2 * packed(antennas, 0), real), scratch(users + 1, real)
    g, filters, wanted = both[0], both[1], (y.shape[2] > 0, c.shape[2] > 0)
    for first in range(0, points, LANES):
        count = min(LANES, points - first)
        for n in range(count):
            for m in range(antennas):
                for k in range(users):
                    value = channel[np.uintp(first + n), m, k]
                    g[m, k, 0, n], g[m, k, 1, n] = value.real, value.imag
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
def solve_all(channel: Array, loads: Array, y: Array, c: Array, determinants: Array) -> None:
    """Write Y, C and det B for the loads of each frame, stage and subcarrier."""
    for f in range(len(channel)):
        _solve_frame(channel[f], loads[f], y[f], c[f], determinants[f])


@kernel(fastmath=True, forceinline=True)
def eliminate(matrix: Array, vector: Array) -> None:
    """Solve in place. A diagonally dominant or positive definite matrix needs no pivoting."""
    size = len(vector)
    for k in range(size):
        matrix[k, k] = max(matrix[k, k], 1e-14)
        for row in range(size):
            if row != k:
                factor = matrix[row, k] / matrix[k, k]
                vector[row] -= factor * vector[k]
                for column in range(k + 1, size):
                    matrix[row, column] -= factor * matrix[k, column]
    for k in range(size):
        vector[k] /= matrix[k, k]


@kernel(fastmath=True)
def control(
    channel: Array, variance: Array, wanted: Array, power: Array, slope: Array, tolerance: float
) -> bool:
    """Move one frame's ``power`` to the least that gives the ``wanted`` SINRs, if there is one.

    ``slope``, which comes as zeros, gets the derivative of the log of the total power by conj(G).
    The last step is taken once every SINR is within the share ``tolerance``, and about squares it.
    """
    (points, antennas, users), stages = channel.shape, len(wanted)
    y = np.empty((stages, points, antennas, users), np.complex128)
    c = np.empty((stages, points, users, users), np.complex128)
    loads, determinants = np.empty((stages, points, users)), np.empty((stages, points))
    jacobian, transpose = np.empty((users, users)), np.empty((users, users))
    lack, scale, tightest = np.empty(users), np.empty(users), np.empty(users, np.int64)
    for step in range(_ALL_STEPS):
        for s in range(stages):
            for k in range(users):
                for j in range(points):
                    loads[s, j, k] = variance[s, k] * power[k]
        _solve_frame(channel, loads, y, c, determinants)
        # Each user's tightest stage: how much log SINR it lacks, and its slope by the log powers.
        worst = 0.0
        for k in range(users):
            lack[k], tightest[k], own = -1e300, 0, 0.0
            for s in range(stages):
                if wanted[s, k] > 0:
                    tau = 1e-300
                    for j in range(points):
                        tau += power[k] * c[s, j, k, k].real / points
                    rest = max(1 - variance[s, k] * tau, 1e-15)
                    missing = np.log(wanted[s, k] * rest / tau)
                    if missing > lack[k]:
                        lack[k], tightest[k], own = missing, s, 1 / rest
                        scale[k] = power[k] / (tau * rest * points)
            at, worst = tightest[k], max(worst, abs(lack[k]))
            for other in range(users):
                leak = 0.0
                for j in range(points):
                    leak += c[at, j, k, other].real ** 2 + c[at, j, k, other].imag ** 2
                entry = (own if other == k else 0.0) - scale[k] * loads[at, 0, other] * leak
                jacobian[k, other] = transpose[other, k] = entry
        # Where Newton's method fails, p <- p wanted / SINR still converges if anything does.
        if step < _NEWTON_STEPS:
            eliminate(jacobian, lack)
        for k in range(users):
            power[k] *= np.exp(min(max(lack[k], -2.0), 2.0))
            if power[k] > 1e40 or step == _ALL_STEPS - 1:
                return False
        if worst < (tolerance if step < _NEWTON_STEPS else 1e-8):
            break

    price, total = np.empty(users), 0.0
    for k in range(users):
        price[k] = power[k]
        total += power[k]
    eliminate(transpose, price)
    for k in range(users):
        s, weight = tightest[k], price[k] * scale[k] / total
        for j in range(points):
            for other in range(users):
                factor = weight * (loads[s, 0, other] * c[s, j, k, other] - (other == k))
                for m in range(antennas):
                    slope[j, m, other] += factor * y[s, j, m, k]
    return True
