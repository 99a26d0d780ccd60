"""The cost of recursive alternating optimisation, one frame at a time while it is in cache."""

import numpy as np

from risflow import Array

from ..._kernels.compiling import helper, kernel
from ..._shared.numerics import read_only
from ...analysis.equivalent_mimo import EquivalentMimo
from ..unit_modulus import FactoredQuadratic


def recursive_cost(mimo: EquivalentMimo, columns: Array) -> tuple[FactoredQuadratic, Array]:
    frames, streams, _, elements = mimo.paths.shape
    dtype = np.result_type(mimo.paths, np.complex64)
    factor = np.empty((frames, 2 * streams - 1, elements), dtype)
    vector = np.empty((frames, elements), dtype)
    small = (read_only(part, complex) for part in (columns, mimo.offset, mimo.precision))
    weight = _write_rows(read_only(mimo.paths, dtype), *small, factor, vector)
    return FactoredQuadratic(factor, vector), weight


@kernel(fastmath=True)
def _write_rows(
    paths: Array, all_columns: Array, offset: Array, precision: Array, factor: Array, vector: Array
) -> Array:
    """Write V and V^H t of the cost |V phi - t|^2, and return each symbol's weight 1 + SINR.

    Row j is symbol j's own error, and row ``streams`` + j the leak of symbol j + 1 into it. All
    that runs over the elements has the precision of ``paths``.
    """
    frames, streams, size, _ = paths.shape
    rx, weight = size // 2, np.empty((frames, streams))
    rows = np.empty((streams, size), np.complex128)
    target, rounded = np.empty(2 * streams - 1, paths.dtype), np.empty(size, paths.dtype)
    for f in range(frames):
        columns = all_columns[f]
        for j in range(streams):
            for m in range(size):
                half, total = m // rx, 0j
                for n in range(rx):
                    total += precision[f, j + half, m - half * rx, n] * columns[j, half * rx + n]
                rows[j, m] = total.conjugate()
            weight[f, j] = 1 + _dot(rows[j, :rx], columns[j, :rx]).real
        for j in range(streams):
            row, is_last = rows[j], j + 1 == streams
            if not is_last:
                # The next symbol interferes on the second subcarrier: a rank-one update.
                overlap = _dot(rows[j + 1, :rx], columns[j, rx:]).conjugate() / weight[f, j + 1]
                for m in range(rx):
                    row[rx + m] -= rows[j + 1, m] * overlap
            weight[f, j] += _dot(row[rx:], columns[j, rx:]).real
            root = np.sqrt(weight[f, j])
            for m in range(size):
                row[m] *= 1 / root
                rounded[m] = row[m]
            reach = size if row[rx:].any() else rx  # Without hopping, the second half is 0.
            np.dot(rounded[:reach], paths[f, j, :reach], factor[f, j])
            target[j] = root - _dot(row, offset[f, j])
            if not is_last and reach == size:
                np.dot(rounded[rx:], paths[f, j + 1, :rx], factor[f, streams + j])
                target[streams + j] = -_dot(row[rx:], offset[f, j + 1, :rx])
            elif not is_last:
                factor[f, streams + j], target[streams + j] = 0, 0
        np.dot(np.conj(target), factor[f], vector[f])
        np.conj(vector[f], vector[f])
    return weight


@helper(fastmath=True, _nrt=True)
def _dot(first: Array, second: Array) -> complex:
    total = 0j
    for n in range(len(first)):
        total += first[n] * second[n]
    return total
