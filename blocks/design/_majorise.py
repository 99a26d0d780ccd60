"""Majorisation-minimisation for Q = V^H V, in single precision and one frame at a time.

Each lane takes an element. A row of V, like every vector over the elements, is ``count`` complex
vectors, and zeros pad the rows to a multiple of four.
"""

from typing import Any

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import get, get_lane, minus, minus_conjugate, put, put_lane, times
from .._kernels.simd import (
    LANES,
    full,
    inlined,
    load,
    maximum,
    scratch,
    sqrt,
    store,
    store_at,
    to_flags,
    total,
    unzip_lanes,
    where,
)
from .._shared.numerics import read_only
from .unit_modulus import AnyQuadratic, FactoredQuadratic

_SETTLED = 1e-6
_MOST_LANCZOS_STEPS = 200


def majorise_minimise(cost: AnyQuadratic, reflection: Array, steps: int) -> Array:
    if not isinstance(cost, FactoredQuadratic):
        return NotImplemented
    phi = np.array(reflection, complex, order="C")
    factor = read_only(cost.factor, np.result_type(cost.factor, np.complex64))
    _majorise(factor, read_only(cost.vector, complex), phi, steps)
    return phi


@kernel()
def _majorise(factor: Array, vector: Array, phi: Array, steps: int) -> None:
    """Repeat phi <- phase(lambda_max phi - Q phi + vector) in place, until phi has settled."""
    frames, rows, size = factor.shape
    count = (size + LANES - 1) // LANES
    v = scratch(2 * count * (rows + 3), np.float32).reshape(rows + 3, 2 * count, LANES)
    work = scratch(8 * count, np.float32).reshape(4, 2 * count, LANES)
    b, x, pull, chirp = work[0], work[1], work[2], work[3]
    u = np.empty(2 * rows + 2 * LANES, np.float32)
    _spread(np.exp(1j * np.arange(size) ** 2), 1 / np.sqrt(size), chirp)
    for frame in range(frames):
        energies = _energies(factor[frame])
        # A vector far above the matrix would overflow, so then it sets the scale.
        strongest = np.abs(vector[frame].view(np.float64)).max()
        scale = 1 / max(energies.sum(), 1e-12 * strongest, 1e-300)
        used = 0
        for row in np.flatnonzero(energies):
            _spread(factor[frame, row], np.sqrt(scale), v[used])
            used += 1
        v[used : used + 3] = 0
        largest = _largest_eigenvalue(v, used, chirp, u)
        _spread(vector[frame], scale, b)
        _spread(phi[frame], 1.0, x)
        for n in range(2 * count):
            store(pull, n, load(b, n) + load(x, n) * largest)
        for _ in range(steps):
            _subtract_product(v, used, x, u, pull)
            if not _take_phases(pull, b, largest, x):
                break
        for n in range(size):
            value = np.complex128(get_lane(x, n // LANES, n % LANES))
            phi[frame, n] = value * (1 / max(np.sqrt(value.real**2 + value.imag**2), 1e-300))


@kernel(fastmath=True)
def _energies(rows: Array) -> Array:
    energies = np.empty(len(rows))
    for r in range(len(rows)):
        energy = 0.0
        for n in range(rows.shape[1]):
            energy += np.float64(rows[r, n].real) ** 2 + np.float64(rows[r, n].imag) ** 2
        energies[r] = energy
    return energies


@inlined
def _spread(values: Array, scale: float, out: Array) -> None:
    """Put scaled complex numbers into the lanes."""
    for n in range(-(-len(values) // LANES)):
        for lane in range(min(LANES, len(values) - n * LANES)):
            value = values[np.uintp(n * LANES + lane)]
            put_lane(out, n, lane, complex(scale * value.real, scale * value.imag))


@inlined
def _fold(first: Any, second: Any) -> Any:
    """The sums of neighbouring lanes: those of ``first``, then those of ``second``."""
    even, odd = unzip_lanes(first, second)
    return even + odd


@inlined
def _subtract_product(v: Array, rows: int, x: Array, u: Array, out: Array) -> None:
    """out -= V^H V x, four rows at a time while they are in cache. ``u`` is room for V x.

    The way back lags behind by four rows, so that it never waits for their sums.
    """
    count, zero = len(x) // 2, full(x, 0.0)
    for row in range(0, rows + 4, 4):
        if row < rows:
            a = b = c = d = zero, zero
            for n in range(count):
                at, entry = row * count + n, get(x, n)
                a, b = minus(a, get(v, at), entry), minus(b, get(v, at + count), entry)
                c = minus(c, get(v, at + 2 * count), entry)
                d = minus(d, get(v, at + 3 * count), entry)
            upper = _fold(_fold(a[0], a[1]), _fold(b[0], b[1]))
            lower = _fold(_fold(c[0], c[1]), _fold(d[0], d[1]))
            store_at(u, 2 * row, -_fold(_fold(upper, lower), zero))
        if row:
            a, b, c, d = get(u, row - 4), get(u, row - 3), get(u, row - 2), get(u, row - 1)
            for n in range(count):
                at = (row - 4) * count + n
                rest = minus_conjugate(get(out, n), get(v, at), a)
                rest = minus_conjugate(rest, get(v, at + count), b)
                rest = minus_conjugate(rest, get(v, at + 2 * count), c)
                put(out, n, minus_conjugate(rest, get(v, at + 3 * count), d))


@inlined
def _take_phases(pull: Array, b: Array, largest: float, x: Array) -> bool:
    """x = phase(pull), then pull = b + largest x. Returns whether x moved by more than rounding."""
    moved = full(x, 0.0)
    for n in range(len(x) // 2):
        (real, imag), old, offset = get(pull, n), get(x, n), get(b, n)
        square = real * real + imag * imag
        new, has_phase = times((real, imag), 1 / sqrt(square)), square > 1e-30
        real, imag = where(has_phase, new[0], old[0]), where(has_phase, new[1], old[1])
        put(x, n, (real, imag))
        put(pull, n, (offset[0] + real * largest, offset[1] + imag * largest))
        moved = maximum(moved, abs(real - old[0]) + abs(imag - old[1]))
    return bool(to_flags(moved > _SETTLED))


@inlined
def _real_dot(first: Array, second: Array) -> float:
    products = full(first, 0.0)
    for n in range(len(first)):
        products += load(first, n) * load(second, n)
    return total(products)


@kernel()
def _largest_eigenvalue(v: Array, rows: int, start: Array, u: Array) -> float:
    """That of Q, whose trace is at most 1, by Lanczos' method from a vector of norm 1."""
    x, rest = start.copy(), np.zeros_like(start)
    diagonal, couplings = np.zeros(_MOST_LANCZOS_STEPS), np.zeros(_MOST_LANCZOS_STEPS + 1)
    largest = 0.0
    for step in range(_MOST_LANCZOS_STEPS):
        _subtract_product(v, rows, x, u, rest)
        diagonal[step] = -_real_dot(x, rest)
        for n in range(len(x)):
            store(rest, n, load(rest, n) + load(x, n) * diagonal[step])
        couplings[step + 1] = coupling = np.sqrt(_real_dot(rest, rest))
        exhausted = coupling <= _SETTLED * diagonal.max()
        if exhausted or (step > 4 and step % 2):
            earlier, largest = largest, _largest_root(diagonal[: step + 1], couplings)
            if exhausted or largest - earlier <= _SETTLED * largest:
                break
        for n in range(len(x)):
            following = load(rest, n) * (-1 / coupling)
            store(rest, n, load(x, n) * coupling)
            store(x, n, following)
    return largest


@kernel()
def _largest_root(diagonal: Array, couplings: Array) -> float:
    """The largest eigenvalue of a tridiagonal matrix, by Newton's method on its determinant."""
    root = 0.0
    for i in range(len(diagonal)):
        root = max(root, diagonal[i] + couplings[i] + couplings[i + 1])
    for _ in range(1000):
        inverse = slope = relative_slope = 0.0
        for i in range(len(diagonal)):
            link = couplings[i] ** 2 * inverse
            pivot = root - diagonal[i] - link
            if pivot <= 0:
                return root
            inverse = 1 / pivot
            slope = (1 + link * slope) * inverse
            relative_slope += slope
        root -= 1 / relative_slope
        if root * relative_slope > 1e9:
            break
    return root
