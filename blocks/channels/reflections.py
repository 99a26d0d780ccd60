"""The kinds of setting of a surface, and the linear map Theta on its ports that each one is."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Reflection, port_type

from .._shared.physics import passive_power


def _largest_power(groups: Array) -> Array:
    gram = groups.conj().mT @ groups
    # No eigenvalue exceeds the largest row sum, which settles the matter for a unitary matrix.
    bound = abs(gram).sum(axis=-1).max(axis=(1, 2))
    return bound if bound.max() < 1 + 1e-4 else np.linalg.eigvalsh(gram).max(axis=(1, 2))


@port_type("element")
class Scattering(NamedTuple):
    """The block-diagonal matrix of a beyond-diagonal surface, which takes the place of diag(phi).

    ``groups`` (group, element, element) has the block of each group of consecutive elements. A
    lossless, reciprocal network makes it unitary and symmetric.
    """

    groups: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.groups), ports_of(self.groups))

    def _power(self) -> Array:
        return _largest_power(self.groups)


@port_type("element")
class StarCoefficients(NamedTuple):
    """The two coefficients of each element of a simultaneously transmitting and reflecting surface.

    ``reflection`` acts on the front, and ``transmission`` on what passes to or from the back.
    """

    reflection: Array
    transmission: Annotated[Array, "..."]

    def _power(self) -> Array:
        return (abs(self.reflection) ** 2 + abs(self.transmission) ** 2).max(axis=1)


@port_type("element")
class Loads(NamedTuple):
    """The loads of a surface whose elements couple, as ``CoupledSurface`` gives them.

    ``groups`` (group, element, element) has their reflection coefficients, as in ``Scattering``.
    ``response`` (element, element) is the matrix that loads and coupling make together, which
    takes the place of diag(phi).
    """

    groups: Array
    response: Annotated[Array, "element element"]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.response.shape[:2]

    def reactances(self, reference_ohms: float = 50.0) -> Array:
        """The X of each group's lossless loads j X, in ohms. That of an open circuit is huge."""
        identity = np.eye(self.groups.shape[-1])
        ratio = np.linalg.solve((1 + 1e-12) * identity - self.groups, identity + self.groups)
        return reference_ohms * ratio.imag

    def _power(self) -> Array:
        return _largest_power(self.groups)


Setting: TypeAlias = Reflection | Scattering | StarCoefficients | Loads
AnyReflection: TypeAlias = Annotated[Setting, "element"]


def as_map(setting: Setting) -> Array:
    """Theta: (frames, port) if it is diagonal, and else its blocks (frames, group, port, port).

    An element has one port, but that of a STAR surface has two. Those of the front come first.
    Only this function tells the kinds of setting apart. A map counts as a setting too.
    """
    match setting:
        case Loads():
            return setting.response[:, None]
        case Scattering():
            return setting.groups
        case StarCoefficients():
            return np.hstack(setting)
    return setting


def has_blocks(theta: Array) -> bool:
    return theta.ndim == 4


def as_blocks(theta: Array) -> Array:
    return theta if has_blocks(theta) else theta[..., None, None]


def ports_of(theta: Array) -> int:
    return theta.shape[1] * (theta.shape[2] if has_blocks(theta) else 1)


def transposed(theta: Array) -> Array:
    return theta.mT if has_blocks(theta) else theta


def by_groups(rows: Array, size: int) -> Array:
    """G (frames, ..., port) as (frames, group, row, size), with all its rows on one axis."""
    frames, *_, ports = rows.shape
    return rows.reshape(frames, -1, ports // size, size).swapaxes(1, 2)


def through(rows: Array, setting: Setting) -> Array:
    """G Theta, on the last axis of G whatever comes before it, and in the precision of G."""
    theta = as_map(setting).astype(np.result_type(rows, np.complex64), copy=False)
    if has_blocks(theta):
        return (by_groups(rows, theta.shape[-1]) @ theta).swapaxes(1, 2).reshape(rows.shape)
    return rows * theta.reshape(len(theta), *[1] * (rows.ndim - 2), -1)


def within_blocks(left: Array, right: Array, theta: Array) -> Array:
    """Those entries of left^H right that Theta has, summed over all axes before the last."""
    if has_blocks(theta):
        return by_groups(left, theta.shape[-1]).conj().mT @ by_groups(right, theta.shape[-1])
    return (left.conj() * right).reshape(len(theta), -1, theta.shape[1]).sum(axis=1)


def bridges(theta: Array, border: int) -> Array:
    """Whether anything passes between the ports before this one and the rest."""
    blocks = as_blocks(theta)
    group, place = divmod(border, blocks.shape[-1])
    matrix = abs(blocks[:, group])
    return (matrix + matrix.mT)[:, :place, place:].sum(axis=(1, 2)) > 1e-4


def for_each_part(function: Callable[[Array], Array], setting: Any) -> Any:
    """A setting of the same kind, with the function of each of its arrays."""
    return setting._make(map(function, setting)) if hasattr(setting, "_make") else function(setting)


def largest_gain(reflection: Setting) -> float:
    """The most by which the surface multiplies the amplitude of any wave that falls on it."""
    return float(passive_power(reflection).max()) ** 0.5
