"""Matrix products to three digits or more, in half the time, for values that are noisy anyway.

Each row of the left factor and each column of the right one is scaled to the norm 2^15, and rounded
to 16 bits. By Cauchy and Schwarz, no sum then overflows 32 bits. x86 multiplies two such pairs in
the time of one float. An entry errs by about 2e-5 of the product of the two norms.
"""

import platform
from typing import Any

import numpy as np
from llvmlite import ir

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.lowering import Call, operation
from .._kernels.simd import (
    LANES,
    convert,
    full,
    inlined,
    largest,
    load,
    load_at,
    minimum,
    scratch,
    store,
    store_at,
    where,
)
from .._shared.numerics import hermitian, read_only

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
_SMALLEST_SIDE = 64
"""Below this, rounding the factors takes longer than it saves."""
_NORM = 32767.0
_LEAST_SUM = 0.003 * _NORM**2
"""A sum of positive terms below this may err by over 0.5 %."""
_ERROR = 2e-5 * _NORM**2
"""That of an entry, in the units of its row times those of its column."""
_SHARE_OF_NOISE = 1e-3
_TILE = 6
"""Rows that are summed together. Their six vectors fit the registers of AVX2 too."""
_index = np.uintp


def rough_products(
    *factors: tuple[Array, Array], adjoint: bool = False, noise: Array | None = None
) -> list[Array]:
    """A @ B for each pair of stacks (A, B), or with ``adjoint`` A^H @ B.

    Real factors must not be negative. If rounding would spoil any of their sums, as when the terms
    span many decades, all products of that frame are taken in full precision. So they are if it
    would add over 0.1 % to the ``noise`` power that goes with each row of a product, (frames, row
    or 1), and so are those of small matrices and of double precision.
    """
    suit = _IS_X86 and all(
        a.dtype == b.dtype
        and a.dtype.char in "fF"
        and min(*a.shape[1:], b.shape[2]) >= _SMALLEST_SIDE
        for a, b in factors
    )
    if not suit:
        return [_exact(a, b, adjoint) for a, b in factors]
    products = [np.empty((len(a), a.shape[1 + adjoint], b.shape[2]), a.dtype) for a, b in factors]
    # A matrix that several pairs share is rounded once.
    lefts, rights = {id(a): a for a, _ in factors}, {id(b): b for _, b in factors}
    for frame in range(len(products[0])):
        rows = {key: _as_left(a[frame], adjoint) for key, a in lefts.items()}
        columns = {key: _as_right(b[frame]) for key, b in rights.items()}
        for (a, b), product in zip(factors, products, strict=True):
            left, right = rows[id(a)], columns[id(b)]
            shows = noise is not None and _would_show(left[-1], right[-1], noise[frame])
            least = 0 if shows else _multiply(*left, *right, product[frame].view(np.float32))
            if shows or (least < _LEAST_SUM and not np.iscomplexobj(product)):
                for pair, spoilt in zip(factors, products, strict=True):
                    spoilt[frame] = _exact(pair[0][frame], pair[1][frame], adjoint)
                break
    return products


def _would_show(row_units: Array, column_units: Array, noise: Array) -> bool:
    error = _ERROR * row_units * column_units.max()
    return bool((error > np.sqrt(_SHARE_OF_NOISE * noise)).any())


def _exact(left: Array, right: Array, adjoint: bool) -> Array:
    return np.ascontiguousarray((hermitian(left) if adjoint else left) @ right)


def _reals(matrix: Array) -> Array:
    return read_only(matrix, matrix.dtype).view(np.float32)


def _as_left(matrix: Array, adjoint: bool) -> tuple[Array, int, int, Array]:
    """Flat pairs, the steps to the next row and along it, and the value of 1 in each row."""
    if adjoint:
        pairs, units = _round_columns(_reals(matrix), np.iscomplexobj(matrix), 1, spread=True)
        return pairs.ravel(), 1, pairs.shape[1], units
    pairs, units = _round_rows(_reals(matrix))
    return pairs.ravel(), pairs.shape[1], 1, units


def _as_right(matrix: Array) -> tuple[Array, Array]:
    """Pairs, and the value of 1 in each of their columns."""
    copies = 2 if np.iscomplexobj(matrix) else 1
    pairs, units = _round_columns(_reals(matrix), np.iscomplexobj(matrix), copies, spread=False)
    return pairs, units.repeat(copies)


@inlined
def _scale(energy: float) -> Any:
    return np.float32(_NORM / (np.sqrt(energy) + 1e-30))


@inlined
def _unit(energy: float) -> Any:
    return np.float32(np.sqrt(energy) / _NORM)


@inlined
def _pair(first: float, second: float) -> Any:
    low, high = np.int32(np.rint(first)), np.int32(np.rint(second))
    return np.int32((low & 0xFFFF) | (high << 16))


