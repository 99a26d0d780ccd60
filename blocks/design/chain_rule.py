"""The chain rule from a cost of the channel to the phases of the surface."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np

from risflow import Array

from ..channels.links import Links
from .unit_modulus import minimise_phases

GridLinks: TypeAlias = Annotated[Links, "subcarrier antenna element user"]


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
