"""Channels with something taken away: the fading, or the direct path."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Block, Channel

from .._shared.powers import PathGain
from .links import SameLinks


@dataclass(frozen=True, kw_only=True)
class NoFading(Block):
    """Give every coefficient its root-mean-square value, sqrt(gain).

    It replaces ``Fading`` for an analysis that reads only the mean powers of a channel.

    >>> NoFading()([[[4.0, 9.0]]])
    array([[[2.+0.j, 3.+0.j]]], dtype=complex64)
    """

    def process(self, gain: Annotated[PathGain, "rx tx"]) -> Annotated[Channel, "rx tx"]:
        return np.sqrt(gain).astype(np.complex64)


@dataclass(frozen=True, kw_only=True)
class Blockage(Block):
    """Remove the direct link if it is ``blocked``, which leaves the path through the surface."""

    blocked: bool = True

    def process(self, links: Annotated[SameLinks, "..."]) -> Annotated[SameLinks, "links: ..."]:
        return links._replace(direct=np.zeros_like(links.direct)) if self.blocked else links
