"""Cholesky solves for matrices that are too small for LAPACK to reach its speed."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus_conjugate, times
from .._kernels.rows import blank, entry_of, everywhere, fill, get_at, inner, put_at
from .._kernels.simd import LANES, full


@kernel()
def factorise(matrix: Array, shift: float) -> tuple[Array, Array]:
    """U with U^H U = matrix + shift I: its rows right of the diagonal, and 1 / its diagonal.

    The last of those is NaN if the sum is not positive definite.
    """
    size = len(matrix)
    upper, scales = blank(size, size, np.float64), np.empty(size)
    for j in range(size):
        fill(upper, j, matrix[j])
        for n in range(j // LANES, upper.shape[2] // LANES):
            rest = get_at(upper, j, n)
            for i in range(j):
                weight = everywhere(upper, entry_of(upper, i, j))
                rest = minus_conjugate(rest, weight, get_at(upper, i, n))
            put_at(upper, j, n, rest)
        pivot = upper[j, 0, j] + shift
        scales[j] = 1 / np.sqrt(pivot) if pivot > 0 else np.nan
        upper[j, :, : j + 1] = 0
        for n in range(j // LANES, upper.shape[2] // LANES):
            put_at(upper, j, n, times(get_at(upper, j, n), full(upper, scales[j])))
    return upper, scales


@kernel()
def solve(upper: Array, scales: Array, vector: Array) -> Array:
    """x with U^H U x = vector. The row ``work`` holds conjugates."""
    size = len(vector)
    work, result = blank(1, size, np.float64), np.conj(vector)
    fill(work, 0, result)
    for j in range(size):
        result[j] = np.conj(entry_of(work, 0, j)) * scales[j]
        for n in range(j // LANES, upper.shape[2] // LANES):
            step = everywhere(upper, result[j])
            put_at(work, 0, n, minus_conjugate(get_at(work, 0, n), step, get_at(upper, j, n)))
    for j in range(size - 1, -1, -1):
        result[j] = (result[j] - inner(work, 0, upper, j)) * scales[j]
        work[0, 0, j], work[0, 1, j] = result[j].real, -result[j].imag
    return result
