"""Small array helpers that every stage shares."""

import math
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import DTypeLike
from pydantic import Field

from risflow import Array, InputError

Level: TypeAlias = Annotated[float, Field(ge=-300, le=300)]
"""Decibels, within the range of single precision."""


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


def gram(*factors: Array) -> Array:
    """V^H V for each matrix in a stack, in double precision. Several multiply entry by entry."""
    from .._kernels.grams import multiply_by_grams

    *stack, _, size = factors[0].shape
    product = np.ones((math.prod(stack), size, size), complex)
    for factor in factors:
        matrices = factor.reshape(len(product), -1, size)
        multiply_by_grams(read_only(matrices, np.result_type(factor, np.complex64)), product)
    return product.reshape(*stack, size, size)


def complex_normal(rng: Generator, shape: tuple[int, ...], variance: float = 1.0) -> Array:
    """Draw CN(0, variance) in single precision.

    The power is exponential and the phase uniform (Box-Muller), which vectorises where the usual
    ziggurat does not. 32 bits per draw cut the tail at a probability of 2^-33.
    """
    from .._kernels.gaussian import box_muller

    noise = np.empty(math.prod(shape), np.complex64)
    draws = rng.integers(2**64, size=noise.size, dtype=np.uint64).view(np.uint32)
    box_muller(draws, np.float32(variance), noise.view(np.float32))
    return noise.reshape(shape)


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
