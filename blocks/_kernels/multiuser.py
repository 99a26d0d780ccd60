"""Compiled MMSE algebra on a grid of subcarriers, and the power control that rests on it.

On each subcarrier, B = I + G diag(q) G^H for the loads q. The filters are Y = B^-1 G, and the
coupling is C = G^H Y.
"""

import numpy as np

from risflow import Array

from .compiling import kernel

_NEWTON_STEPS, _ALL_STEPS = 40, 3000
_TOLERANCE = 1e-8


# Helpers are inlined, or else a process would run whichever of their copies it loaded first, and
# with fastmath those differ in the last digits.
@kernel(fastmath=True, forceinline=True)
def _solve_one(g: Array, load: Array, lower: Array, y: Array, c: Array) -> float:
    """Write Y and C of one subcarrier, and return det B. ``lower`` is room for B's factor."""
    antennas, users = g.shape
    determinant = 1.0
    for m in range(antennas):
        for n in range(m + 1):
            total = 0j
            for k in range(users):
                total += load[k] * g[m, k] * g[n, k].conjugate()
            for i in range(n):
                total -= lower[m, i] * lower[n, i].conjugate()
            if n < m:
                lower[m, n] = total * lower[n, n].real
            else:
                pivot = 1 + max(total.real, 0.0)
                determinant *= pivot
                lower[m, m] = 1 / np.sqrt(pivot)
        for k in range(users):
            total = g[m, k]
            for i in range(m):
                total -= lower[m, i] * y[i, k]
            y[m, k] = total * lower[m, m].real
    for k in range(users):
        for other in range(k + 1):
            total = 0j
            for m in range(antennas):
                total += y[m, k].conjugate() * y[m, other]
            c[k, other], c[other, k] = total, total.conjugate()
    for m in range(antennas - 1, -1, -1):
        for k in range(users):
            total = y[m, k]
            for i in range(m + 1, antennas):
                total -= lower[i, m].conjugate() * y[i, k]
            y[m, k] = total * lower[m, m].real
    return determinant


@kernel(fastmath=True)
def solve_all(channel: Array, loads: Array, y: Array, c: Array, determinants: Array) -> None:
    """Write Y, C and det B for the loads of each frame, stage and subcarrier."""
    lower = np.empty((channel.shape[2], channel.shape[2]), np.complex128)
    for f in range(loads.shape[0]):
        for s in range(loads.shape[1]):
            for j in range(loads.shape[2]):
                determinants[f, s, j] = _solve_one(
                    channel[f, j], loads[f, s, j], lower, y[f, s, j], c[f, s, j]
                )


@kernel(fastmath=True, forceinline=True)
def _eliminate(matrix: Array, vector: Array) -> None:
    """Solve in place. The Jacobian is diagonally dominant, so it needs no pivoting."""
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
def control(channel: Array, variance: Array, wanted: Array, power: Array, slope: Array) -> bool:
    """Move one frame's ``power`` to the least that gives the ``wanted`` SINRs, if there is one.

    ``slope``, which comes as zeros, gets the derivative of the log of the total power by conj(G).
    """
    (points, antennas, users), stages = channel.shape, len(wanted)
    y = np.empty((stages, points, antennas, users), np.complex128)
    c = np.empty((stages, points, users, users), np.complex128)
    lower, loads = np.empty((antennas, antennas), np.complex128), np.empty((stages, users))
    jacobian, transpose = np.empty((users, users)), np.empty((users, users))
    lack, scale, tightest = np.empty(users), np.empty(users), np.empty(users, np.int64)
    for step in range(_ALL_STEPS):
        for s in range(stages):
            for k in range(users):
                loads[s, k] = variance[s, k] * power[k]
            for j in range(points):
                _solve_one(channel[j], loads[s], lower, y[s, j], c[s, j])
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
                entry = (own if other == k else 0.0) - scale[k] * loads[at, other] * leak
                jacobian[k, other] = transpose[other, k] = entry
        if worst < _TOLERANCE:
            break
        # Where Newton's method fails, p <- p wanted / SINR still converges if anything does.
        if step < _NEWTON_STEPS:
            _eliminate(jacobian, lack)
        for k in range(users):
            power[k] *= np.exp(min(max(lack[k], -2.0), 2.0))
            if power[k] > 1e40 or step == _ALL_STEPS - 1:
                return False

    price, total = np.empty(users), 0.0
    for k in range(users):
        price[k] = power[k]
        total += power[k]
    _eliminate(transpose, price)
    for k in range(users):
        s, weight = tightest[k], price[k] * scale[k] / total
        for j in range(points):
            for other in range(users):
                factor = weight * (loads[s, other] * c[s, j, k, other] - (other == k))
                for m in range(antennas):
                    slope[j, m, other] += factor * y[s, j, m, k]
    return True
