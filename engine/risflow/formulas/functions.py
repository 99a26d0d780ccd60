"""What a formula can call, and its operators.

Complex values keep the precision of their port, since they are the large ones. Real values are
computed in double precision, so that a product of small gains cannot vanish.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError
from .labelled import Labelled, aligned, as_real, numbered

Axis: TypeAlias = str | int
_LARGEST_IDENTITY = 4096


def widened(array: Any) -> Any:
    """Real arrays and truth values in double precision. Plain numbers adapt to what they meet."""
    if isinstance(array, np.ndarray):
        return array if array.dtype.char in "dDF" else array.astype(float)
    return float(array) if isinstance(array, int) else array


def each(function: Callable[..., Any], prepare: Callable[[Any], Any] = widened) -> Any:
    """The function on labelled values, entry by entry."""

    def apply(*values: Labelled) -> Labelled:
        arrays, axes = aligned(*values) if values[1:] else ([values[0].array], values[0].axes)
        result = function(*map(prepare, arrays))
        return Labelled(result.item() if getattr(result, "ndim", 1) == 0 else result, axes)

    return apply


def ordered(array: Any) -> Any:
    return widened(as_real(array))


def _abs2(array: Any) -> Any:
    """NumPy's modulus is vectorised, and so quicker than squaring the two parts."""
    return np.square(np.abs(array))


def _reduced(function: Callable[..., Any], value: Labelled, axes: Sequence[Axis]) -> Labelled:
    gone = {value.position(axis) for axis in axes} if axes else set(range(len(value.axes)))
    kept = tuple(axis for position, axis in enumerate(value.axes) if position not in gone)
    return Labelled(function(value.with_frames, axis=tuple(1 + at for at in gone)), kept)


def _sum(array: Any, axis: tuple[int, ...]) -> Any:
    return np.add.reduce(array if array.dtype.kind in "fc" else widened(array), axis)


def _length(value: Labelled, axes: Sequence[Axis]) -> Labelled:
    return Labelled(list(value.sizes.values())[value.position(axes[0] if axes else 0)])


def _along(function: Callable[..., Any], value: Labelled, axes: Sequence[Axis]) -> Labelled:
    long = [axis for axis, size in value.sizes.items() if size > 1]
    if len(axes or long) > 1:
        raise InputError(f"name one of {value}.")
    if not (axes or long):
        return value
    return Labelled(function(value.array, axis=1 + value.position((axes or long)[0])), value.axes)


def _matrix_axes(value: Labelled, square: bool = False) -> tuple[str, ...]:
    sizes = list(value.sizes.values())
    if len(sizes) < 2 or (square and sizes[-1] != sizes[-2]):
        raise InputError(f"it takes a {'square ' * square}matrix, not a value with {value}.")
    return value.axes[:-2]


def _transposed(value: Labelled) -> Labelled:
    if len(value.axes) < 2:
        return value
    return Labelled(value.array.mT, (*value.axes[:-2], value.axes[-1], value.axes[-2]))


def _diagonal(value: Labelled) -> Labelled:
    if len(value.axes) == 1:
        matrix = value.array[..., None] * np.eye(value.array.shape[-1], dtype=np.float32)
        return Labelled(matrix, _distinct(value.axes * 2))
    _matrix_axes(value)
    return Labelled(np.diagonal(value.array, axis1=-2, axis2=-1), value.axes[:-1])


def _in_double(value: Labelled) -> Any:
    return value.array.astype(np.result_type(value.array, float), copy=False)


def _determinant(value: Labelled) -> Labelled:
    axes = _matrix_axes(value, square=True)
    return Labelled(np.linalg.det(_in_double(value)), axes)


def _inverse(value: Labelled) -> Labelled:
    _matrix_axes(value, square=True)
    try:
        return Labelled(np.linalg.inv(_in_double(value)), _transposed(value).axes)
    except np.linalg.LinAlgError:
        raise InputError("the matrix is singular.") from None


def _identity(size: Labelled) -> Labelled:
    if np.ndim(size.array) or size.array not in range(1, _LARGEST_IDENTITY + 1):
        raise InputError(f"it takes a whole number from 1 to {_LARGEST_IDENTITY}.")
    return Labelled(np.eye(int(size.array))[None], numbered(2))


