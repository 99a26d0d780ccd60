"""Complex numbers in the lanes of vectors, as pairs of a real and an imaginary vector.

Complex number e of an array is its vectors 2 e and 2 e + 1.
"""

from typing import Any

import numpy as np

from risflow import Array

from .simd import full, inlined, load, store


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
