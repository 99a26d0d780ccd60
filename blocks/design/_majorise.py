"""The inner loops of the steps on phases, one frame at a time so that Q stays in cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel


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
