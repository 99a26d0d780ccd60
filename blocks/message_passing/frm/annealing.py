"""Keep bilinear message passing from settling on wrong beliefs."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat

from risflow import Block, Iteration, Variance

from ..._shared.numerics import abs2
from .chain import Chain, ChainModel


class Annealed(NamedTuple):
    chain: Chain
    noise: Annotated[Variance, "symbol"]


@dataclass(frozen=True, kw_only=True)
class NoiseAnnealing(Block):
    """Let the bilinear receiver assume more noise than there is, and less in each pass.

    That receiver takes the errors of its gains as independent between antennas and subcarriers,
    although a few bits cause them all. Far above the noise, it so grows sure of wrong symbols.
    In pass i, an OFDM symbol that arrives with the mean power P is taken to have the noise power

        ``noise`` = max(``start`` P ``cooling``^(i - 1), 1),

    so a strong signal is detected in the same steps whatever its power. ``chain`` is the model
    scaled to that noise, for ``ChainCombiner``. ``SurfaceBitModel`` takes ``noise`` beside the
    unscaled model. This step is not in the paper, and its defaults come from trials.
    """

    start: PositiveFloat = 3.0
    cooling: Annotated[float, Field(gt=0, lt=1)] = 0.7

    def process(self, chain: Chain, iteration: Iteration) -> Annealed:
        power = abs2(chain.received).mean(axis=(1, 3), keepdims=True)
        noise = np.maximum(self.start * self.cooling ** (iteration - 1) * power, 1)
        y, own, own_variance, hopped, hopped_variance = chain
        scale = noise**-0.5
        scaled = ChainModel(
            y * scale, own * scale, own_variance / noise, hopped * scale, hopped_variance / noise
        )
        return Annealed(scaled, noise[:, 0, :, 0])
