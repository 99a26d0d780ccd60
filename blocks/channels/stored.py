"""Channels that were made elsewhere, such as by a ray tracer."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np

from risflow import Array, Block, Channel, FrameNumbers, InputError, Taps
from risflow.errors import unknown


@dataclass(frozen=True, kw_only=True)
class _Stored(Block):
    file: Path
    variable: str | None = None
    axes: str | list[str] | None = None
    conjugate: bool = False

    _ORDER: ClassVar[tuple[str, ...]]

    def check(self) -> None:
        self.draws  # noqa: B018  Read now, so that faults show early and workers need no file.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.shape[1:]

    @cached_property
    def draws(self) -> Array:
        """The file's channels, with the axes in the library's order."""
        name, array = self._variable()
        label = f"{self.file.name}: {name or 'its array'}"
        listed = self.axes.replace(",", " ").split() if isinstance(self.axes, str) else self.axes
        names = list(listed or [])
        for axis in names:
            if axis not in self._ORDER:
                raise InputError(f"axes: {unknown('axis', axis, self._ORDER)}")
            if names.count(axis) > 1:
                raise InputError(f'axes: "{axis}" is listed twice.')
        shape = array.shape
        if array.ndim > len(names):
            array = array.squeeze()  # MATLAB has no vectors, and ray tracers keep unit axes.
        if array.ndim != len(names):
            raise InputError(
                f'{label} has shape {shape}, but "axes" names {len(names)}. List them in order, '
                f"from: {' '.join(self._ORDER)}. An axis that is left out has length 1."
            )
        with np.errstate(over="ignore"):
            array = array.astype(np.complex64)
        if not array.size or not np.isfinite(array).all():
            raise InputError(f"{label} {'holds NaN or infinity' if array.size else 'is empty'}.")
        order = [axis for axis in self._ORDER if axis in names or axis != "subcarrier"]
        names += [axis for axis in order if axis not in names]
        array = array.reshape(array.shape + (1,) * (len(names) - array.ndim))
        array = array.transpose([names.index(axis) for axis in order])
        return np.ascontiguousarray(array.conj() if self.conjugate else array)

    def _variable(self) -> tuple[str, Array]:
        from .._files.arrays import read_arrays

        arrays = {k: v for k, v in read_arrays(self.file).items() if isinstance(v, np.ndarray)}
        if self.variable is None and len(arrays) == 1:
            return arrays.popitem()
        if self.variable in arrays:
            return self.variable, arrays[self.variable]
        found = ", ".join(f"{name} {array.shape}" for name, array in list(arrays.items())[:20])
        problem = f'has no numeric array "{self.variable}"' if self.variable else "needs a variable"
        raise InputError(f"{self.file.name} {problem}. It holds: {found or 'no dense array'}.")


@dataclass(frozen=True, kw_only=True)
class ChannelFile(_Stored):
    """Read channel matrices, flat or per subcarrier, from an .npz, .npy or .mat file (v7.3 too).

    ``variable`` names the array, or a struct's field as ``a.b``. ``axes`` lists its axes in the
    order that NumPy or MATLAB shows them, from ``frame``, ``subcarrier``, ``rx`` and ``tx``, as in
    ``rx tx frame``. An axis that is left out has length 1. ``conjugate`` suits files that store
    h for a model y = h^H x.

    Frame i gets the file's channel i, starting over at its end, so several links from one file
    stay together. Nothing is normalised.
    """

    _ORDER = ("frame", "subcarrier", "rx", "tx")

    def process(self, numbers: FrameNumbers) -> Annotated[Channel, "*shape"]:
        return self.draws[numbers % len(self.draws)]


@dataclass(frozen=True, kw_only=True)
class TapsFile(_Stored):
    """Read sample-spaced impulse responses from a file, as ``ChannelFile`` reads matrices.

    Its ``axes`` are chosen from ``frame``, ``tap``, ``rx`` and ``tx``.
    """

    _ORDER = ("frame", "tap", "rx", "tx")

    def process(self, numbers: FrameNumbers) -> Annotated[Taps, "*shape"]:
        return self.draws[numbers % len(self.draws)]
