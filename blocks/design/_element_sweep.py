"""The sweep over the elements, one frame at a time so that Q stays in cache."""

import numpy as np

from risflow import Array

from .._kernels.compiling import helper, kernel
from .._shared.numerics import read_only
from .unit_modulus import AnyQuadratic, FactoredQuadratic


def sweep_elements(cost: AnyQuadratic, reflection: Array, sweeps: int) -> Array:
    phi = np.array(reflection, complex, order="C")
    run = _sweep_factored if isinstance(cost, FactoredQuadratic) else _sweep
    run(*(read_only(part, complex) for part in cost), phi, sweeps)
    return phi


@helper(fastmath=True, _nrt=True)
def _phase(value: complex) -> complex:
    size = abs(value)
    return complex(value.real / size, value.imag / size) if size > 0 else 1 + 0j


@kernel(fastmath=True)
def _sweep(matrix: Array, vector: Array, phi: Array, sweeps: int) -> None:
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
def _sweep_factored(factor: Array, vector: Array, phi: Array, sweeps: int) -> None:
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
