"""Match the axes that a user names with those of a stored array."""

import math
import re
from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError
from risflow.toolkit import unknown

from .._files.arrays import ARRAY_BYTES
from .._files.parts import PAIRS, combined
from .._files.variables import Found
from .._shared.notices import log

_RAY_TRACER = {"frame": 0, "rx": 2, "tx": 4}
"""Their places in the layout: frame, receiver, its antenna, transmitter, its antenna, and more."""
_MOST_READINGS = 10_000
_OF_PARTS = {"_".join(pair): pair for pair in PAIRS}
"""Axes of length 2 that hold the parts of complex numbers."""
_JOINED = ("frame", "element")
"""These may lie along several axes."""


class Axis(NamedTuple):
    name: str
    pick: int | range | None = None


def arranged(
    found: Found, written: str | Sequence[str] | None, order: Sequence[str]
) -> tuple[Array, bool]:
    """The array with its axes in ``order``, and whether it has frames.

    An axis that it lacks has length 1, but for subcarriers, which are then left out.
    """
    array, label = found.array, found.label
    if not array.size:
        raise InputError(f"{label} is empty.")
    axes, known = _named_axes(parse_axes(written), tuple(found.axes)), [*order, *_OF_PARTS]
    if "subcarrier" in order and "subcarrier" not in dict(axes):
        many = (name for name, listed in found.axes.items() if len(listed) > 1)
        frequencies = [Axis(name) for name in many if name.startswith("freq")][:1]
        axes = [Axis("subcarrier") if axis in frequencies else axis for axis in axes]
    used = [axis.name if axis.name in order else "_" for axis in axes]
    array = place_listed(array, used, list(found.axes.values()), label)
    array = fit_rank(array, axes, known, found.trimmed, label)
    array, names = take_picks(array, axes, known, label)
    array, names = _with_parts_joined(array, names, label)
    with np.errstate(over="ignore"):
        array = array.astype(np.complex64)
    if not np.isfinite(array).all():
        raise InputError(f"{label} holds NaN or infinity.")
    wanted = [axis for axis in order if axis in names or axis != "subcarrier"]
    places = [[at for at, name in enumerate(names) if name == axis] for axis in wanted]
    shape = [math.prod(array.shape[at] for at in each) for each in places]
    array = array.transpose([at for each in places for at in each]).reshape(shape)
    return np.ascontiguousarray(array), "frame" in names


def _named_axes(axes: list[Axis], header: tuple[str, ...]) -> list[Axis]:
    """A table's header names the axes and fixes their order, unless ``axes`` renames them."""
    by_name = {axis.name: axis for axis in axes}
    if header and set(by_name) <= set(header) and len(by_name) == len(axes):
        return [by_name.get(name, Axis(name)) for name in header]
    pairs = zip(axes, header, strict=False)
    if moved := [a.name for a, own in pairs if own != a.name in header and a.name not in _JOINED]:
        raise InputError(f'axes: "{moved[0]}" is out of place; the columns are {" ".join(header)}.')
    return axes


def _with_parts_joined(array: Array, names: list[str], label: str) -> tuple[Array, list[str]]:
    for name in [name for name in names if name in _OF_PARTS]:
        parts = np.moveaxis(array, names.index(name), 0)
        if len(parts) != 2:
            raise InputError(f"axes: {name} should have length 2, but has {len(parts)} in {label}.")
        array = combined(dict(zip(_OF_PARTS[name], parts, strict=True)))
        names = [other for other in names if other != name]
    return array, names


def parse_axes(written: str | Sequence[str] | None) -> list[Axis]:
    """From "frame rx tx=2:6 time=0", or a list of those words."""
    text = written if isinstance(written, str) else " ".join(written or ())
    axes = []
    for word in re.sub(r"\s*=\s*", "=", text).replace(",", " ").split():
        if not (match := re.fullmatch(r"(\w+)(?:=(-?[0-9]{1,9})(?::([0-9]{1,9}))?)?", word)):
            raise InputError(
                f'axes: expected a name, or a name and an index as in time=0, not "{word}".'
            )
        name, first, end = match.groups()
        pick = None if first is None else range(int(first), int(end)) if end else int(first)
        axes.append(Axis(name, pick))
    return axes


