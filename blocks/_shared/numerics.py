"""Small array helpers that every stage shares."""

import math
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import DTypeLike
from pydantic import Field, PositiveInt

from risflow import Array, InputError

Level: TypeAlias = Annotated[float, Field(ge=-300, le=300)]
"""Decibels, within the range of single precision."""

Count: TypeAlias = Annotated[PositiveInt, Field(lt=2**63)]
"""A number of steps that a kernel can hold."""

_WIDE, _SMALL = 32, 4096
"""The least columns on the right, and the most entries on the left, for our own product."""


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


def product(left: Array, right: Array) -> Array:
    """left @ right for two stacks, and quicker where a small complex matrix meets a wide one."""
    *stack, rows, inner = left.shape
    if not (
        left.dtype == right.dtype == np.complex64
        and right.shape[:-1] == (*stack, inner)
        and right.shape[-1] >= _WIDE
        and 0 < rows * inner <= _SMALL
    ):
        return left @ right
    from .._kernels.products import multiply

    out = np.empty((*stack, rows, right.shape[-1]), left.dtype)
    left, right = (read_only(part, out.dtype).view(np.float32) for part in (left, right))
    width = right.shape[-1]
    multiply(
        left.ravel(), right.reshape(-1, inner, width), out.view(np.float32).reshape(-1, rows, width)
    )
    return out


def gram(factor: Array, other: Array | None = None) -> Array:
    """V^H V for each matrix in a stack, in double precision; times ``other``'s, entry by entry."""
    from .._kernels.grams import write_grams

    *stack, split, size = factor.shape
    if other is not None:
        other = np.broadcast_to(other, (*stack, *other.shape[-2:]))
        factor = np.concatenate([factor, other], axis=-2)
    rows = read_only(factor, np.result_type(factor, np.complex64))
    grams = np.empty((math.prod(stack), size, size), complex)
    write_grams(rows.reshape(len(grams), *rows.shape[-2:]), split, grams)
    return grams.reshape(*stack, size, size)


def complex_normal(rng: Generator, shape: tuple[int, ...], variance: float = 1.0) -> Array:
    """Draw CN(0, variance) in single precision.

    The power is exponential and the phase uniform (Box-Muller), which vectorises where the usual
    ziggurat does not. 32 bits per draw cut the tail at a probability of 2^-33.
    """
    from .._kernels.gaussian import box_muller, sfc64

    noise = np.empty(math.prod(shape), np.complex64)
    if type(source := rng.bit_generator) is np.random.SFC64:
        words = np.empty(noise.size, np.uint64)
        with source.lock:
            state = source.state
            sfc64(state["state"]["state"], words, np.uint64(1))
            source.state = state
    else:
        words = rng.integers(2**64, size=noise.size, dtype=np.uint64)
    box_muller(words.view(np.uint32), np.float32(variance), noise.view(np.float32))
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
