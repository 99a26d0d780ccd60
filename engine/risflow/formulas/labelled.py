"""Arrays whose axes have names, and how two of them line up."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, unknown

_ROUNDING = 1e-4
"""The share of a real number that single precision may leave as an imaginary part."""


class Labelled(NamedTuple):
    """A number, or an array with the frame axis first. ``axes`` names the others.

    An axis without a name has its position instead, as a digit.
    """

    array: Any
    axes: tuple[str, ...] = ()

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.axes, self.array.shape[1:], strict=True)) if self.axes else {}

    @property
    def with_frames(self) -> Any:
        """The array, where a plain number counts as one frame."""
        return self.array if isinstance(self.array, np.ndarray) else np.reshape(self.array, 1)

    def position(self, axis: str | int) -> int:
        """Of an axis that is given by its name or its number, without the frame axis."""
        if isinstance(axis, int) and -len(self.axes) <= axis < len(self.axes):
            return axis % len(self.axes)
        if isinstance(axis, str) and axis in self.axes:
            return self.axes.index(axis)
        problem = (
            unknown("axis", axis, ()) if isinstance(axis, str) else f"there is no axis {axis}."
        )
        raise InputError(f"{problem} It has {self}.")

    def arranged(self, axes: Sequence[str]) -> Any:
        """The array with these axes. Those that it lacks, and its others, have length 1."""
        if self.axes == tuple(axes):
            return self.array
        sizes, array = self.sizes, self.with_frames
        order = sorted(self.axes, key=lambda axis: axes.index(axis) if axis in axes else -1)
        moved = array.transpose(0, *(self.axes.index(axis) + 1 for axis in order))
        return moved.reshape(len(array), *(sizes.get(axis, 1) for axis in axes))

    def __str__(self) -> str:
        listed = ", ".join(f"{axis} ({size})" for axis, size in self.sizes.items())
        return f"the ax{'e' if len(self.axes) > 1 else 'i'}s {listed}" if listed else "no axes"


def numbered(rank: int) -> tuple[str, ...]:
    return tuple(map(str, range(rank)))


def names_for(pattern: str, rank: int) -> tuple[str, ...]:
    """The axes of a pattern such as "[subcarrier] rx tx", or numbers if it has not so many."""
    names = pattern.split()
    if len(names) > rank:
        names = [name for name in names if not name.startswith("[")]
    names = [name.strip("[]") for name in names]
    fits = len(set(names)) == len(names) == rank and all(name.isalnum() for name in names)
    return tuple(names) if fits else numbered(rank)


def aligned(*values: Labelled) -> tuple[list[Any], tuple[str, ...]]:
    """Arrays that broadcast against each other, and the axes that they then have."""
    layouts = {(v.axes, v.array.shape[1:]) for v in values if isinstance(v.array, np.ndarray)}
    if len(layouts) < 2:
        return [value.array for value in values], layouts.pop()[0] if layouts else ()
    sizes: dict[str, int] = {}
    renamed = list(values)
    for index in sorted(range(len(values)), key=lambda index: _precedence(values[index])):
        renamed[index] = _in_terms_of(sizes, values[index])
        sizes |= {a: n for a, n in renamed[index].sizes.items() if sizes.get(a, 1) == 1}
    axes = tuple(sizes)
    return [v.arranged(axes) if isinstance(v.array, np.ndarray) else v.array for v in renamed], axes


def _precedence(value: Labelled) -> tuple[bool, int]:
    return all(axis.isdigit() for axis in value.axes), -len(value.axes)


def _in_terms_of(sizes: dict[str, int], value: Labelled) -> Labelled:
    """Give a value's axes the names of those in ``sizes`` with which they line up."""
    own = value.sizes
    names = dict(zip(own, own, strict=True))
    if sizes and all(axis.isdigit() for axis in own):
        # A list takes the first axis of its length, and a matrix the last two.
        fitting = [axis for axis, size in sizes.items() if [size] == list(own.values())]
        names |= zip(reversed(own), fitting[:1] or [*sizes][::-1], strict=False)
    elif _long(own) == _long(sizes) and len(_long(own)) == 1:
        names |= zip(_long_axes(own), _long_axes(sizes), strict=True)
    if len(set(names.values())) < len(names):
        names = dict(zip(own, own, strict=True))
    own = {names[axis]: size for axis, size in own.items()}
    clash = any(1 < sizes.get(axis, 1) != size > 1 for axis, size in own.items())
    ours, theirs = set(_long_axes(own)), set(_long_axes(sizes))
    if clash or (ours - theirs and theirs - ours):
        other = Labelled(np.empty((0, *sizes.values())), tuple(sizes))
        raise InputError(
            f"{other} do not line up with {value}. Sum or index one of them first, or take the "
            "matrix product with @."
        )
    return Labelled(value.array, tuple(own))


def _long_axes(sizes: dict[str, int]) -> list[str]:
    return [axis for axis, size in sizes.items() if size > 1]


def _long(sizes: dict[str, int]) -> list[int]:
    return [size for size in sizes.values() if size > 1]


def as_real(array: Any) -> Any:
    """Without an imaginary part that is only rounding, as that of a Hermitian determinant."""
    if not np.iscomplexobj(array):
        return array
    size = np.abs(array)
    if np.size(array) and np.any(np.abs(array.imag) > _ROUNDING * np.maximum(size, size.mean())):
        raise InputError("the value is complex. Take its abs, abs2 or real.")
    return array.real
