"""Channels that were made elsewhere, such as by a ray tracer."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np

from risflow import Array, Block, Channel, FrameNumbers, InputError, Site, Taps

from .._shared.notices import log
from .._shared.short_forms import Short
from ._axes import Axis, fit_rank, parse_axes, place_listed, take_picks

if TYPE_CHECKING:
    from .._files.arrays import Arrays


@dataclass(frozen=True, kw_only=True)
class _Stored(Block):
    file: Short[Path]
    variable: str | None = None
    axes: str | list[str] | None = None
    conjugate: bool = False

    _ORDER: ClassVar[tuple[str, ...]]

    def check(self) -> None:
        self.draws  # noqa: B018  Read now, so that faults show early and workers need no file.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.shape[1:]

    @property
    def draws(self) -> Array:
        """The file's channels, with the axes in the library's order."""
        return self._contents[0]

    def stored_frames(self) -> int:
        return len(self.draws)

    @cached_property
    def _contents(self) -> tuple[Array, bool]:
        """The draws, and whether the file has a frame axis."""
        from .._files.arrays import read_arrays

        arrays = read_arrays(self.file)
        name, array = self._variable(arrays)
        label = f"{self.file.name}: {name}" if name else self.file.name
        if not array.size:
            raise InputError(f"{label} is empty.")
        for doubt in arrays.doubts:
            log.warning("%s %s", label, doubt)
        axes = self._named_axes(tuple(arrays.axes))
        used = [axis.name if axis.name in self._ORDER else "_" for axis in axes]
        array = place_listed(array, used, list(arrays.axes.values()), label)
        array = fit_rank(array, axes, self._ORDER, arrays.trimmed, label)
        array, names = take_picks(array, axes, self._ORDER, label)
        with np.errstate(over="ignore"):
            array = array.astype(np.complex64)
        if not np.isfinite(array).all():
            raise InputError(f"{label} holds NaN or infinity.")
        order = [axis for axis in self._ORDER if axis in names or axis != "subcarrier"]
        padded = names + [axis for axis in order if axis not in names]
        array = array.reshape(array.shape + (1,) * (len(padded) - array.ndim))
        array = array.transpose([padded.index(axis) for axis in order])
        return np.ascontiguousarray(array.conj() if self.conjugate else array), "frame" in names

    def _named_axes(self, header: tuple[str, ...]) -> list[Axis]:
        """A table's header names the axes and fixes their order, unless ``axes`` renames them."""
        axes = parse_axes(self.axes)
        by_name = {axis.name: axis for axis in axes}
        if header and set(by_name) <= set(header):
            return [by_name.get(name, Axis(name)) for name in header]
        if moved := [
            a.name for a, own in zip(axes, header, strict=False) if own != a.name in header
        ]:
            raise InputError(
                f'axes: "{moved[0]}" is out of place; the columns are {" ".join(header)}.'
            )
        return axes

    def _variable(self, arrays: "Arrays") -> tuple[str, Array]:
        dense = [name for name, array in arrays.items() if isinstance(array, np.ndarray)]
        name = self.variable
        if name is None and len(choices := arrays.foremost(dense)) == 1:
            name = choices[0]
        elif name == self.file.stem and "" in arrays:
            name = ""
        if name is not None and isinstance(array := arrays.find(name), np.ndarray):
            return name, array
        problem = f'has no numeric array "{name}"' if name else "needs a variable"
        advice = " In links_file, direct=null leaves the direct link out." * (name == "H")
        raise InputError(f"{self.file.name} {problem}. It holds: {arrays.listing()}.{advice}")

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        """Warn if the channels that a graph reads do not pair up. One without frames is fixed."""
        stored = {other.name: other.block for other in graph if isinstance(other.block, _Stored)}
        counts = {name: len(block.draws) for name, block in stored.items() if block._contents[1]}
        if len(set(counts.values())) > 1:
            log.warning(
                "The stored channels have unequal numbers of draws: %s. Each starts over at its "
                "own end, so draws meet that were not made together. For a channel that is fixed, "
                'leave "frame" out of its axes.',
                ", ".join(f"{count} in {name}" for name, count in counts.items()),
            )
        return {}


@dataclass(frozen=True, kw_only=True)
class ChannelFile(_Stored):
    """Read channel matrices, flat or per subcarrier, from a NumPy, MATLAB, HDF5 or CSV file.

    ``variable`` names the array, or a struct's field as ``a.b``; cells and struct arrays add
    leading axes. ``axes`` lists every axis in the order that NumPy or MATLAB shows them, from
    ``frame``, ``subcarrier``, ``rx`` and ``tx``, as in ``rx tx frame``. Any other axis takes a name
    of your choice and, unless its length is 1, the index to use: ``frame _ rx _ tx time=0``.
    ``conjugate`` suits files that store h for a model y = h^H x.

    Frame i gets the file's channel i, starting over at its end, so several links from one file
    stay together. Nothing is normalised.
    """

    _ORDER = ("frame", "subcarrier", "rx", "tx")

    def process(self, numbers: FrameNumbers) -> Annotated[Channel, "*shape"]:
        return self.draws[numbers % len(self.draws)]


@dataclass(frozen=True, kw_only=True)
class TapsFile(_Stored):
    """Read sample-spaced impulse responses from a file, as ``ChannelFile`` reads matrices.

    Its ``axes`` are chosen from ``frame``, ``tap``, ``rx`` and ``tx``. In a CSV list, a tap's
    number is its delay in samples, and the taps between those listed are zero.
    """

    _ORDER = ("frame", "tap", "rx", "tx")

    def process(self, numbers: FrameNumbers) -> Annotated[Taps, "*shape"]:
        return self.draws[numbers % len(self.draws)]
