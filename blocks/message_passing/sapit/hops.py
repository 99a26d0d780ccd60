"""Approximate message passing over the two hops around a surface that carries data.

The model y = (G diag(s) F + H) x + w is split into y = G u + H x + w, c = F x and u = s c. These
blocks treat the two linear parts. h, f and g are the mean powers of an entry of H, F and G, which
are M x K, N x K and M x N. Variances are averaged over the frame, and the noise has power 1.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Block, Gaussian, Information, Memory

from ..._shared.numerics import hermitian
from .matched_links import Belief, MatchedLinks, Observation, averaged

Sent: TypeAlias = Annotated[Belief, "tx use"]
AtElements: TypeAlias = Annotated[Gaussian, "element use"]
Residual: TypeAlias = Annotated[Information, "element use"]


def next_residual(
    observation: MatchedLinks, explained: Array, onsager: Array, noise: Array, memory: Memory
) -> Array:
    """A^H e for e = (y - A m + onsager e') / noise, written over ``explained`` = A^H A m.

    e' is the previous iteration's residual, and 0 in the first.
    """
    residual = np.subtract(observation.projection, explained, out=explained)
    if "residual" in memory:
        residual += onsager * memory["residual"]
    residual *= 1 / noise
    memory["residual"] = residual
    return residual


class SecondHopMessages(NamedTuple):
    reflected: AtElements
    direct: Annotated[Information, "tx use"]


@dataclass(frozen=True, kw_only=True)
class SecondHopModule(Block):
    """Take one AMP step on y = G u + H x + w, from the surface and transmitter to the receiver.

    From the posteriors (mu, vu) of the ``reflected`` signal u and (mx, vx) of the ``sent`` x:

        tb = N g vu + K h vx,    e = (y - G mu - H mx + tb e') / (1 + tb),

    where e' is the previous e. The output ``reflected`` is the message d = mu + td G^H e, with
    variance td = (1 + tb) / (M g). ``direct`` is what H says about x: the precision
    r = M h / (1 + tb) and the weighted mean r mx + H^H e. The first iteration takes vu = K f.

    Source: module A of W. Jiang and X. Yuan, IEEE Trans. Signal Process., 2023.
    """

    def process(
        self, observation: Observation, sent: Sent, reflected: AtElements, memory: Memory
    ) -> SecondHopMessages:
        _, elements, streams, _ = observation.shape
        h, f, g, antennas = observation.scalars
        (mx, vx), (mu, vu) = averaged(sent), averaged(reflected)
        tb = elements * g * (vu if memory else streams * f) + streams * h * vx
        residual = next_residual(observation, observation.explained(mu, mx), tb, 1 + tb, memory)
        td, precision = (1 + tb) / (antennas * g), antennas * h / (1 + tb)
        direct = precision * mx
        if observation.has_direct_link:
            direct += residual[:, elements:]
        d = td * residual[:, :elements] + mu
        return SecondHopMessages(Gaussian(d, td), Information(direct, precision))


@dataclass(frozen=True, kw_only=True)
class FirstHopModule(Block):
    """Predict the signal c = F x that reaches each element, for one AMP step.

    ``incident`` has the mean p = F mx - tp eb and the variance tp = K f vx. (mx, vx) are the
    moments of the ``sent`` x, and eb is ``BilinearModule``'s ``residual`` of the iteration before.

    Source: module B of W. Jiang and X. Yuan, IEEE Trans. Signal Process., 2023.
    """

    def process(
        self, observation: Observation, sent: Sent, residual: Residual
    ) -> Annotated[Gaussian, "incident: element use"]:
        mx, vx = averaged(sent)
        tp = observation.shape[2] * observation.scalars[1] * vx
        p = observation.to_surface @ mx
        p -= tp * residual.weighted_mean
        return Gaussian(p, tp)


@dataclass(frozen=True, kw_only=True)
class TransmitterMessage(Block):
    """Gather what is known of each sent symbol x, back through F and from the direct link.

    With ``BilinearModule``'s ``residual`` (eb, curvature), the path through the surface gives the
    precision r = N f curvature and the weighted mean r mx + F^H eb. ``direct`` adds to both. mx is
    the mean of ``sent``, the belief from which this iteration started.
    """

    def process(
        self,
        residual: Residual,
        direct: Annotated[Information, "tx use"],
        observation: Observation,
        sent: Sent,
    ) -> Annotated[Information, "message: tx use"]:
        precision = observation.shape[1] * observation.scalars[1] * residual.precision
        weighted = hermitian(observation.to_surface) @ residual.weighted_mean
        weighted += precision * averaged(sent).mean
        weighted += direct.weighted_mean
        return Information(weighted, precision + direct.precision)
