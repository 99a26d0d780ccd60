"""Complex matrices for kernels whose lanes run along a row: (row, part, column), padded with 0."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from risflow import Array

from .compiling import helper
from .complex_lanes import minus_conjugate
from .simd import LANES, aligned, full, inlined, load, scratch, store, total


@inlined
def get_at(rows: Array, row: int, n: int) -> Any:
    """Vector n of a row whose real parts precede its imaginary ones."""
    count = rows.shape[2] // LANES
    return load(rows, 2 * row * count + n), load(rows, (2 * row + 1) * count + n)


@inlined
def put_at(rows: Array, row: int, n: int, value: Any) -> None:
    count = rows.shape[2] // LANES
    store(rows, 2 * row * count + n, value[0])
    store(rows, (2 * row + 1) * count + n, value[1])


@inlined
def everywhere(rows: Array, value: complex) -> Any:
    return full(rows, value.real), full(rows, value.imag)


@inlined
def entry_of(rows: Array, row: int, column: int) -> complex:
    row, column = np.uintp(row), np.uintp(column)  # type: ignore[assignment]
    return complex(rows[row, 0, column], rows[row, 1, column])


@inlined
def inner(first: Array, i: int, second: Array, j: int, start: int = 0) -> complex:
    """Row i of the first, conjugated, times row j of the second, from vector ``start`` on."""
    sums = everywhere(first, 0j)
    for n in range(start, first.shape[2] // LANES):
        sums = minus_conjugate(sums, get_at(first, i, n), get_at(second, j, n))
    return -complex(total(sums[0]), total(sums[1]))


@helper(_nrt=True)
def blank(rows: int, size: int, dtype: Any) -> Array:
    count = (size + LANES - 1) // LANES
    return scratch(2 * rows * count, dtype).reshape(rows, 2, count * LANES)


@inlined
def fill(rows: Array, row: int, values: Array) -> None:
    for n in range(len(values)):
        rows[np.uintp(row), 0, n], rows[np.uintp(row), 1, n] = values[n].real, values[n].imag


def in_rows(values: Array, dtype: DTypeLike = np.complex64) -> Array:
    """For use outside kernels: from (frames, column, ...) to (frames, row, part, column)."""
    frames, columns = values.shape[:2]
    flat, width = np.ascontiguousarray(values, dtype), LANES * -(-columns // LANES)
    parts = flat.view(flat.real.dtype).reshape(frames, columns, -1)
    rows = aligned(frames * parts.shape[2], parts.dtype, width).reshape(frames, -1, width)
    rows[..., :columns], rows[..., columns:] = parts.mT, 0
    return rows.reshape(frames, -1, 2, width)


@helper(_nrt=True)
def split(matrix: Array) -> Array:
    """In double precision."""
    rows = blank(len(matrix), matrix.shape[1], np.float64)
    for row in range(len(matrix)):
        fill(rows, row, matrix[row])
    return rows
