"""Channel knowledge of a given quality, without an estimator."""

from dataclasses import dataclass
from typing import Annotated

from numpy.random import Generator

from risflow import Array, Block

from .._shared.numerics import Level, abs2, complex_normal, from_db
from ..channels.links import SameLinks


@dataclass(frozen=True, kw_only=True)
class NoisyCsi(Block):
    """Hand the receiver each of the links with an independent Gaussian error added.

    The error's variance is ``nmse_db`` relative to the mean power of that link in that frame, so
    a blocked link stays zero. Put it between the links and the blocks that should not know
    them exactly, or in the place of ``PerfectCsi``.
    """

    nmse_db: Level = -20.0

    def process(
        self, links: Annotated[SameLinks, "..."], rng: Generator
    ) -> Annotated[SameLinks, "links: ..."]:
        def blurred(link: Array) -> Array:
            power = abs2(link).mean(axis=tuple(range(1, link.ndim)), keepdims=True)
            return link + power**0.5 * complex_normal(rng, link.shape, from_db(self.nmse_db))

        return links._on_each_side(lambda side: type(side)(*map(blurred, side)))
