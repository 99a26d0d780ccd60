"""Gram matrices in double precision. For small ones, BLAS spends most of its time on packing."""

import numpy as np

from risflow import Array

from .compiling import kernel
from .complex_lanes import minus_conjugate
from .rows import blank, entry_of, everywhere, fill, get_at, put_at
from .simd import LANES


@kernel()
def multiply_by_grams(factors: Array, out: Array) -> None:
    """Multiply the lower triangle of each matrix by V^H V, entry by entry, and mirror it."""
    frames, count, size = factors.shape
    rows, pair = blank(count, size, np.float64), blank(2, size, np.float64)
    for f in range(frames):
        for r in range(count):
            fill(rows, r, factors[f, r])
        for n in range(0, size, 2):
            for m in range(n // LANES + 1):
                first = second = everywhere(rows, 0j)
                for r in range(count):
                    row = get_at(rows, r, m)
                    first = minus_conjugate(first, everywhere(rows, entry_of(rows, r, n)), row)
                    second = minus_conjugate(
                        second, everywhere(rows, entry_of(rows, r, n + 1)), row
                    )
                put_at(pair, 0, m, first)
                put_at(pair, 1, m, second)
            for i in range(np.uintp(n), np.uintp(min(n + 2, size))):
                for j in range(i + np.uintp(1)):
                    value = -entry_of(pair, i - np.uintp(n), j) * out[f, i, j]
                    out[f, j, i], out[f, i, j] = value.conjugate(), value
                out[f, i, i] = out[f, i, i].real
