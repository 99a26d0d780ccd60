"""The inner loop of majorisation-minimisation, one frame at a time so that Q stays in cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel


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


@kernel(fastmath=True)
def majorise_factored(factor: Array, vector: Array, largest: Array, phi: Array, steps: int) -> None:
    """The same for Q = V^H V. Each row of V is applied forth and back while it is in cache."""
    frames, rows, size = factor.shape
    v_re, v_im = np.empty((rows, size)), np.empty((rows, size))
    x, y = np.empty(size), np.empty(size)
    for frame in range(frames):
        used = 0
        for row in factor[frame]:
            if row.any():
                v_re[used], v_im[used] = row.real, row.imag
                used += 1
        re, im = phi[frame].real.copy(), phi[frame].imag.copy()
        b_re, b_im = vector[frame].real.copy(), vector[frame].imag.copy()
        for _ in range(steps):
            for n in range(size):
                x[n], y[n] = largest[frame] * re[n] + b_re[n], largest[frame] * im[n] + b_im[n]
            for r in range(used):
                u_re = u_im = 0.0
                for n in range(size):
                    u_re += v_re[r, n] * re[n] - v_im[r, n] * im[n]
                    u_im += v_re[r, n] * im[n] + v_im[r, n] * re[n]
                for n in range(size):
                    x[n] -= v_re[r, n] * u_re + v_im[r, n] * u_im
                    y[n] -= v_re[r, n] * u_im - v_im[r, n] * u_re
            for n in range(size):
                modulus = np.sqrt(x[n] * x[n] + y[n] * y[n])
                re[n] = x[n] / modulus if modulus > 0 else re[n]
                im[n] = y[n] / modulus if modulus > 0 else im[n]
        for n in range(size):
            phi[frame, n] = complex(re[n], im[n])
