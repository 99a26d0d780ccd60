"""Channels that were made elsewhere, such as by a ray tracer."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar, NamedTuple

from risflow import Array, Block, Channel, FrameNumbers, Site, Taps

from .._shared.notices import log
from .._shared.short_forms import Short


class Draws(NamedTuple):
    draws: Array
    has_frames: bool


@dataclass(frozen=True, kw_only=True)
class Replaying(Block):
    """A source that gives frame i its stored draw i, and starts over at their end."""

    @cached_property
    def _contents(self) -> Draws:
        raise NotImplementedError

    def check(self) -> None:
        self.draws  # noqa: B018  Read now, so that faults show early and workers need no file.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.shape[1:]

    @property
    def draws(self) -> Array:
        """The file's channels, with the axes in the library's order."""
        return self._contents.draws

    def stored_frames(self) -> int:
        return len(self.draws)

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        """Warn if the channels that a graph reads do not pair up. One without frames is fixed."""
        stored = {other.name: other.block for other in graph if isinstance(other.block, Replaying)}
        counts = {
            name: len(block.draws) for name, block in stored.items() if block._contents.has_frames
        }
        if len(set(counts.values())) > 1:
            log.warning(
                "The stored channels have unequal numbers of draws: %s. Each starts over at its "
                "own end, so draws meet that were not made together. For a channel that is fixed, "
                'leave "frame" out of its axes.',
                ", ".join(f"{count} in {name}" for name, count in counts.items()),
            )
        return {}


@dataclass(frozen=True, kw_only=True)
class _Stored(Replaying):
    file: Short[Path]
    variable: str | dict[str, str] | None = None
    axes: str | list[str] | None = None
    conjugate: bool = False

    _ORDER: ClassVar[tuple[str, ...]]

    @cached_property
    def _contents(self) -> Draws:
        from .._files.variables import read_variable
        from ._axes import arranged

        found = read_variable(self.file, self.variable)
        draws, has_frames = arranged(found, self.axes, self._ORDER)
        return Draws(draws.conj() if self.conjugate else draws, has_frames)


@dataclass(frozen=True, kw_only=True)
class ChannelFile(_Stored):
    """Read channel matrices, flat or per subcarrier, from a file.

    It may be one of NumPy, MATLAB, HDF5, Touchstone or CSV. ``variable`` names the array, or a
    struct's field as ``a.b``; cells and struct arrays add leading axes. Parts in two arrays are
    named as in ``re=Hr im=Hi`` or ``db=Gain deg=Phase``. ``axes`` lists every axis in the order
    that NumPy or MATLAB shows them, from ``frame``, ``subcarrier``, ``rx`` and ``tx``, as in
    ``rx tx frame``. Several axes may be ``frame``. Any other axis takes a name of your choice and,
    unless its length is 1, the index to use: ``frame _ rx _ tx time=0``. ``conjugate`` suits files
    that store h for a model y = h^H x.

    A CSV file holds a matrix, or one coefficient on each line under a header such as
    ``frame,rx,tx,re,im``. The parts may also be named like ``h_re``, ``Imag(H)``, or ``I`` and
    ``Q``. A size and a phase state their units, as in ``S21 (dB)`` and ``S21 (deg)``. Every other
    column is an axis, whose values are sorted. In HDF5, a complex number may be a compound of
    ``r`` and ``i``, ``re`` and ``im``, or ``real`` and ``imag``. A single index into MATLAB's
    cells runs down the columns. Where several axes are ``frame``, the last one runs fastest.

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
    number is its delay in samples, and the taps between those listed are zero. Taps count from 1
    if the smallest index in any column is 1, and otherwise from 0.
    """

    _ORDER = ("frame", "tap", "rx", "tx")

    def process(self, numbers: FrameNumbers) -> Annotated[Taps, "*shape"]:
        return self.draws[numbers % len(self.draws)]
