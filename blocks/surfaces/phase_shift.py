"""Move a surface's phases into the channel that leaves it, and out again."""

from dataclasses import dataclass
from typing import Annotated, TypeVar

import numpy as np

from risflow import Block, Channel, Gaussian, InputError, Reflection

from ..channels.reflections import through

Hop = TypeVar("Hop", Channel, Gaussian)


@dataclass(frozen=True, kw_only=True)
class PhaseShift(Block):
    """Give G diag(phi) for a channel G that leaves the surface, or for a belief about it.

    ``inverse`` takes the phases out again. Every element must have modulus 1.

    >>> PhaseShift()([[[1, 2]]], [[1j, 1]])
    array([[[0.+1.j, 2.+0.j]]])
    """

    inverse: bool = False

    def process(
        self, channel: Annotated[Hop, "rx element"], reflection: Annotated[Reflection, "element"]
    ) -> Annotated[Hop, "channel: rx element"]:
        if not np.allclose(abs(reflection), 1, atol=1e-4):
            raise InputError("it only shifts phases, but an element's modulus is not 1.")
        phases = reflection.conj() if self.inverse else reflection
        if isinstance(channel, Gaussian):
            return Gaussian(through(channel.mean, phases), channel.variance)
        return through(channel, phases)
