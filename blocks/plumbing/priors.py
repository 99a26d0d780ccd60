"""Join what a detector has found with what a decoder knows."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Block, Llr


class Joined(NamedTuple):
    posterior: Annotated[Llr, "..."]
    prior: Annotated[Llr, "..."]


@dataclass(frozen=True, kw_only=True)
class AddPrior(Block):
    """Add a ``prior`` to ``extrinsic`` LLRs, which gives the ``posterior``.

    The output ``prior`` is the input, or zeros if that is not connected. So a sub-graph can feed it
    back, whether or not there is a decoder outside.

    >>> AddPrior()(extrinsic=[[1.0, -2.0]], prior=[[3.0, 1.0]]).posterior
    array([[ 4., -1.]])
    """

    def process(
        self, extrinsic: Annotated[Llr, "..."], prior: Annotated[Llr, "..."] | None = None
    ) -> Joined:
        known = np.zeros_like(extrinsic) if prior is None else prior
        return Joined(extrinsic + known, known)
