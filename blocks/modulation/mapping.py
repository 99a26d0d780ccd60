"""From bits to symbols and back."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveFloat

from risflow import Bits, Block, Gaussian, Information, Llr, Subcarriers, Symbols

from .._shared.numerics import abs2
from .._shared.short_forms import Short
from .constellation import Constellation
from .soft import SMALLEST_VARIANCE, demap, map_bits, soft_symbols, to_information

QPSK = Constellation.parse("qpsk")


@dataclass(frozen=True, kw_only=True)
class Mapper(Block):
    """Map each group of consecutive bits to a point of the constellation.

    A number of bits that does not fill whole symbols is refused.

    >>> Mapper(constellation="bpsk")([[0, 1]])
    array([[ 1.+0.j, -1.+0.j]], dtype=complex64)
    """

    constellation: Short[Constellation] = QPSK

    @property
    def _power_gain(self) -> float:
        return round(float(abs2(self.constellation.points).mean()), 12)

    def process(
        self, bits: Annotated[Bits, "... bit"]
    ) -> Annotated[Symbols, "... bit/constellation.bits"]:
        return map_bits(self.constellation, bits)


@dataclass(frozen=True, kw_only=True)
class SoftMapper(Block):
    """Turn the LLRs of independent bits into the mean and variance of each symbol.

    In single precision, a bit of BPSK or QPSK is certain beyond an LLR of 20.

    >>> SoftMapper(constellation="bpsk")([[0.0, 50.0]])
    Gaussian(mean=array([[0.+0.j, 1.+0.j]]), variance=array([[1., 0.]]))
    """

    constellation: Short[Constellation] = QPSK

    def process(
        self, llr: Annotated[Llr, "... bit"]
    ) -> Annotated[Gaussian, "belief: ... bit/constellation.bits"]:
        return soft_symbols(self.constellation, llr)


@dataclass(frozen=True, kw_only=True)
class Demapper(Block):
    """Compute the exact extrinsic LLR of each bit from a noisy look y at its symbol.

    L_i = log sum_{x: b_i = 0} w(x) - log sum_{x: b_i = 1} w(x), where
    w(x) = exp(-|y - x|^2 / v) prod_{j != i} P(b_j), and P comes from ``prior``.

    For plain symbols v is ``noise_power``, the variance of a complex sample. A ``Gaussian`` or
    ``Information`` message brings its own v; if its mean is a real array, its noise is real.

    >>> Demapper(constellation="bpsk", noise_power=1.0)([[0.3]])
    array([[1.2]])
    """

    constellation: Short[Constellation] = QPSK
    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Annotated[Symbols | Subcarriers | Gaussian | Information, "... use"],
        prior: Annotated[Llr, "... use*constellation.bits"] | None = None,
    ) -> Annotated[Llr, "extrinsic: ... use*constellation.bits"]:
        if isinstance(received, Gaussian):
            received = to_information(received)
        elif not isinstance(received, Information):
            precision = 1 / max(self.noise_power, SMALLEST_VARIANCE)
            received = Information(received * complex(precision), np.array(precision))
        return demap(self.constellation, received, prior)


@dataclass(frozen=True, kw_only=True)
class HardDecision(Block):
    """Decide each bit from the sign of its LLR.

    >>> HardDecision()([[2.0, -0.5]])
    array([[0, 1]], dtype=uint8)
    """

    def process(self, llr: Annotated[Llr, "..."]) -> Annotated[Bits, "..."]:
        return (llr < 0).view(np.uint8)