def fit_rank(
    array: Array, axes: list[Axis], used: Sequence[str], trimmed: bool, label: str
) -> Array:
    """The array with one axis for each name. Only axes of length 1 come or go."""
    shape, count = array.shape, len(axes)
    if array.ndim <= count and (trimmed or array.ndim == count):
        return array.reshape(shape + (1,) * (count - array.ndim))
    if array.ndim > count and set(shape[count:]) == {1} and 1 not in shape[:count]:
        return array.reshape(shape[:count])
    names = [axis.name for axis in axes]
    names_all = any(axis.pick is not None or axis.name not in used for axis in axes)
    sizes = None if names_all else _without_unit_axes(shape, names)
    if sizes is None:
        usual = " ".join(name for name in used if name not in _OF_PARTS)
        raise InputError(
            f'{label} has shape {shape}, but "axes" names {count}. Name each axis in order, from: '
            f"{usual}. Give any other a name and the index to take, as in time=0."
        )
    is_vector = array.ndim == 2 and trimmed  # MATLAB has only rows and columns.
    if sizes != shape[:count] and not is_vector:
        reading = ", ".join(f"{size} {name}" for size, name in zip(sizes, names, strict=True))
        log.warning(
            '%s has shape %s, but "axes" names only %d. It is taken as %s, which is wrong if one '
            "of those has length 1. Name every axis, as in: frame _ rx _ tx time=0.",
            *(label, shape, count, reading),
        )
    return array.reshape(sizes)


def _without_unit_axes(shape: tuple[int, ...], names: list[str]) -> tuple[int, ...] | None:
    """The sizes of the named axes, if dropping axes of length 1 can give only one answer."""
    needed = {place for place, size in enumerate(shape) if size != 1}
    choices = islice(combinations(range(len(shape)), len(names)), _MOST_READINGS)
    readings = {tuple(shape[p] for p in places) for places in choices if needed <= set(places)}
    if len(readings) == 1:
        return readings.pop()
    if len(shape) > 5 and names == list(_RAY_TRACER) and needed <= set(_RAY_TRACER.values()):
        return tuple(shape[place] for place in _RAY_TRACER.values())
    return None


def place_listed(array: Array, names: list[str], indices: list[Array], label: str) -> Array:
    """Put each tap of a list at its delay. ``indices`` holds those listed along each axis."""
    by_name = dict(zip(names, indices, strict=False))
    steps = np.diff(by_name.get("subcarrier", []))
    if steps.size and steps.max() > 1.5 * steps.min():
        log.warning("%s lists unevenly spaced subcarriers, which are put side by side.", label)
    if (taps := by_name.get("tap")) is None:
        return array
    for tap in taps[(taps % 1 != 0) | (taps < 0)][:1]:
        raise InputError(
            f"{label} lists the tap {tap:g}, but a tap is a delay of 0 or more whole samples. "
            "Sample the impulse response at the signal's rate first."
        )
    origin = int(min(listed[0] for listed in indices) == 1)
    length = int(taps[-1]) + 1 - origin
    if array.nbytes // len(taps) * length > ARRAY_BYTES:
        raise InputError(f"{label} lists the tap {taps[-1]:g}: too long a delay, in samples.")
    if taps[0] > origin or (origin and len(indices) == 1):
        log.warning(
            "%s is taken to count from %d, so its first tap, %d, has the delay %d. To have it "
            "count from 0 for certain, list a tap 0, if need be as zeros.",
            *(label, origin, taps[0], taps[0] - origin),
        )
    axis = names.index("tap")
    filled = np.zeros((*array.shape[:axis], length, *array.shape[axis + 1 :]), array.dtype)
    np.moveaxis(filled, axis, 0)[taps.astype(int) - origin] = np.moveaxis(array, axis, 0)
    return filled


def take_picks(
    array: Array, axes: list[Axis], used: Sequence[str], label: str
) -> tuple[Array, list[str]]:
    """The array without the axes that are picked from or not used, and the names of the rest."""
    index: list[int | slice] = []
    kept: list[str] = []
    for (name, pick), size in zip(axes, array.shape, strict=True):
        if isinstance(pick, range) and not 0 <= pick.start < pick.stop <= size:
            asked = f"{name}={pick.start}:{pick.stop}"
            raise InputError(f"axes: {asked}, but {label} has the range 0:{size}.")
        if not isinstance(pick, int) and name in used:
            if name in kept and name not in _JOINED:
                raise InputError(f'axes: "{name}" is listed twice.')
            kept.append(name)
            index.append(slice(pick.start, pick.stop) if pick else slice(None))
        elif isinstance(pick, range) or (pick is None and size != 1):
            advice = f"It has length {size} in {label}; to take one index of it, write {name}=0."
            advice += " If it holds draws too, name it frame as well." * ("frame" in dict(axes))
            raise InputError(f"axes: {unknown('axis', name, used)} {advice}")
        elif pick is not None and not -size <= pick < size:
            raise InputError(f"axes: {name}={pick}, but {label} has the indices 0 to {size - 1}.")
        else:
            index.append(pick or 0)
    return array[(*index, ...)], kept
