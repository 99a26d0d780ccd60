"""Channels of a large line array that only a few beams carry."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal, TypeVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, Symbols

from .._shared.numerics import complex_normal
from .geometry import FixedNode, LineOfSight, Nodes
from .rays import phasors

Matrix = TypeVar("Matrix", Channel, Symbols)


@dataclass(frozen=True, kw_only=True)
class _FewPaths(Block, ABC):
    rx_antennas: PositiveInt
    tx_antennas: PositiveInt
    density: Annotated[float, Field(gt=0, le=1)] = 0.1
    side: Literal["rx", "tx"] = "rx"

    @property
    def _array_size(self) -> int:
        return self.rx_antennas if self.side == "rx" else self.tx_antennas

    @property
    def _paths(self) -> int:
        return round(self.density * self._array_size)

    def check(self) -> None:
        if not self._paths:
            raise InputError(
                f"a density of {self.density:g} leaves no path among {self._array_size} beams. "
                f"Give at least {1 / self._array_size:.3g}."
            )

    @abstractmethod
    def _vectors(self, count: int, rng: Generator) -> Array:
        """The array's channels to ``count`` antennas at the other end: (antenna, count)."""

    def process(
        self, frames: Frames, rng: Generator
    ) -> Annotated[Channel, "rx_antennas tx_antennas"]:
        if self.side == "rx":
            return np.array(
                [self._vectors(self.tx_antennas, rng) for _ in range(frames)], order="C"
            )
        return np.array([self._vectors(self.rx_antennas, rng).T for _ in range(frames)], order="C")


@dataclass(frozen=True, kw_only=True)
class SparseFading(_FewPaths):
    """Draw a channel that is exactly sparse in the beam domain, fixed for a frame.

    With ``side="rx"`` each column has round(density x rx_antennas) non-zero entries at random
    places; with ``"tx"`` the same holds for each row. They are CN(0, 1 / density), so the mean
    power of all entries is 1, up to that rounding.

    >>> channel = SparseFading(rx_antennas=20, tx_antennas=3, density=0.2)(rng=0)
    >>> np.count_nonzero(channel, axis=1)
    array([[4, 4, 4]])
    """

    def _vectors(self, count: int, rng: Generator) -> Array:
        vectors = np.zeros((self._array_size, count), np.complex64)
        vectors[: self._paths] = complex_normal(rng, (self._paths, count), 1 / self.density)
        return rng.permuted(vectors, axis=0)


@dataclass(frozen=True, kw_only=True)
class RayFading(_FewPaths):
    """Draw a channel as a few plane waves at continuous angles, in the antenna domain.

    A line array with half-wavelength spacing stands at the ``side`` "rx" or "tx". It reaches each
    antenna of the other side over L = round(density x its size) paths of their own:
    h = sum over l of a_l e(t_l) / sqrt(L), with a_l ~ CN(0, 1), steering vectors e of modulus 1,
    and angles t_l uniform within 90 degrees of broadside. That crowds the paths into the beams
    along the array; with ``uniform_sines``, sin t_l is uniform and all beams are alike.
    ``BeamTransform`` shows the beams. As the angles miss the grid of the DFT, each path leaks into
    all of them.
    """

    uniform_sines: bool = False

    def _vectors(self, count: int, rng: Generator) -> Array:
        gains = complex_normal(rng, (self._paths, count), 1 / self._paths)
        if self.uniform_sines:
            places = np.arange(self._array_size)[:, None] / 2
            turns = (places * sines % 1 for sines in rng.uniform(-1, 1, gains.shape))
            return np.asarray(sum(map(np.multiply, gains, map(phasors, turns))))
        array = FixedNode(position_m=(0, 0), antennas=self._array_size)()
        scatterers = Nodes(np.zeros((1, count, 3)), np.zeros((1, 1, 3)))
        waves = LineOfSight(angles="random")
        return np.asarray(sum(gain * waves(scatterers, array, rng=rng)[0] for gain in gains))


@dataclass(frozen=True, kw_only=True)
class BeamTransform(Block):
    """Go from antennas to beams by the unitary DFT matrix F, or back with ``inverse``.

    With ``side="rx"`` a channel or a received signal H becomes F^H H. With ``"tx"`` a channel
    becomes H F^H. The signal X that goes with it becomes F X, which is the inverse on side "rx".

    >>> abs(BeamTransform()(np.ones((1, 4, 1)))).ravel()
    array([2., 0., 0., 0.])
    """

    side: Literal["rx", "tx"] = "rx"
    inverse: bool = False

    def process(
        self, value: Annotated[Matrix, "row column"]
    ) -> Annotated[Matrix, "value: row column"]:
        transform = np.fft.fft if self.inverse else np.fft.ifft
        return transform(value, axis=1 if self.side == "rx" else 2, norm="ortho")
