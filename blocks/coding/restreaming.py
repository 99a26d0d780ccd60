"""Share codewords out among streams, where there is not one word for each."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import PositiveInt

from risflow import Block

from .interleaving import Values


@dataclass(frozen=True, kw_only=True)
class Restream(Block):
    """Cut a frame's bits or LLRs, in their order, into another number of equal ``streams``.

    It spreads one long codeword over many antennas, and gathers it again for the decoder.

    >>> Restream(streams=2)([[[0, 1, 2, 3]]])
    array([[[0, 1],
            [2, 3]]])
    """

    streams: PositiveInt

    def process(
        self, values: Annotated[Values, "row length"]
    ) -> Annotated[Values, "streams row*length/streams"]:
        return values.reshape(len(values), self.streams, -1)
