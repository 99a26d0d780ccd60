"""Operations on a wire's value, which is an array or a named tuple of arrays, frames first."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.parts import extras
from ..core.ports import Array

Value: TypeAlias = Any
"""An array, a named tuple of arrays, or ``None``. Which one, only the graph's wiring knows."""


class Piece(NamedTuple):
    """The value of some frames, and their positions in the batch."""

    positions: Array
    value: Value


def arrays(value: Value) -> Iterator[Array]:
    if isinstance(value, tuple):
        for part in (*value, *extras(value).values()):
            yield from arrays(part)
    elif value is not None:
        yield value


def apply(function: Callable[..., Array], *values: Value) -> Value:
    """Call ``function`` on the corresponding arrays of values that have the same structure."""
    first = values[0]
    if isinstance(first, tuple):
        parts = [apply(function, *group) for group in zip(*values, strict=True)]
        whole = type(first)(*parts) if hasattr(first, "_fields") else tuple(parts)
        for name in extras(first):
            extras(whole)[name] = apply(function, *(extras(value)[name] for value in values))
        return whole
    return None if first is None else function(*values)


def take(value: Value, frames: Array | slice) -> Value:
    return apply(lambda array: array[frames], value)


def concatenate(parts: Sequence[Value]) -> Value:
    return apply(lambda *arrays: np.concatenate(arrays), *parts)


def _empty_like_all(parts: Sequence[Array], leading: tuple[int, ...]) -> Array:
    shape = np.broadcast_shapes(*{part.shape[1:] for part in parts})
    return np.empty(leading + shape, np.result_type(*{part.dtype for part in parts}))


def gather(pieces: Sequence[Piece], frames: int) -> Value:
    """Put together the values of groups of frames."""

    def join(*parts: Array) -> Array:
        whole = _empty_like_all(parts, (frames,))
        for (positions, _), part in zip(pieces, parts, strict=True):
            whole[positions] = part
        return whole

    return pieces[0][1] if len(pieces) == 1 else apply(join, *(value for _, value in pieces))


def stack_iterations(pieces: Sequence[Piece], frames: int, iterations: int) -> Value:
    """One value per iteration, along a second axis. A finished frame holds its last value."""

    def join(*parts: Array) -> Array:
        whole = _empty_like_all(parts, (frames, iterations))
        for index, ((positions, _), part) in enumerate(zip(pieces, parts, strict=True)):
            if len(positions) < frames:
                whole[:, index] = whole[:, index - 1]
            whole[positions, index] = part
        whole[:, len(parts) :] = whole[:, len(parts) - 1, None]
        return whole

    return apply(join, *(value for _, value in pieces))


def has_finite_energy(value: Value) -> bool:
    """Whether the energy is finite, which rules out NaN in one pass, far quicker than ``isnan``."""
    if isinstance(value, tuple):
        return all(map(has_finite_energy, arrays(value)))
    if value is None or value.dtype.kind not in "fc":
        return True
    flat = value.ravel("K")
    flat = flat.view(flat.real.dtype)
    return bool(np.vdot(flat, flat) < math.inf)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def detached(array: Array) -> Array:
    """A copy, unless nobody can write to the array."""
    return array.copy("K") if isinstance(array, np.ndarray) and array.flags.writeable else array
