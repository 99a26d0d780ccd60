"""From a decoder's posterior back to the prior of a linear estimator."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, Flag, Gaussian, Information, Llr

_CERTAIN = 1000.0


def extrinsic_scale(variance: Array, sinr: Array) -> Array:
    """1 / (1 - sinr variance), or 0 where the extrinsic variance would not lie below 1."""
    useful = variance * (1 + sinr) < 1
    return useful / np.where(useful, 1 - sinr * variance, 1)


@dataclass(frozen=True, kw_only=True)
class HardenValid(Block):
    """Make each bit of a word certain if the word is ``valid``, so that it is cancelled exactly.

    A decoder that stops early leaves such a word with LLRs that understate how sure it is.

    >>> HardenValid()(llr=[[[2.0, -1.0], [2.0, -1.0]]], valid=[[False, True]])[0, 1]
    array([ 1000., -1000.])
    """

    def process(
        self, llr: Annotated[Llr, "... bit"], valid: Annotated[Flag, "..."]
    ) -> Annotated[Llr, "... bit"]:
        hard, chosen = llr.astype(np.result_type(llr, np.float32)), valid.astype(bool)
        hard[chosen] = np.copysign(_CERTAIN, hard[chosen])
        return hard


@dataclass(frozen=True, kw_only=True)
class ExtrinsicUpdate(Block):
    """Divide a word's Gaussian ``posterior`` by the ``message`` that went into its decoder.

    With the posterior's mean m and its variance u averaged over the word, and a message x of
    variance 1 / rho, the result has mean (m - rho u x) / (1 - rho u) and variance u / (1 - rho u).
    That is finite for u = 0. Where the variance would not lie below 1, the decoder has added
    nothing, and the result is the prior CN(0, 1).
    """

    def process(
        self, posterior: Annotated[Gaussian, "... use"], message: Annotated[Information, "... use"]
    ) -> Annotated[Gaussian, "extrinsic: ... use"]:
        variance = posterior.variance.mean(axis=-1, keepdims=True)
        scale = extrinsic_scale(variance, message.precision.mean(axis=-1, keepdims=True))
        mean = posterior.mean - variance * message.weighted_mean
        mean *= scale
        return Gaussian(mean, np.where(scale > 0, variance * scale, 1))
