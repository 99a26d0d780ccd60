"""Hand a belief about a channel to the blocks that take a channel and its error."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Block, Channel, Gaussian, Variance


class Estimated(NamedTuple):
    channel: Annotated[Channel, "... rx tx"]
    error: Annotated[Variance, "... rx tx"]


@dataclass(frozen=True, kw_only=True)
class ChannelEstimate(Block):
    """Give the mean of a Gaussian ``belief`` as a ``channel``, and its variance as the ``error``.

    So the posterior of a denoiser or of a message-passing receiver can feed a design, a precoder or
    a detector. ``BilinearForward`` gives the belief about a product of two uncertain hops.

    >>> ChannelEstimate()(Gaussian(np.array([[[1j, 2]]]), np.array([[[0.1]]]))).error
    array([[[0.1, 0.1]]])
    """

    def process(self, belief: Annotated[Gaussian, "... rx tx"]) -> Estimated:
        return Estimated(belief.mean, np.broadcast_to(belief.variance, belief.mean.shape))
