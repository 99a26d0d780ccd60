"""The received covariance of an equivalent MIMO channel, which is a band matrix."""

from typing import Any

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus
from .._kernels.rows import entry_of, fill
from .._kernels.simd import LANES, full, inlined, load_at, store_at
from .._shared.numerics import read_only
from .equivalent_mimo import EquivalentMimo


def through_paths(paths: Array, reflection: Array) -> Array:
    (frames, elements), sums = reflection.shape, np.zeros(paths.shape[:-1], complex)
    reals = read_only(paths, np.result_type(paths, np.complex64))
    reals = reals.view(reals.real.dtype).reshape(frames, -1, 2 * elements)
    _add_products(reals, read_only(reflection, complex), sums.reshape(frames, -1))
    return sums


def factorise(mimo: EquivalentMimo, columns: Array) -> Array:
    bands = np.empty(mimo.noise.shape, complex)
    is_definite = _factorise(read_only(columns, complex), read_only(mimo.noise, complex), bands)
    return bands if is_definite else NotImplemented  # The equation says what is wrong.


@kernel(fastmath=True)
def _add_products(matrices: Array, vectors: Array, out: Array) -> None:
    """Add each matrix times its vector, in double precision. The matrices are pairs of reals."""
    frames, rows, width = matrices.shape
    for_real, for_imag = np.empty(width), np.empty(width)
    for frame in range(frames):
        for n in range(width // 2):
            value = vectors[frame, n]
            for_real[2 * n], for_real[2 * n + 1] = value.real, -value.imag
            for_imag[2 * n], for_imag[2 * n + 1] = value.imag, value.real
        for row in range(rows):
            real = imag = 0.0
            for n in range(width):
                real += matrices[frame, row, n] * for_real[n]
                imag += matrices[frame, row, n] * for_imag[n]
            out[frame, row] += complex(real, imag)


@kernel()
def _factorise(columns: Array, noise: Array, factors: Array) -> bool:
    """Write the Cholesky factors of ``noise`` plus each column's outer product.

    Entry (i, d) lies d rows below diagonal entry i. Returns whether all were positive definite.
    """
    frames, streams, size = columns.shape
    rx, room = size // 2, size + LANES
    # The columns, then the factor's: real and imaginary parts, each followed by zeros.
    planes = np.zeros((streams + noise.shape[1], 2, room))
    flat = planes.reshape(-1)
    for frame in range(frames):
        for j in range(streams):
            fill(planes, j, columns[frame, j])
        for i in range(noise.shape[1]):
            row, subcarrier = np.uintp(streams + i), i // rx
            fill(planes, row, noise[frame, i])
            scale = 0.0
            for start in range(0, size, LANES):
                at = 2 * room * (streams + i) + start
                rest = load_at(flat, at), load_at(flat, at + room)
                for j in range(max(subcarrier - 1, 0), min(subcarrier + 1, streams)):
                    if i - j * rx + start < size:
                        rest = _take_off(rest, flat, 2 * room * j + i - j * rx, start, room, -1.0)
                # Nothing from before the previous subcarrier reaches this one.
                for earlier in range(max((subcarrier - 1) * rx, i + start + 1 - size, 0), i):
                    place = 2 * room * (streams + earlier) + i - earlier
                    rest = _take_off(rest, flat, place, start, room, 1.0)
                if not start:
                    store_at(flat, at, rest[0])
                    if not flat[at] > 0:
                        return False
                    scale = 1 / np.sqrt(flat[at])
                store_at(flat, at, rest[0] * scale)
                store_at(flat, at + room, rest[1] * scale)
            planes[row, 1, 0] = 0
            for d in range(size):
                factors[frame, i, d] = entry_of(planes, row, d)
    return True


@inlined
def _take_off(rest: Any, flat: Array, place: int, start: int, room: int, sign: float) -> Any:
    """Subtract the entries from ``start`` after ``place`` on, times the conjugate of that one."""
    real, imag = flat[np.uintp(place)], flat[np.uintp(place + room)]
    entries = load_at(flat, place + start), load_at(flat, place + start + room)
    return minus(rest, entries, (full(flat, sign * real), full(flat, -sign * imag)))