def _distinct(axes: Sequence[str]) -> tuple[str, ...]:
    """The second of two axes with one name gets a 2, as in the rx and rx2 of H H^H."""
    names: list[str] = []
    for axis in axes:
        while axis in names:
            axis += "2"
        names.append(axis)
    return tuple(names)


def product(left: Labelled, right: Labelled) -> Labelled:
    """The matrix product: over the last axis of ``left``, and the rows of ``right``."""
    if not (left.axes and right.axes):
        raise InputError("@ takes vectors or matrices. Multiply by a number with *.")
    rows, columns = left.axes[-2:-1], right.axes[-1:] if len(right.axes) > 1 else ()
    leading = list(dict.fromkeys([*left.axes[:-2], *right.axes[:-2]]))
    first = left.arranged([*leading, *(rows or [""]), left.axes[-1]])
    second = right.arranged([*leading, right.axes[-1 - len(columns)], *(columns or [""])])
    if first.shape[-1] != second.shape[-2]:
        raise InputError(f"there is no matrix product of {left} and {right}.")
    result = widened(first) @ widened(second)
    kept = (..., slice(None) if rows else 0, slice(None) if columns else 0)
    return Labelled(result[kept], _distinct([*leading, *rows, *columns]))


def stacked(items: Sequence[Labelled]) -> Labelled:
    """A list of values, along a new first axis."""
    if not items:
        raise InputError("the list is empty.")
    arrays, axes = aligned(*items)
    padded = [a if np.ndim(a) else np.reshape(a, (1,) * (1 + len(axes))) for a in arrays]
    named = tuple(str(int(axis) + 1) if axis.isdigit() else axis for axis in axes)
    return Labelled(np.stack(np.broadcast_arrays(*padded), axis=1), ("0", *named))


def joined(values: Sequence[Labelled], axis: Axis) -> Labelled:
    """The values one after the other, along an axis that they all have."""
    axes, at = values[0].axes, 1 + values[0].position(axis)
    if any(set(value.axes) != set(axes) for value in values):
        raise InputError("the values must have the same axes.")
    arrays = [value.arranged(axes) for value in values]
    frames = np.broadcast_shapes(*(array.shape[:1] for array in arrays))
    whole = [np.broadcast_to(array, frames + array.shape[1:]) for array in arrays]
    return Labelled(np.concatenate(whole, axis=at), axes)


_AS_NUMPY = ("sqrt", "exp", "log", "log2", "log10", "log1p", "sin", "cos", "tan", "atan")
ON_ONE: dict[str, Callable[[Labelled], Labelled]] = {
    **{name: each(getattr(np, name)) for name in (*_AS_NUMPY, "abs", "real", "imag", "angle")},
    **{name: each(getattr(np, name), ordered) for name in ("floor", "ceil", "round")},
    **{name: each(getattr(np, name)) for name in ("asin", "acos", "tanh")},
    "conj": each(np.conj),
    "abs2": each(_abs2),
    "from_db": each(lambda level: np.power(10.0, level / 10)),
    "to_db": each(lambda ratio: 10 * np.log10(ratio), ordered),
    "transpose": _transposed,
    "hermitian": lambda value: each(np.conj)(_transposed(value)),
    "diag": _diagonal,
    "det": _determinant,
    "inv": _inverse,
    "eye": _identity,
}
OVER_AXES: dict[str, Callable[[Labelled, Sequence[Axis]], Labelled]] = {
    "sum": partial(_reduced, _sum),
    "mean": partial(_reduced, np.mean),
    "prod": partial(_reduced, lambda array, axis: np.prod(widened(array), axis)),
    "norm": partial(_reduced, lambda array, axis: np.sqrt(widened(_sum(_abs2(array), axis)))),
    "min": partial(_reduced, lambda array, axis: np.min(as_real(array), axis)),
    "max": partial(_reduced, lambda array, axis: np.max(as_real(array), axis)),
    "any": partial(_reduced, np.any),
    "all": partial(_reduced, np.all),
    "len": _length,
    "sort": partial(_along, lambda array, axis: np.sort(as_real(array), axis)),
    "cumsum": partial(_along, lambda array, axis: np.cumsum(widened(array), axis)),
}
"""Without an axis, most of these take all."""
AMONG_SEVERAL: dict[str, Callable[..., Labelled]] = {
    "min": each(lambda *arrays: reduce(np.minimum, arrays), ordered),
    "max": each(lambda *arrays: reduce(np.maximum, arrays), ordered),
}
where = each(np.where, lambda array: array)
