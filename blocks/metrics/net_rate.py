"""The rate that a real receiver leaves, after the pilots."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Bits, Block, Llr, Mean


@dataclass(frozen=True, kw_only=True)
class NetRate(Block):
    """Report the bits per use that these LLRs can carry, over all ``uses`` of a frame.

    It is the sum of 1 - log2(1 + exp(-L)) over the ``sent`` bits, with L signed to be positive if
    right, and at least 0 for a stream. Count the pilots among the ``uses``. A long code on this
    receiver achieves that rate, so false confidence lowers it. Source: A. Martinez, A. Guillen i
    Fabregas, G. Caire and F. Willems, arXiv:0805.1327.

    >>> NetRate(uses=4)(llr=[[[99.0, -99.0, 0.0]]], sent=[[[0, 1, 1]]]).round(6)
    array([0.5])
    """

    uses: PositiveInt

    def process(
        self, llr: Annotated[Llr, "stream bit"], sent: Annotated[Bits, "stream bit"]
    ) -> Mean:
        signed = llr * (1 - 2 * sent.astype(np.float32))
        # This is log(1 + exp(-L)). np.logaddexp and np.log1p are not vectorised.
        nats = np.log(1 + np.exp(-np.minimum(abs(signed), 30))) - np.minimum(signed, 0)
        bits = llr.shape[2] - nats.sum(axis=2, dtype=float) / np.log(2)
        return bits.clip(min=0).sum(axis=1) / self.uses
