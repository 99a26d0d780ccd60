"""The inner loop of majorisation-minimisation, one frame at a time so that Q stays in cache."""

import numpy as np

from risflow import Array

from .._kernel import kernel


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
