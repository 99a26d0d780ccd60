"""Message passing at the elements of a surface that carries data: u = s c, entry by entry.

The signal c arrives in every slot, and an element holds its symbol s for a sub-block of slots.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from risflow import Array, Block, Gaussian, Information, Symbols

from ..._shared.numerics import abs2
from .hops import AtElements, Residual
from .matched_links import Belief, averaged, with_pilots

Pilots: TypeAlias = Annotated[Symbols, "pilot sub_block"]
Data: TypeAlias = Annotated[Belief, "element-pilot sub_block"]

LEAST_CURVATURE = 1e-6
"""In a small frame, the sample estimate of the curvature can be negative."""


def over_slots(values: Array, slots: int) -> Array:
    """The sum over each sub-block. NumPy's own is slow on so short an axis."""
    return reduce(np.add, (values[..., slot::slots] for slot in range(slots)))


def surface_message(d: Array, p: Array, noise: Array, pilots: int, slots: int) -> Information:
    """What d = p s + w, with this variance of w, says about the s of each data element."""
    d, p = d[:, pilots:], p[:, pilots:]
    weighted, precision = over_slots(p.conj() * d, slots), over_slots(abs2(p), slots)
    return Information(weighted * (1 / noise), precision * (1 / noise))


def coupling(
    d: Array, p: Array, s: Gaussian, share: Array, tau: Array
) -> tuple[Array, Array, Array, Array]:
    """The mean of u, the slope in p, avg(|p|^2 vs) and avg(|d|^2 vs). ``share`` is tp / tau."""
    slots = d.shape[-1] // s.mean.shape[-1]
    ms, vs = (part.repeat(slots, axis=-1) for part in s)
    mean = share * d + (1 - share) * p * ms
    slope = (d * ms.conj() - p) * (1 / tau)
    before, after = (np.mean(abs2(x) * vs, axis=(1, 2), keepdims=True) for x in (p, d))
    return mean, slope, before, after


@dataclass(frozen=True, kw_only=True)
class SurfaceMessage(Block):
    """Gather what the ``slots`` of each sub-block say about the symbol s of each data element.

    The messages (d, td) about the ``reflected`` and (p, tp) about the ``incident`` signal make the
    fading channel d = p s + w, where w has the variance tau = td + tp. The weighted mean is the
    sum of conj(p) d / tau over the slots, and the precision that of |p|^2 / tau. The first
    ``pilots`` elements are left out.
    """

    pilots: NonNegativeInt = 0
    slots: PositiveInt = 1

    def process(
        self, reflected: AtElements, incident: AtElements
    ) -> Annotated[Information, "message: element-pilots use/slots"]:
        (d, td), (p, tp) = averaged(reflected), averaged(incident)
        return surface_message(d, p, td + tp, self.pilots, self.slots)


class Coupled(NamedTuple):
    posterior: AtElements
    residual: Residual


@dataclass(frozen=True, kw_only=True)
class BilinearModule(Block):
    """Join the two hops at each element, u = s c, given the belief about its symbol s.

    ``reflected`` is the message (d, td) about u, and ``incident`` the message (p, tp) about c.
    ``data`` has the posterior moments (ms, vs) of s, which must have modulus 1 and lasts for
    ``slots`` uses. The ``pilots`` precede the data elements. With tau = tp + td, and averages over
    the frame:

        posterior of u:  (tp d + td p ms) / tau,   tp td / tau + (td / tau)^2 avg(|p|^2 vs)
        residual:        (d conj(ms) - p) / tau,   (1 - avg(|d|^2 vs) / tau) / tau

    ``residual`` is the slope and curvature of the log-likelihood in p. Neither divides by tp, which
    is 0 once the transmitter is decoded.

    Source: module C of W. Jiang and X. Yuan, IEEE Trans. Signal Process., 2023.
    """

    slots: PositiveInt = 1

    def process(
        self,
        reflected: Annotated[Gaussian, "element sub_block*slots"],
        incident: AtElements,
        data: Data,
        pilots: Pilots,
    ) -> Coupled:
        (d, td), (p, tp) = averaged(reflected), averaged(incident)
        tau = tp + td
        mean, slope, before, after = coupling(d, p, with_pilots(pilots, data), tp / tau, tau)
        variance = td / tau * (tp + td / tau * before)
        curvature = np.maximum(1 - after / tau, LEAST_CURVATURE) / tau
        return Coupled(Gaussian(mean, variance), Information(slope, curvature))
