"""The impedance matrix of a surface's elements, and what it makes of their loads."""

import numpy as np

from risflow import Array

from ..channels.reflections import through, transposed

_FREE_SPACE_OHMS = 377.0
_NODES = 48
"""Of the quadrature along each half of a dipole."""


def dipole_impedance(across: Array, along: Array, length: float) -> Array:
    """The mutual impedance of two thin, parallel dipoles at these offsets, all in wavelengths.

    By the induced EMF, it is the one's field along the other, weighted by that one's current
    sin(k (length / 2 - |s|)). The field of such a current is three spherical waves, from the ends
    and the middle. Source: C. A. Balanis, Antenna Theory, chapter 8.
    """
    k, half = 2 * np.pi, length / 2
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    places = half / 2 * np.concatenate([nodes - 1, nodes + 1])
    current = np.sin(k * (half - abs(places))) * np.tile(weights, 2) * half / 2

    def wave(origin: float) -> Array:
        distance = np.hypot(across[..., None], along[..., None] + places - origin)
        return np.asarray(np.exp(-1j * k * distance) / distance)

    field = wave(half) + wave(-half) - 2 * np.cos(k * half) * wave(0)
    return 1j * _FREE_SPACE_OHMS / (4 * np.pi * np.sin(k * half) ** 2) * (field @ current)


def dipole_grid(elements: int, rows: int, spacing: float, length: float, own_ohms: float) -> Array:
    """Z for dipoles that stand side by side within a row, and end to end from row to row."""
    row, column = np.divmod(np.arange(elements), elements // rows)
    by_offset = np.full(elements, own_ohms, complex)
    by_offset[1:] = dipole_impedance(spacing * column[1:], spacing * row[1:], length)
    return by_offset.reshape(rows, -1)[abs(row[:, None] - row), abs(column[:, None] - column)]


def coupled_response(loads: Array, mutual: Array) -> tuple[Array, Array]:
    """Theta = I - 2 Z0 (Z + Z_L)^-1, and the inverse M^-1 that its derivative needs.

    With D = I - Gamma for the loads' reflection coefficients, E = (Z / Z0 - I) / 2 and
    M = I + E D, that is I - D M^-1. This form also holds for an open circuit, where Z_L has none.
    """
    identity = np.eye(len(mutual))
    each = np.broadcast_to(mutual, (len(loads), *mutual.shape))
    inverse = np.linalg.inv(identity + each - through(each, loads))
    return identity - inverse + through(inverse.mT, transposed(loads)).mT, inverse


def loads_for(response: Array, mutual: Array) -> Array:
    """The Gamma of a fully connected surface that has this Theta."""
    identity = np.eye(len(mutual))
    change = identity - response
    return identity - change @ np.linalg.inv(identity - mutual @ change)
