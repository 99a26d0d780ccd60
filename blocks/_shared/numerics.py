"""Small array helpers that every stage shares."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import DTypeLike
from pydantic import Field, PositiveInt

from risflow import Array, InputError

from .._kernels.switch import with_kernel

Level: TypeAlias = Annotated[float, Field(ge=-300, le=300)]
"""Decibels, within the range of single precision."""

Count: TypeAlias = Annotated[PositiveInt, Field(lt=2**63)]
"""A number of steps that a kernel can hold."""


def from_db(level_db: Any) -> Any:
    """A power ratio from decibels."""
    return 10.0 ** (level_db / 10)


def to_db(ratio: Any) -> Any:
    """Decibels from a power ratio."""
    return 10 * np.log10(ratio)


def hermitian(matrices: Array) -> Array:
    """The conjugate transpose of each matrix in a stack."""
    return matrices.conj().swapaxes(-1, -2)


def abs2(values: Array) -> Array:
    """The squared modulus, without the square root of ``abs``."""
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def nearest_level(angles: Array, bits: int) -> Array:
    """The nearest multiples of 2 pi / 2^bits."""
    step = 2 * np.pi / 2**bits
    return step * np.round(angles / step)


def on_sphere(point: Array) -> tuple[Array, Callable[[Array], Array]]:
    """A point scaled to length 1 along its last axis, and the chain rule through that."""
    length = np.linalg.norm(point, axis=-1, keepdims=True)
    unit = point / length
    return unit, lambda gradient: (gradient - np.vecdot(gradient, unit)[..., None] * unit) / length


def smaller_gram(matrix: Array) -> Array:
    """Of M^H M and M M^H, the smaller. They have the same eigenvalues but for zeros."""
    is_wide = matrix.shape[-2] < matrix.shape[-1]
    return matrix @ hermitian(matrix) if is_wide else hermitian(matrix) @ matrix


def log_det_of_one_plus(gram: Array) -> Array:
    """log det(I + G). Where the sum would round G away, it comes from the eigenvalues of G."""
    nats = np.linalg.slogdet(np.eye(gram.shape[-1]) + gram).logabsdet
    if (is_weak := nats < 1e-5).any():
        nats[is_weak] = np.log1p(np.linalg.eigvalsh(gram[is_weak])).sum(axis=-1)
    return nats


@with_kernel("._grams")
def gram(factor: Array, other: Array | None = None) -> Array:
    """V^H V for each matrix in a stack, in double precision; times ``other``'s, entry by entry."""
    factor = factor.astype(complex, copy=False)
    squared = hermitian(factor) @ factor
    return squared if other is None else squared * gram(other)


def whitener(covariance: Array) -> Array:
    """L^-1, which makes noise of the covariance L L^H white and of power 1."""
    try:
        return np.linalg.inv(np.linalg.cholesky(covariance.astype(complex, copy=False)))
    except np.linalg.LinAlgError:
        raise InputError("the noise covariance is not positive definite.") from None


def complex_normal(rng: Generator, shape: tuple[int, ...], variance: float = 1.0) -> Array:
    """Draw CN(0, variance) in single precision."""
    words = rng.integers(2**64, size=math.prod(shape), dtype=np.uint64)
    return box_muller(words.view(np.uint32), variance).reshape(shape)


@with_kernel("._gaussian")
def box_muller(draws: Array, variance: float) -> Array:
    """The first half of these 32-bit numbers gives exponential powers, and the second phases.

    That vectorises where the usual ziggurat does not. It cuts the tail at a probability of 2^-33.
    """
    radii, phases = draws.reshape(2, len(draws) // 2)
    power = -variance * np.log((radii + 0.5) / 2**32)
    return (np.sqrt(power) * np.exp(2j * np.pi * phases / 2**32)).astype(np.complex64)


def read_only(values: Array, dtype: DTypeLike) -> Array:
    """Numba would compile the kernel anew for each mix of read-only and writable arrays."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def known(size: int | None, name: str) -> int:
    """A size that a graph infers from the next block, but that a direct call must give."""
    if size is None:
        raise InputError(f'Give "{name}": no connected block determines it.')
    return size
