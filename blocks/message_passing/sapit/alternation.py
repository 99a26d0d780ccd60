"""AMP steps that detect the transmitter or the surface alone, and take the other's error as noise.

The model is y = (G diag(s) F + H) x + w. h, f and g are the mean powers of an entry of H, F and G,
which are M x K, N x K and M x N. Variances are averaged over the frame.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Block, Information, Memory

from ..._shared.numerics import abs2, hermitian
from .hops import Sent, next_residual
from .matched_links import MatchedLinks, averaged, with_pilots
from .reflection import Data, Pilots, over_slots, surface_message

_Observation = Annotated[MatchedLinks, "element tx sub_block*slots"]


@dataclass(frozen=True, kw_only=True)
class TransmitterAmpStep(Block):
    """Take one AMP step for x through A = G diag(ms) F + H, the channel of the surface's mean.

    ``sent`` is the posterior (mx, vx) of the step before. ``data`` and ``pilots`` give the moments
    (ms, vs) of the surface, and stay fixed within the loop. An entry of A has the power
    a = N g f avg(|ms|^2) + h, and the surface's error raises the noise to n = 1 + N g K f vs:

        tb = K a vx,    e = (y - A mx + tb e') / (n + tb),

    where e' is the previous e. The message has the precision r = M a / (n + tb) and the weighted
    mean r mx + A^H e.
    """

    slots: PositiveInt = 1

    def process(
        self, observation: _Observation, sent: Sent, data: Data, pilots: Pilots, memory: Memory
    ) -> Annotated[Information, "message: tx sub_block*slots"]:
        _, elements, streams, _ = observation.shape
        h, f, g, antennas = observation.scalars
        if not memory:
            ms, vs = averaged(with_pilots(pilots, data))
            power = abs2(ms).mean(axis=(1, 2), keepdims=True)
            memory["surface"] = ms.repeat(self.slots, axis=-1), vs, power
        (ms, vs, power), (mx, vx) = memory["surface"], averaged(sent)
        entry = elements * g * f * power + h
        tb = streams * entry * vx
        total = 1 + elements * g * streams * f * vs + tb
        explained = observation.explained(ms * (observation.to_surface @ mx), mx)
        residual = next_residual(observation, explained, tb, total, memory)
        precision = antennas * entry / total
        weighted = hermitian(observation.to_surface) @ (ms.conj() * residual[:, :elements])
        weighted += precision * mx
        if observation.has_direct_link:
            weighted += residual[:, elements:]
        return Information(weighted, precision)


@dataclass(frozen=True, kw_only=True)
class SurfaceAmpStep(Block):
    """Take one AMP step for s through G diag(c), where c = F mx is the mean incident signal.

    ``data`` is the posterior (ms, vs) of the step before. ``sent`` gives the moments (mx, vx) of
    the transmitter and stays fixed within the loop. Its error raises the noise to
    n = 1 + K (N g f + h) vx:

        tb = N g avg(|c|^2 vs),    e = (y - G (c ms) - H mx + tb e') / (n + tb),

    where e' is the previous e. The message about each data element is that of the fading channel
    c ms + td G^H e = c s + w over its ``slots``, where w has the variance td = (n + tb) / (M g).
    """

    slots: PositiveInt = 1

    def process(
        self, observation: _Observation, sent: Sent, data: Data, pilots: Pilots, memory: Memory
    ) -> Annotated[Information, "message: element-pilot sub_block"]:
        _, elements, streams, _ = observation.shape
        h, f, g, antennas = observation.scalars
        (ms, vs), (mx, vx) = with_pilots(pilots, data), averaged(sent)
        if not memory:
            c = observation.to_surface @ mx
            memory["incident"] = c, over_slots(abs2(c), self.slots) / self.slots
        c, power = memory["incident"]
        tb = elements * g * np.mean(power * vs, axis=(1, 2), keepdims=True)
        total = 1 + streams * (elements * g * f + h) * vx + tb
        reflected = c * ms.repeat(self.slots, axis=-1)
        explained = observation.explained(reflected, mx)
        residual = next_residual(observation, explained, tb, total, memory)
        td = total / (antennas * g)
        d = td * residual[:, :elements] + reflected
        return surface_message(d, c, td, pilots.shape[1], self.slots)
