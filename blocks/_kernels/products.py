"""Products of small complex matrices, for which BLAS spends much of its time on packing."""

from typing import Any

import numpy as np

from risflow import Array

from .compiling import kernel
from .complex_lanes import get, minus, put
from .simd import (
    HAS_MANY_REGISTERS,
    LANES,
    full,
    inlined,
    load_at,
    prefetch,
    scratch,
    store_at,
    unzip_lanes,
    zip_lanes,
)

_ROWS = 4 if HAS_MANY_REGISTERS else 2


@inlined
def _sums(left: Array, rows: Any, panel: Array) -> Any:
    """Minus the product of ``_ROWS`` rows, given by their first entries, and the panel."""
    a = b = c = d = full(panel, 0), full(panel, 0)
    for n in range(len(panel) // 2):
        entry = get(panel, n)
        a, b = minus(a, get(left, rows[0] + n), entry), minus(b, get(left, rows[1] + n), entry)
        c, d = minus(c, get(left, rows[2] + n), entry), minus(d, get(left, rows[3] + n), entry)
    return (a, b, c, d)[:_ROWS]


@kernel()
def multiply(left: Array, right: Array, out: Array) -> None:
    """Complex numbers come as pairs of reals, and ``left`` is flat.

    There must be ``LANES`` columns or more. The last panel of them overlaps the one before it.
    """
    (frames, rows, width), inner = out.shape, right.shape[1]
    panel = scratch(2 * inner, out.dtype)
    for frame in range(frames):
        last = (frame + 1) * rows - 1
        for first in range(0, width, 2 * LANES):
            start = min(first, width - 2 * LANES)
            for n in range(inner):
                at = (frame * inner + n) * width + start
                prefetch(right, at + 4 * LANES)
                prefetch(right, at + 5 * LANES)
                real, imag = unzip_lanes(load_at(right, at), load_at(right, at + LANES))
                put(panel, n, (-real, -imag))
            for row in range(frame * rows, last + 1, _ROWS):
                tile = row, min(row + 1, last), min(row + 2, last), min(row + 3, last)
                firsts = tile[0] * inner, tile[1] * inner, tile[2] * inner, tile[3] * inner
                for n, (real, imag) in enumerate(_sums(left, firsts, panel)):
                    at, (low, high) = tile[n] * width + start, zip_lanes(real, imag)
                    prefetch(out, at + 4 * LANES)
                    prefetch(out, at + 5 * LANES)
                    store_at(out, at, low)
                    store_at(out, at + LANES, high)


@kernel(fastmath=True)
def add_products(matrices: Array, vectors: Array, out: Array) -> None:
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
