"""The coloured noise behind an active surface, and how a receiver makes it white."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Array, Block, Channel, Covariance, Reflection

from .._shared.numerics import gram, whitener
from .._shared.streams import divide
from ..channels.links import CascadedLinks, KnownLinks
from ..channels.propagation import Uses, propagate
from ..channels.reflections import reflected
from .budget import NoisePower


def noise_paths(links: KnownLinks, reflection: Array) -> Array:
    """The ways of the elements' noise to the receiver: G diag(phi), or columns that act like it."""
    if isinstance(links, CascadedLinks):
        # Summed over users, the paths through element n have the covariance incident_n g_n g_n^H.
        paths = reflected(links.cascade, divide(reflection, np.sqrt(links.incident)))
        return paths.reshape(*paths.shape[:-2], -1)
    return reflected(links.from_surface, reflection)


def noise_covariance(links: KnownLinks, reflection: Array, noise_power: float) -> Array:
    """I + noise_power G diag(|phi|^2) G^H, in double precision."""
    paths = noise_paths(links, reflection)
    return np.eye(paths.shape[-2]) + noise_power * gram(paths.mT).conj()


@dataclass(frozen=True, kw_only=True)
class NoiseCovariance(Block):
    """The covariance of all noise at the receiver: I + noise_power G diag(|phi|^2) G^H.

    ``noise_power`` is that of one element of an active surface, in units of the receiver's own.
    """

    noise_power: NoisePower = 1.0

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        reflection: Annotated[Reflection, "element"],
    ) -> Annotated[Covariance, "... rx rx"]:
        return noise_covariance(links, reflection, self.noise_power)


class Whitened(NamedTuple):
    received: Annotated[Uses, "rx use"]  # type: ignore[valid-type]
    channel: Annotated[Channel, "... rx tx"]


@dataclass(frozen=True, kw_only=True)
class Whitener(Block):
    """Make noise white and of power 1, as the detectors assume it.

    With the covariance R = L L^H, the outputs are L^-1 y and L^-1 H. No information is lost.
    """

    def process(
        self,
        received: Annotated[Uses, "rx use"],
        channel: Annotated[Channel, "... rx tx"],
        covariance: Annotated[Covariance, "... rx rx"],
    ) -> Whitened:
        inverse = whitener(covariance).astype(np.result_type(received, np.complex64))
        return Whitened(propagate(received, inverse), inverse @ channel)
