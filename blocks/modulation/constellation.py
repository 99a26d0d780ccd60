"""Labelled sets of points."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from risflow import Array, InputError, Parsed

from .._shared.numerics import abs2

_MOST_BITS = 12
_FORMS = '"bpsk", "qpsk", "psk8", "pam4", "qam16", "cross32", a list of points, or a CommPy modem'


class Component(NamedTuple):
    """A part of a symbol that depends on some of its bits only, such as one axis of a grid.

    ``levels`` is indexed by the bits at ``positions``, and is real unless ``part`` is "both".
    """

    part: str
    positions: tuple[int, ...]
    levels: Array


@dataclass(frozen=True, eq=False, repr=False)
class Constellation(Parsed):
    """Points of unit mean energy: "bpsk", "qpsk", "psk8", "pam4", "qam16", a list, a CommPy modem.

    ``points[i]`` carries the binary digits of i, highest first; ``bits`` is their number. Named
    constellations have Gray labels. QAM follows 3GPP TS 38.211, 5.1: the bits alternate between
    the real and the imaginary axis, and a leading 0 means positive. An odd number of bits gives
    a rectangle, so "qam512" is a 32 x 16 grid. "cross32", "cross128" and "cross512" need 1.1 dB
    less, with labels that are nearly Gray. Listed points keep their order and are scaled to
    unit mean energy; in a graph file, write a complex one as ``"1+1j"``.

    >>> Constellation.parse("qam512").bits
    9
    >>> Constellation.parse([3, -3]).points
    array([ 1.+0.j, -1.+0.j])
    """

    points: Array
    name: str = ""

    @classmethod
    def parse(cls, value: Any) -> Self:
        if isinstance(value, Constellation):
            return cls(value.points, value.name)
        if isinstance(value, str):
            return cls(_unit_energy(_named(value)), value.lower())
        return cls(cls._scaled(_listed(getattr(value, "constellation", value))))

    @staticmethod
    def _scaled(points: Array) -> Array:
        return _unit_energy(points)

    @property
    def bits(self) -> int:
        """Bits per symbol."""
        return len(self.points).bit_length() - 1

    @property
    def is_real(self) -> bool:
        return not self.points.imag.any()

    @cached_property
    def components(self) -> tuple[Component, ...]:
        """The real and the imaginary axis if each has bits of its own, else the whole symbol."""
        table = self.points.reshape((2,) * self.bits)
        found = [_component(part, getattr(table, part)) for part in ("real", "imag")]
        if sorted(found[0].positions + found[1].positions) == list(range(self.bits)):
            return tuple(part for part in found if part.levels.any())
        return (Component("both", tuple(range(self.bits)), self.points),)

    @cached_property
    def amplitude(self) -> float | None:
        """The a of BPSK (+-a) or QPSK (+-a +-ja) with the usual labels, which have closed forms."""
        size = float(self.points[0].real)
        pattern = {1: [1, -1], 2: [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]}.get(self.bits)
        return size if pattern and np.array_equal(self.points, size * np.array(pattern)) else None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constellation) and np.array_equal(self.points, other.points)

    def __hash__(self) -> int:
        return hash(tuple(self.points))

    def __repr__(self) -> str:
        return repr(self.name or self.points.round(4).tolist())


class Alphabet(Constellation):
    """The values of a discrete unknown: a constellation's name, or a list that is not rescaled.

    >>> Alphabet.parse([0, 1]).points.real
    array([0., 1.])
    """

    @staticmethod
    def _scaled(points: Array) -> Array:
        return points


def _component(part: str, table: Array) -> Component:
    """The bits on which a table with one axis per bit depends, and its values along them."""
    used = tuple(bit for bit in range(table.ndim) if np.diff(table, axis=bit).any())
    levels = table[tuple(slice(None) if bit in used else 0 for bit in range(table.ndim))]
    return Component(part, used, np.ravel(levels))


def _unit_energy(points: Array) -> Array:
    points = points / np.abs(points).max()
    return points / np.sqrt(abs2(points).mean())


def _gray_levels(digits: Array) -> Array:
    """The odd integer that each row of bits selects on one axis."""
    level = np.zeros(len(digits))
    for depth, column in enumerate(digits.T[::-1]):
        level = (1 - 2 * column) * (2**depth - level)
    return level


def _folded(rectangle: Array) -> Array:
    """Move the outer columns of a 2 : 1 grid above and below it.

    Each half of a column moves as one piece, so most neighbours still differ in one bit.
    """
    x, y = abs(rectangle.real), abs(rectangle.imag)
    arm = (y.max() + 1) / 2
    moved = np.where(y > arm, x - 2 * arm + 1j * (4 * arm - y), 4 * arm - x + 1j * (y + 2 * arm))
    moved = np.sign(rectangle.real) * moved.real + 1j * np.sign(rectangle.imag) * moved.imag
    return np.where(x > 3 * arm, moved, rectangle)


def _named(name: str) -> Array:
    text = {"bpsk": "pam2", "qpsk": "qam4"}.get(name.lower(), name.lower())
    if swapped := re.fullmatch(r"(\d{1,9})-?(psk|pam|qam|cross)", text):
        raise InputError(f'unknown constellation "{name}". Write "{swapped[2]}{swapped[1]}".')
    if not (match := re.fullmatch(r"(psk|pam|qam|cross)(\d{1,9})", text)):
        raise InputError(f'unknown constellation "{name:.40}". Give {_FORMS}.')
    family, size = match[1], int(match[2])
    bits, index = _bits_of(size), np.arange(size)
    digits = index[:, None] >> np.arange(bits)[::-1] & 1
    if family == "pam":
        return _gray_levels(digits) + 0j
    grid = _gray_levels(digits[:, ::2]) + 1j * _gray_levels(digits[:, 1::2])
    if family == "cross":
        if bits < 5 or bits % 2 == 0:
            raise InputError(f"a cross has 32, 128, 512 or 2048 points, not {size}.")
        return _folded(grid)
    if family == "qam" or size <= 4:
        return grid
    points = np.empty(size, complex)
    points[index ^ index >> 1] = np.exp(2j * np.pi * index / size)
    return points


def _listed(value: Any) -> Array:
    try:
        points = np.array([complex(p.replace(" ", "") if isinstance(p, str) else p) for p in value])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"expected {_FORMS}, not {value!r:.60}.") from None
    _bits_of(len(points))
    if not np.isfinite(points).all() or len(np.unique(points)) < len(points):
        raise InputError("the points of a constellation must be finite and all different.")
    return points


def _bits_of(size: int) -> int:
    if not 2 <= size <= 2**_MOST_BITS or size & (size - 1):
        raise InputError(f"a constellation has 2, 4, 8, ... or {2**_MOST_BITS} points, not {size}.")
    return size.bit_length() - 1
