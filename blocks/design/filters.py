"""What the multiuser designs share: MMSE filters on a grid, and the chain rule to the surface."""

from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Channel

from ..channels.links import Links
from . import _multiuser
from .unit_modulus import minimise_phases

GridChannel: TypeAlias = Annotated[Channel, "subcarrier antenna user"]
GridLinks: TypeAlias = Annotated[Links, "subcarrier antenna element user"]


class Whitened(NamedTuple):
    """B^-1 G, G^H B^-1 G and det B, each for every frame, stage and subcarrier."""

    filters: Array
    coupling: Array
    determinant: Array


def whiten(channel: Array, powers: Array, variance: Array) -> Whitened:
    """Solve with B = I + G diag(v p) G^H, the covariance of all that is not cancelled.

    ``powers`` is (frames, subcarrier, user), and ``variance`` is (frames, stage, user).
    """
    frames, points, antennas, users = channel.shape
    shape = (frames, variance.shape[1], points)
    loads = np.empty((*shape, users))
    np.multiply(variance[:, :, None], powers[:, None], out=loads)
    result = Whitened(
        np.empty((*shape, antennas, users), complex),
        np.empty((*shape, users, users), complex),
        np.empty(shape),
    )
    _multiuser.solve_all(np.array(channel, complex, order="C"), loads, *result)
    return result


def own_gains(coupling: Array) -> Array:
    """g_k^H B^-1 g_k for each user."""
    return np.einsum("...kk->...k", coupling).real


def minimise_over_surface(
    cost: Callable[[Array], tuple[float, Array]],
    links: Links,
    start: Array,
    iterations: int,
    tolerance: float,
) -> Array:
    """The phases that minimise a cost of one frame's channel, by L-BFGS.

    ``cost(G)`` returns its value and its derivative by conj(G).
    """
    direct, first, second = (part.astype(complex) for part in links)

    def of_reflection(phi: Array) -> tuple[float, Array]:
        value, slope = cost(direct + second @ (phi[:, None] * first))
        return value, np.einsum("jnk,jnk->n", second.mT @ slope.conj(), first).conj()

    return minimise_phases(of_reflection, start, iterations, tolerance)


def frames_of(links: Links) -> list[Links]:
    """The links of each frame."""
    return [Links(*parts) for parts in zip(*links, strict=True)]
