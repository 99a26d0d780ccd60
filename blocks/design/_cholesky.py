"""Cholesky solves for matrices that are too small for LAPACK to reach its speed."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus_conjugate, times
from .._kernels.rows import blank, entry_of, everywhere, fill, get_at, inner, put_at
from .._kernels.simd import LANES, full, inlined
from .._shared.numerics import read_only
from .unit_modulus import LeastSquaresCost, Quadratic

_LARGEST = 160
"""From this size on, LAPACK is as quick."""


def shifted_minima(
    cost: Quadratic | LeastSquaresCost, frames: Array, shifts: Array
) -> tuple[Array, Array]:
    if isinstance(cost, LeastSquaresCost) or cost.vector.shape[1] > _LARGEST:
        return NotImplemented
    points = np.ascontiguousarray(cost.vector[frames], complex)
    slopes = _solve_shifted(read_only(cost.matrix, complex), frames, shifts, points)
    # The equation says why a matrix has no factor.
    return NotImplemented if np.isnan(slopes).any() else (points, slopes)


@inlined
def _factorise(upper: Array, count: int, shift: float, scales: Array) -> None:
    """Replace A by U with U^H U = A + shift I.

    ``count`` vectors of each row take part. The diagonal goes to ``scales`` as its reciprocal, of
    which the last is NaN if the sum is not positive definite.
    """
    for j in range(len(upper)):
        for n in range(j // LANES, count):
            rest = get_at(upper, j, n)
            for i in range(j):
                weight = everywhere(upper, entry_of(upper, i, j))
                rest = minus_conjugate(rest, weight, get_at(upper, i, n))
            put_at(upper, j, n, rest)
        pivot = upper[j, 0, j] + shift
        scales[j] = 1 / np.sqrt(pivot) if pivot > 0 else np.nan
        for n in range(j // LANES, count):
            put_at(upper, j, n, times(get_at(upper, j, n), full(upper, scales[j])))
        for column in range(j // LANES * LANES, j + 1):
            upper[j, 0, np.uintp(column)] = upper[j, 1, np.uintp(column)] = 0


@inlined
def _solve_lower(upper: Array, count: int, scales: Array, x: Array, work: Array) -> None:
    """x <- U^-H x. The row ``work`` holds conjugates."""
    for j in range(len(x)):
        work[0, 0, j], work[0, 1, j] = x[j].real, -x[j].imag
    for j in range(len(x)):
        x[j] = np.conj(entry_of(work, 0, j)) * scales[j]
        for n in range(j // LANES, count):
            step = everywhere(upper, x[j])
            put_at(work, 0, n, minus_conjugate(get_at(work, 0, n), step, get_at(upper, j, n)))


@inlined
def _solve_upper(upper: Array, scales: Array, x: Array, work: Array) -> None:
    """x <- U^-1 x."""
    for j in range(len(x) - 1, -1, -1):
        x[j] = (x[j] - inner(work, 0, upper, j, j // LANES)) * scales[j]
        work[0, 0, j], work[0, 1, j] = x[j].real, -x[j].imag


@kernel()
def _solve_shifted(matrices: Array, frames: Array, shifts: Array, vectors: Array) -> Array:
    """For these frames, replace b by x = (A + shift I)^-1 b, and give x^H (A + shift I)^-1 x.

    That is NaN if the sum is not positive definite.
    """
    size = matrices.shape[1]
    count = (size + LANES - 1) // LANES
    # An odd number of vectors in a row spreads a column over the whole cache.
    upper, work = blank(size, LANES * (count | 1), np.float64), blank(1, size, np.float64)
    scales, again, slopes = np.empty(size), np.empty(size, np.complex128), np.zeros(len(frames))
    for index, frame in enumerate(frames):
        for j in range(size):
            fill(upper, j, matrices[frame, j])
        _factorise(upper, count, shifts[index], scales)
        _solve_lower(upper, count, scales, vectors[index], work)
        _solve_upper(upper, scales, vectors[index], work)
        for j in range(size):
            again[j] = vectors[index, j]
        _solve_lower(upper, count, scales, again, work)
        for value in again:
            slopes[index] += value.real**2 + value.imag**2
    return slopes
