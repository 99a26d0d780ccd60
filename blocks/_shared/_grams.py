"""Gram matrices in double precision. For small ones, BLAS spends most of its time on packing."""

import math
from typing import Any

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import get, minus, minus_conjugate
from .._kernels.rows import blank, entry_of, everywhere, fill, put_at
from .._kernels.simd import HAS_MANY_REGISTERS, LANES, inlined
from .numerics import read_only

_ROWS = 2 if HAS_MANY_REGISTERS else 1


def gram(factor: Array, other: Array | None = None) -> Array:
    *stack, split, size = factor.shape
    if other is not None:
        other = np.broadcast_to(other, (*stack, *other.shape[-2:]))
        factor = np.concatenate([factor, other], axis=-2)
    grams = np.empty((math.prod(stack), size, size), complex)
    rows = factor.reshape(len(grams), *factor.shape[-2:])
    single, double = (rows, rows[:0]) if rows.dtype == np.complex64 else (rows[:0], rows)
    _write(read_only(single, np.complex64), read_only(double, complex), split, grams)
    return grams.reshape(*stack, size, size)


@inlined
def _sums(panels: Array, first: int, stop: int, column: int, own: int, other: int) -> Any:
    """Minus the products of ``_ROWS`` columns of one panel, conjugated, with another panel."""
    upper = lower = everywhere(panels, 0j)
    for r in range(first, stop):
        row = get(panels, other + r)
        upper = minus_conjugate(upper, everywhere(panels, entry_of(panels, own + r, column)), row)
        if _ROWS == 2:
            weight = everywhere(panels, entry_of(panels, own + r, column + 1))
            lower = minus_conjugate(lower, weight, row)
    return upper, lower


@kernel()
def _write(single: Array, double: Array, split: int, out: Array) -> None:
    """V^H V of the rows before ``split``, times that of any others entry by entry.

    V comes in ``single`` or in ``double`` precision. The other is empty, so this compiles once.
    It is kept as panels of ``LANES`` columns, one below the other, so that a sum reads in order.
    """
    frames, size, _ = out.shape
    count, across = double.shape[1], (size + LANES - 1) // LANES
    panels, tile = blank(across * count, LANES, np.float64), blank(LANES, LANES, np.float64)
    zero = everywhere(panels, 0j)
    for f in range(frames):
        for r in range(count):
            for m in range(across):
                if len(single):
                    fill(panels, m * count + r, single[f, r, m * LANES : (m + 1) * LANES])
                else:
                    fill(panels, m * count + r, double[f, r, m * LANES : (m + 1) * LANES])
        for n in range(across):
            top, height = n * LANES, min(LANES, size - n * LANES)
            for m in range(n + 1):
                for i in range(0, height, _ROWS):
                    sums = _sums(panels, 0, split, i, n * count, m * count)
                    if split < count:
                        others = _sums(panels, split, count, i, n * count, m * count)
                        sums = minus(zero, sums[0], others[0]), minus(zero, sums[1], others[1])
                    for k in range(_ROWS):
                        put_at(tile, i + k, 0, sums[k])
                for i in range(height):
                    row = np.uintp(top + i)
                    for j in range(LANES if m < n else i + 1):
                        column, value = np.uintp(m * LANES + j), -entry_of(tile, i, j)
                        out[f, column, row], out[f, row, column] = value.conjugate(), value
        for i in range(size):
            out[f, i, i] = out[f, i, i].real
