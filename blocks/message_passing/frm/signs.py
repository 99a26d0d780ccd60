"""Between the real model of a surface's bits and a general detector, which takes a complex one."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Block, Channel, Information, Llr, Real, Symbols

from ...modulation.soft import soft_symbols
from ...surfaces.switching import BPSK
from ..gamp import Solution


class CircularModel(NamedTuple):
    received: Annotated[Symbols, "row use"]
    channel: Annotated[Channel, "... row unknown"]


@dataclass(frozen=True, kw_only=True)
class CircularNoise(Block):
    """Restate z = A u + n, whose real noise has the variance 1, for circular noise of power 1.

    Such noise has half of its power in the real part, so z and A are divided by sqrt(2). The
    likelihood of each real u stays as it was.
    """

    def process(
        self, received: Annotated[Real, "row use"], channel: Annotated[Channel, "... row unknown"]
    ) -> CircularModel:
        return CircularModel(received * 0.5**0.5, channel * 0.5**0.5)


@dataclass(frozen=True, kw_only=True)
class SignBeliefs(Block):
    """Give a detector's LLRs about unknowns of +-1 in the form that ``Gamp`` gives them.

    ``posterior`` has the mean tanh((llr + prior) / 2). ``extrinsic`` is the real message with the
    weighted mean llr / 2. Its precision is left at 0, since it is the same for both signs.
    """

    def process(
        self,
        llr: Annotated[Llr, "unknown ..."],
        prior: Annotated[Llr, "unknown ..."] | None = None,
    ) -> Solution:
        belief = soft_symbols(BPSK, llr if prior is None else llr + prior)
        message = Information(llr / 2, np.zeros_like(llr))
        return Solution(belief._replace(mean=belief.mean.real), message)