@kernel(fastmath={"reassoc", "contract"})
def _round_rows(matrix: Array) -> tuple[Array, Array]:
    rows, size = matrix.shape
    pairs, units = np.empty((rows, (size + 1) // 2), np.int32), np.empty(rows, np.float32)
    for row in range(rows):
        energy = 0.0
        for n in range(size):
            energy += np.float64(matrix[row, n]) ** 2
        scale, units[row] = _scale(energy), _unit(energy)
        for n in range(size // 2):
            pairs[row, n] = _pair(scale * matrix[row, 2 * n], scale * matrix[row, 2 * n + 1])
        if size % 2:
            pairs[row, -1] = _pair(scale * matrix[row, -1], np.float32(0))
    return pairs, units


@kernel(fastmath={"contract"})
def _round_columns(
    matrix: Array, is_complex: bool, copies: int, spread: bool
) -> tuple[Array, Array]:
    """Two real rows make a pair. A complex a + j b gives (a, -b), and (b, a) as a second copy.

    The sums over these two are the real and the imaginary part of a product. With ``spread``
    a row is padded to an odd number of cache lines, so that a column spreads over the whole cache.
    """
    rows, size = matrix.shape
    energies = np.zeros(size)
    for row in range(rows):
        for n in range(size):
            energies[n] += np.float64(matrix[row, n]) ** 2
    size //= 1 + is_complex
    scales, units = np.empty(size, np.float32), np.empty(size, np.float32)
    for n in range(size):
        energy = energies[2 * n] + energies[2 * n + 1] if is_complex else energies[n]
        scales[n], units[n] = _scale(energy), _unit(energy)
    width = (-(-size // LANES) | 1) * LANES if spread else copies * size
    pairs = np.empty((rows if is_complex else (rows + 1) // 2, width), np.int32)
    for row in range(len(pairs)):
        if is_complex:
            for n in range(size):
                a, b = scales[n] * matrix[row, 2 * n], scales[n] * matrix[row, 2 * n + 1]
                if copies == 1:
                    pairs[row, n] = _pair(a, -b)
                else:
                    pairs[row, 2 * n], pairs[row, 2 * n + 1] = _pair(a, -b), _pair(b, a)
        else:
            below, exists = min(2 * row + 1, rows - 1), np.float32(2 * row + 1 < rows)
            for n in range(size):
                second = exists * scales[n] * matrix[below, n]
                pairs[row, n] = _pair(scales[n] * matrix[2 * row, n], second)
    return pairs, units


@operation(3)
def _add_pairs(call: Call) -> ir.Value:
    """``_add_pairs(sums, a, b)``: add a0 b0 + a1 b1 in each lane, which is one instruction."""
    halves, wide = (ir.VectorType(ir.IntType(bits), 2 * LANES) for bits in (16, 32))
    a, b = (call.ir.sext(call.ir.bitcast(call.vector(n), halves), wide) for n in (1, 2))
    terms = call.ir.mul(a, b)
    even, odd = (call.shuffle(terms, terms, range(start, 2 * LANES, 2)) for start in (0, 1))
    return call.ir.add(call.values[0], call.ir.add(even, odd))


@inlined
def _sums(left: Array, first: int, down: int, across: int, panel: Array) -> Any:
    s0 = s1 = s2 = s3 = s4 = s5 = full(panel, 0)
    for m in range(len(panel)):
        vector, at = load(panel, m), first + m * across
        s0 = _add_pairs(s0, vector, left[_index(at)])
        s1 = _add_pairs(s1, vector, left[_index(at + down)])
        s2 = _add_pairs(s2, vector, left[_index(at + 2 * down)])
        s3 = _add_pairs(s3, vector, left[_index(at + 3 * down)])
        s4 = _add_pairs(s4, vector, left[_index(at + 4 * down)])
        s5 = _add_pairs(s5, vector, left[_index(at + 5 * down)])
    return s0, s1, s2, s3, s4, s5


@kernel()
def _multiply(
    left: Array, down: int, across: int, row_units: Array, right: Array, units: Array, out: Array
) -> float:
    """Give the least sum, of those whose row and column are not zero.

    The last tile of rows and the last panel of columns overlap the ones before them.
    """
    rows, width = out.shape
    panel = scratch(len(right), np.int32)
    least = unused = full(out, 2.0**31)
    for first_column in range(0, width, LANES):
        column = min(first_column, width - LANES)
        for m in range(len(right)):
            store(panel, m, load_at(right, m * width + column))
        for first_row in range(0, rows, _TILE):
            row = min(first_row, rows - _TILE)
            for n, sums in enumerate(_sums(left, row * down, down, across, panel)):
                value, unit = convert(sums, out), load_at(units, column) * row_units[row + n]
                store_at(out, (row + n) * width + column, value * unit)
                least = minimum(least, where(unit > 0, value, unused))
    return float(-largest(-least))
