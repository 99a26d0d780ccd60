"""The received covariance of an equivalent MIMO channel, which is a band matrix."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel


@kernel(fastmath={"contract"})
def factorise_bands(columns: Array, bands: Array) -> bool:
    """Add each column's outer product to ``bands``, and replace them by their Cholesky factors.

    Entry (i, d) lies d rows below diagonal entry i. Returns whether all were positive definite.
    """
    frames, streams, size = columns.shape
    length = bands.shape[1]
    real, imag = np.zeros(2 * size), np.zeros(2 * size)
    for frame in range(frames):
        band = bands[frame]
        for j in range(streams):
            for d in range(size):
                real[d], imag[d] = columns[frame, j, d].real, columns[frame, j, d].imag
            _add_outer(band, j * (size // 2), 0, size, real, imag, 1.0)
        for i in range(length):
            pivot = band[i, 0].real
            if not pivot > 0:
                return False
            scale = 1 / np.sqrt(pivot)
            for d in range(size):
                real[d], imag[d] = band[i, d].real * scale, band[i, d].imag * scale
                band[i, d] = complex(real[d], imag[d])
            band[i, 0] = np.sqrt(pivot)
            _add_outer(band, i, 1, min(size, length - i), real, imag, -1.0)
    return True


@kernel(fastmath={"contract"}, forceinline=True)
def _add_outer(
    band: Array, row: int, first: int, last: int, real: Array, imag: Array, sign: float
) -> None:
    for d in range(np.uintp(first), np.uintp(last)):
        a, b, line = sign * real[d], sign * imag[d], np.uintp(row) + d
        for e in range(np.uintp(last) - d):
            x, y = real[d + e], imag[d + e]
            band[line, e] += complex(x * a + y * b, y * a - x * b)
