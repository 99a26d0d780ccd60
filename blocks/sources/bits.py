"""The data to send."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import PositiveInt

from risflow import Bits, Block, Frames

from .._shared.numerics import known


@dataclass(frozen=True, kw_only=True)
class RandomBits(Block):
    """Draw fair, independent bits: ``length`` for each of ``streams`` users or antennas.

    Without ``length`` it draws as many as the next block takes, such as a code's k.

    >>> RandomBits(length=8, streams=2)(frames=3, rng=0).shape
    (3, 2, 8)
    """

    length: PositiveInt | None = None
    streams: PositiveInt = 1

    def process(self, frames: Frames, rng: Generator) -> Annotated[Bits, "streams length"]:
        count = frames * self.streams * known(self.length, "length")
        packed = np.frombuffer(rng.bytes(-(-count // 8)), np.uint8)
        return np.unpackbits(packed, count=count).reshape(frames, self.streams, -1)
