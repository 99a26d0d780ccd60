"""The inner loops of the steps on phases, one frame at a time so that Q stays in cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import (
    LANES,
    full,
    inlined,
    load,
    maximum,
    scratch,
    sqrt,
    store,
    to_flags,
    total,
    where,
)

_SETTLED = 1e-6


@kernel(fastmath=True, forceinline=True)
def _phase(value: complex) -> complex:
    size = abs(value)
    return complex(value.real / size, value.imag / size) if size > 0 else 1 + 0j


@kernel(fastmath=True)
def sweep(matrix: Array, vector: Array, phi: Array, sweeps: int) -> None:
    """Give each element in turn its best phase, in place."""
    frames, size = phi.shape
    for frame in range(frames):
        for _ in range(sweeps):
            for n in range(size):
                phi[frame, n], pull = 0, vector[frame, n]
                for m in range(size):
                    pull -= matrix[frame, n, m] * phi[frame, m]
                phi[frame, n] = _phase(pull)


@kernel(fastmath=True)
def sweep_factored(factor: Array, vector: Array, phi: Array, sweeps: int) -> None:
    """The same for Q = V^H V, keeping V phi up to date."""
    frames, rows, size = factor.shape
    for frame in range(frames):
        columns, product = np.ascontiguousarray(factor[frame].T), factor[frame] @ phi[frame]
        for _ in range(sweeps):
            for n in range(size):
                pull = vector[frame, n]
                for r in range(rows):
                    product[r] -= columns[n, r] * phi[frame, n]
                    pull -= columns[n, r].conjugate() * product[r]
                phi[frame, n] = _phase(pull)
                for r in range(rows):
                    product[r] += columns[n, r] * phi[frame, n]


@kernel(fastmath=True)
def majorise(matrix: Array, vector: Array, largest: Array, phi: Array, steps: int) -> None:
    """Update ``phi`` in place. Real and imaginary parts lie apart, so that the sums vectorise."""
    frames, size = phi.shape
    q_re, q_im = np.empty((size, size)), np.empty((size, size))
    re, im = np.empty(size), np.empty(size)
    for frame in range(frames):
        for n in range(size):
            for m in range(size):
                q_re[n, m], q_im[n, m] = matrix[frame, n, m].real, matrix[frame, n, m].imag
        for _ in range(steps):
            for n in range(size):
                re[n], im[n] = phi[frame, n].real, phi[frame, n].imag
            for n in range(size):
                x = y = 0.0
                for m in range(size):
                    x += q_re[n, m] * re[m] - q_im[n, m] * im[m]
                    y += q_re[n, m] * im[m] + q_im[n, m] * re[m]
                x = largest[frame] * re[n] - x + vector[frame, n].real
                y = largest[frame] * im[n] - y + vector[frame, n].imag
                modulus = np.sqrt(x * x + y * y)
                if modulus > 0:
                    phi[frame, n] = complex(x / modulus, y / modulus)


@kernel()
def majorise_factored(factor: Array, vector: Array, largest: Array, phi: Array, steps: int) -> None:
    """The same for Q = V^H V, in single precision, with Q scaled to a largest eigenvalue of 1."""
    frames, rows, size = factor.shape
    count = (size + LANES - 1) // LANES
    v = scratch(2 * rows * count, np.float32).reshape(rows, 2, count * LANES)
    b = scratch(2 * count, np.float32).reshape(2, count * LANES)
    x = scratch(2 * count, np.float32).reshape(2, count * LANES)
    u = np.empty((rows, 2), np.float32)
    for frame in range(frames):
        # A vector far above the matrix would overflow, so then it sets the scale.
        strongest = max(np.abs(vector[frame].real).max(), np.abs(vector[frame].imag).max())
        scale = 1 / max(largest[frame], 1e-12 * strongest, 1e-300)
        used, root = 0, np.sqrt(scale)
        for row in factor[frame]:
            for n in range(size):
                v[used, 0, n], v[used, 1, n] = root * row[n].real, root * row[n].imag
            used += row.any()
        for n in range(size):
            b[0, n], b[1, n] = scale * vector[frame, n].real, scale * vector[frame, n].imag
            x[0, n], x[1, n] = phi[frame, n].real, phi[frame, n].imag
        for _ in range(steps):
            _forth(v, used, count, x, u)
            if not _back(v, used, count, u, b, scale * largest[frame], x):
                break
        for n in range(size):
            value = complex(np.float64(x[0, n]), np.float64(x[1, n]))
            phi[frame, n] = value / max(np.sqrt(value.real**2 + value.imag**2), 1e-300)


@inlined
def _forth(v: Array, rows: int, count: int, x: Array, u: Array) -> None:
    """u = V x. Four sums run side by side, so that none waits for its last term."""
    for r in range(rows):
        rr = ii = ri = ir = full(x, 0.0)
        for n in range(count):
            v_re, v_im = load(v, 2 * r * count + n), load(v, (2 * r + 1) * count + n)
            x_re, x_im = load(x, n), load(x, count + n)
            rr, ii = rr + v_re * x_re, ii + v_im * x_im
            ri, ir = ri + v_re * x_im, ir + v_im * x_re
        u[np.uintp(r), 0], u[np.uintp(r), 1] = total(rr - ii), total(ri + ir)


@inlined
def _back(v: Array, rows: int, count: int, u: Array, b: Array, largest: float, x: Array) -> bool:
    """x = phase(largest x + b - V^H u). Returns whether that moved x by more than rounding."""
    moved = full(x, 0.0)
    for n in range(count):
        x_re, x_im = load(x, n), load(x, count + n)
        rr, ri, ii, ir = load(b, n), load(b, count + n), x_re * largest, x_im * largest
        for r in range(rows):
            v_re, v_im = load(v, 2 * r * count + n), load(v, (2 * r + 1) * count + n)
            u_re, u_im = u[np.uintp(r), 0], u[np.uintp(r), 1]
            rr, ii = rr - v_re * u_re, ii - v_im * u_im
            ri, ir = ri - v_re * u_im, ir + v_im * u_re
        real, imag = rr + ii, ri + ir
        square = real * real + imag * imag
        inverse, has_phase = 1 / sqrt(square), square > 1e-30
        real, imag = where(has_phase, real * inverse, x_re), where(has_phase, imag * inverse, x_im)
        store(x, n, real)
        store(x, count + n, imag)
        moved = maximum(moved, abs(real - x_re) + abs(imag - x_im))
    return bool(to_flags(moved > _SETTLED))
