"""Gram matrices in double precision. For small ones, BLAS spends most of its time on packing."""

from typing import Any

import numpy as np

from risflow import Array

from .compiling import kernel
from .complex_lanes import minus, minus_conjugate
from .rows import blank, entry_of, everywhere, fill, get_at, put_at
from .simd import LANES, inlined


@inlined
def _sums(rows: Array, first: int, stop: int, n: int, m: int) -> Any:
    """Minus vector m of rows n and n + 1 of the Gram matrix of these rows."""
    upper = lower = everywhere(rows, 0j)
    for r in range(first, stop):
        row = get_at(rows, r, m)
        upper = minus_conjugate(upper, everywhere(rows, entry_of(rows, r, n)), row)
        lower = minus_conjugate(lower, everywhere(rows, entry_of(rows, r, n + 1)), row)
    return upper, lower


@kernel()
def write_grams(factors: Array, split: int, out: Array) -> None:
    """V^H V of the rows before ``split``, times that of any others entry by entry."""
    frames, size, _ = out.shape
    count = factors.shape[1]
    rows, pair = blank(count, size, np.float64), blank(2, size, np.float64)
    zero = everywhere(rows, 0j)
    for f in range(frames):
        for r in range(count):
            fill(rows, r, factors[f, r])
        for n in range(0, size, 2):
            for m in range(n // LANES + 1):
                upper, lower = _sums(rows, 0, split, n, m)
                if split < count:
                    others = _sums(rows, split, count, n, m)
                    upper, lower = minus(zero, upper, others[0]), minus(zero, lower, others[1])
                put_at(pair, 0, m, upper)
                put_at(pair, 1, m, lower)
            for i in range(np.uintp(n), np.uintp(min(n + 2, size))):
                for j in range(i + np.uintp(1)):
                    value = -entry_of(pair, i - np.uintp(n), j)
                    out[f, j, i], out[f, i, j] = value.conjugate(), value
                out[f, i, i] = out[f, i, i].real
