"""What a surface can do beyond one coefficient for each element: connect them, or let through."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Reflection, port_type

from .._shared.physics import passive_power


@port_type("element")
class Scattering(NamedTuple):
    """The block-diagonal matrix of a beyond-diagonal surface, which takes the place of diag(phi).

    ``groups`` (group, element, element) has the block of each group of consecutive elements. A
    lossless, reciprocal network makes it unitary and symmetric.
    """

    groups: Array

    @property
    def shape(self) -> tuple[int, ...]:
        frames, count, size, _ = self.groups.shape
        return (frames, count * size)

    def _power(self) -> Array:
        gram = self.groups.conj().mT @ self.groups
        # No eigenvalue exceeds the largest row sum, which settles the matter for a unitary matrix.
        bound = abs(gram).sum(axis=-1).max(axis=(1, 2))
        return bound if bound.max() < 1 + 1e-4 else np.linalg.eigvalsh(gram).max(axis=(1, 2))

    def _bridges(self, border: int) -> Array:
        """Whether anything passes between the elements before this one and the rest."""
        group, place = divmod(border, self.groups.shape[-1])
        matrix = abs(self.groups[:, group])
        return (matrix + matrix.mT)[:, :place, place:].sum(axis=(1, 2)) > 1e-4


@port_type("element")
class StarCoefficients(NamedTuple):
    """The two coefficients of each element of a simultaneously transmitting and reflecting surface.

    ``reflection`` acts on the front, and ``transmission`` on what passes to or from the back.
    """

    reflection: Array
    transmission: Annotated[Array, "..."]

    def _power(self) -> Array:
        return (abs(self.reflection) ** 2 + abs(self.transmission) ** 2).max(axis=1)


OneSided: TypeAlias = Reflection | Scattering
AnyReflection: TypeAlias = Annotated[Reflection | Scattering | StarCoefficients, "element"]


def by_groups(from_surface: Array, size: int) -> Array:
    """G (frames, ..., element) as (frames, group, row, size), with all its rows on one axis."""
    frames, *_, elements = from_surface.shape
    return from_surface.reshape(frames, -1, elements // size, size).swapaxes(1, 2)


def reflected(from_surface: Array, reflection: OneSided) -> Array:
    """G diag(phi), or G times a scattering matrix, in the precision of G."""
    precision = np.result_type(from_surface, np.complex64)
    if isinstance(reflection, Scattering):
        groups = reflection.groups.astype(precision, copy=False)
        product = by_groups(from_surface, groups.shape[-1]) @ groups
        return product.swapaxes(1, 2).reshape(from_surface.shape)
    row = reflection.astype(precision, copy=False)
    return from_surface * row.reshape(len(row), *[1] * (from_surface.ndim - 2), -1)


def largest_gain(reflection: AnyReflection) -> float:
    """The most by which the surface multiplies the amplitude of any wave that falls on it."""
    return float(passive_power(reflection).max()) ** 0.5
