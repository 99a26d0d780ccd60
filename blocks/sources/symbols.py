"""Symbols that need no bits, and frames that start with pilots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import PositiveInt

from risflow import Array, Block, Frames, Gaussian, InputError, Symbols

from .._shared.numerics import complex_normal
from ..modulation.constellation import Constellation


@dataclass(frozen=True, kw_only=True)
class RandomSymbols(Block):
    """Draw ``length`` symbols of mean power 1 for each of ``streams`` users or antennas.

    ``kind`` is "gaussian" for CN(0, 1), a constellation's name for its points with equal
    probability, or "dft" for exp(-2 pi j m t / max(streams, length)) at stream m and use t. That
    is the same in each frame, and its rows are orthogonal if there are at least as many uses.

    >>> RandomSymbols(streams=2, length=2, kind="dft")(rng=0).real
    array([[[ 1.,  1.],
            [ 1., -1.]]], dtype=float32)
    """

    streams: PositiveInt = 1
    length: PositiveInt
    kind: str = "gaussian"

    _power_gain = 1.0

    def check(self) -> None:
        if self.kind not in ("gaussian", "dft"):
            try:
                Constellation.parse(self.kind)
            except InputError as error:
                other = f'kind "{self.kind:.40}" is neither "gaussian" nor "dft"'
                raise InputError(f"{other}, and: {error}") from None

    @cached_property
    def _points(self) -> Array:
        return Constellation.parse(self.kind).points.astype(np.complex64)

    def process(self, frames: Frames, rng: Generator) -> Annotated[Symbols, "streams length"]:
        shape = (frames, self.streams, self.length)
        if self.kind == "gaussian":
            return complex_normal(rng, shape)
        if self.kind == "dft":
            turns = np.outer(range(self.streams), range(self.length)) / max(shape[1:])
            return np.tile(np.exp(-2j * np.pi * turns).astype(np.complex64), (frames, 1, 1))
        return rng.choice(self._points, shape)


class Frame(NamedTuple):
    symbols: Annotated[Symbols, "stream pilot+use"]
    known: Annotated[Gaussian, "stream pilot+use"]


@dataclass(frozen=True, kw_only=True)
class PilotFrame(Block):
    """Send pilots first and data after them.

    ``known`` is what a receiver believes beforehand: each pilot with variance 0, and each data
    symbol with mean 0 and variance 1. It holds nothing of the data.

    >>> PilotFrame()(data=[[[5, 6]]], pilots=[[[1]]]).known
    Gaussian(mean=array([[[1, 0, 0]]]), variance=array([[[0., 1., 1.]]], dtype=float32))
    """

    def process(
        self, data: Annotated[Symbols, "stream use"], pilots: Annotated[Symbols, "stream pilot"]
    ) -> Frame:
        symbols = np.concatenate([pilots, data], axis=-1)
        mean = np.concatenate([pilots, np.zeros_like(data)], axis=-1)
        variance = np.ones(mean.shape, np.float32)
        variance[..., : pilots.shape[-1]] = 0
        return Frame(symbols, Gaussian(mean, variance))
