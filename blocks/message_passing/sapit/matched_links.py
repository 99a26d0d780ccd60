"""What a receiver needs to know of y = G u + H x + w, computed once before its loop."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Block, Gaussian, Symbols, port_type

from ..._shared.numerics import abs2, hermitian
from ...channels.links import Links
from ...modulation.soft import moments

_FAINTEST = 1e-25
"""Stands in for the power of a hop that carries nothing."""


@port_type("element tx use")
class MatchedLinks(NamedTuple):
    """A received signal and its links, after the matched filter of A = [G H].

    ``projection`` is A^H y and ``gram`` is A^H A; without a direct link, A is G alone.
    ``to_surface`` is F. The ``powers`` are the mean powers of an entry of H, F and G, followed by
    the number of receiving antennas.
    """

    projection: Array
    gram: Array
    to_surface: Array
    powers: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        frames, elements, tx, uses = self.shape
        size = elements + tx * self.has_direct_link
        return [(frames, size, uses), (frames, size, size), (frames, elements, tx), (frames, 4)]

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.to_surface.shape, self.projection.shape[-1])

    @property
    def has_direct_link(self) -> bool:
        return self.gram.shape[1] > self.to_surface.shape[1]

    @property
    def scalars(self) -> tuple[Array, ...]:
        """h, f, g and M, each shaped to broadcast against a signal."""
        return tuple(self.powers.T[..., None, None])

    def explained(self, reflected: Array, sent: Array) -> Array:
        """A^H (G u + H x), in a new array."""
        signal = reflected.astype(np.complex64, copy=False)
        if self.has_direct_link:
            signal = np.concatenate([signal, sent], axis=1, dtype=np.complex64)
        if signal[..., 0].all():
            return self.gram @ signal
        rows = signal.any(axis=(0, 2))  # A loop starts with the pilots' rows alone, or with none.
        return self.gram[..., rows] @ signal[:, rows]


Observation: TypeAlias = Annotated[MatchedLinks, "element tx use"]
Belief: TypeAlias = Gaussian | Symbols
"""Posterior moments, or symbols that are known."""


def mean_powers(links: Links) -> Array:
    """The mean power of an entry of H, F and G: (frames, 3)."""
    powers = np.stack([abs2(link).mean(axis=(1, 2), dtype=float) for link in links], axis=1)
    return np.maximum(powers, [0, _FAINTEST, _FAINTEST])


def averaged(belief: Belief) -> Gaussian:
    """Mean and variance, with one variance for the whole frame."""
    mean, variance = moments(belief)
    return Gaussian(mean, variance.mean(axis=(1, 2), keepdims=True))


def with_pilots(pilots: Array, data: Belief) -> Gaussian:
    """The moments of all elements of a surface, the pilot elements first."""
    mean, variance = moments(data)
    parts = [np.zeros(pilots.shape, np.float32), np.broadcast_to(variance, mean.shape)]
    mean = np.concatenate([pilots, mean], axis=1, dtype=np.complex64)
    return Gaussian(mean, np.concatenate(parts, axis=1))


@dataclass(frozen=True, kw_only=True)
class LinkMatchedFilter(Block):
    """Project a received signal on the columns of G and H, for a receiver that iterates.

    Each iteration then takes one product with the Gram matrix of [G H], where it would take one
    with [G H] and one with its adjoint. Nothing is lost. The noise must have power 1.
    """

    def process(
        self, received: Annotated[Symbols, "rx use"], links: Annotated[Links, "rx element tx"]
    ) -> Annotated[MatchedLinks, "observation: element tx use"]:
        seen = [links.from_surface, links.direct] if links.direct.any() else [links.from_surface]
        columns = np.concatenate(seen, axis=2, dtype=np.complex64)
        adjoint = hermitian(columns)
        frames, antennas, _ = columns.shape
        return MatchedLinks(
            adjoint @ received.astype(np.complex64, copy=False),
            adjoint @ columns,
            links.to_surface.astype(np.complex64, copy=False),
            np.column_stack([mean_powers(links), np.full(frames, antennas)]).astype(np.float32),
        )
