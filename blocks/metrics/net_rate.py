"""The rate that a real receiver leaves, after the pilots."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Bits, Block, Llr, Mean
from risflow.toolkit import doubt

_FACTORS = 2.0 ** -np.arange(0, 24, 0.5, dtype=np.float32)


def _carried(signed: Array) -> Array:
    """The bits of each stream, for LLRs that are positive if right."""
    # This is log(1 + exp(-L)). np.logaddexp and np.log1p are not vectorised.
    nats = np.log(1 + np.exp(-np.minimum(abs(signed), 30))) - np.minimum(signed, 0)
    return (signed.shape[2] - nats.sum(axis=2, dtype=float) / np.log(2)).clip(min=0)


def _carried_by_signs(signed: Array) -> Array:
    """Those of hard decisions, at an error rate on the high side of what the stream shows."""
    bits, errors = signed.shape[2], np.count_nonzero(signed <= 0, axis=2)
    wrong = np.minimum((errors + 3 * np.sqrt(errors) + 3) / bits, 0.5)
    return bits * (1 + wrong * np.log2(wrong) + (1 - wrong) * np.log2(1 - wrong))


@dataclass(frozen=True, kw_only=True)
class NetRate(Block):
    """Report the bits per use that these LLRs can carry, over all ``uses`` of a frame.

    It is the sum of 1 - log2(1 + exp(-L)) over the ``sent`` bits, with L signed to be positive if
    right, and at least 0 for a stream. Count the pilots among the ``uses``. A long code on this
    receiver achieves that rate, so false confidence lowers it. Source: A. Martinez, A. Guillen i
    Fabregas, G. Caire and F. Willems, arXiv:0805.1327.

    With ``rescale``, each stream's LLRs are first shrunk by the factor that suits them best in that
    frame. That is the generalised mutual information, which needs many bits in a frame.

    >>> NetRate(uses=4)(llr=[[[99.0, -99.0, 0.0]]], sent=[[[0, 1, 1]]]).round(6)
    array([0.5])
    """

    uses: PositiveInt
    rescale: bool = field(default=False, repr=False)

    def process(
        self, llr: Annotated[Llr, "stream bit"], sent: Annotated[Bits, "stream bit"]
    ) -> Mean:
        signed = llr * (1 - 2 * sent.astype(np.float32))
        if self.rescale:
            each = [_carried(factor * signed) for factor in _FACTORS]
            return np.max(each, axis=0).sum(axis=1) / self.uses
        bits = _carried(signed).sum(axis=1)
        doubt(
            bits < 0.9 * _carried_by_signs(signed).sum(axis=1),
            "gets LLRs so overconfident that their signs alone carry more than it reports. Set its "
            '"rescale" to true for the rate behind a decoder that scales them.',
        )
        return bits / self.uses
