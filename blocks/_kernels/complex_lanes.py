"""Complex numbers in the lanes of vectors, as pairs of a real and an imaginary vector.

Complex number e of an array is its vectors 2 e and 2 e + 1. This layout gives each lane a problem
of its own; ``rows`` has the other one, in which the lanes run along a row.
"""

from typing import Any

import numpy as np

from risflow import Array

from .simd import LANES, full, inlined, load, load_one, store, store_one


@inlined
def get(array: Array, index: int) -> Any:
    """A flat array holds plain numbers, which all lanes share."""
    if array.ndim == 1:
        return full(array, array[np.uintp(2 * index)]), full(array, array[np.uintp(2 * index + 1)])
    return load(array, 2 * index), load(array, 2 * index + 1)


@inlined
def put(array: Array, index: int, value: Any) -> None:
    store(array, 2 * index, value[0])
    store(array, 2 * index + 1, value[1])


@inlined
def get_lane(array: Array, index: int, lane: int) -> complex:
    at = 2 * LANES * index + lane
    return complex(load_one(array, at), load_one(array, at + LANES))


@inlined
def put_lane(array: Array, index: int, lane: int, value: complex) -> None:
    store_one(array, 2 * LANES * index + lane, value.real)
    store_one(array, 2 * LANES * index + lane + LANES, value.imag)


@inlined
def put_matrix(array: Array, lane: int, matrix: Array) -> None:
    """Give a lane this matrix, row after row."""
    rows, columns = matrix.shape
    for row in range(rows):
        for column in range(columns):
            put_lane(array, row * columns + column, lane, matrix[row, column])


@inlined
def minus(total: Any, a: Any, b: Any) -> Any:
    """total - a b."""
    return total[0] - a[0] * b[0] + a[1] * b[1], total[1] - a[0] * b[1] - a[1] * b[0]


@inlined
def minus_conjugate(total: Any, a: Any, b: Any) -> Any:
    """total - conj(a) b."""
    return total[0] - a[0] * b[0] - a[1] * b[1], total[1] - a[0] * b[1] + a[1] * b[0]


@inlined
def times(a: Any, real: Any) -> Any:
    return a[0] * real, a[1] * real


@inlined
def packed(row: int, column: int) -> int:
    """The place of an entry in a lower triangle that is kept row after row."""
    return (row * (row + 1) >> 1) + column
