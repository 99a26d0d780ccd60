"""The linear model of the transmitter or of the surface alone, for any general detector.

The model is y = (G diag(s) F + H) x + w. With a belief about one side, it is linear in the other.
The error of that belief is taken as Gaussian noise, with its covariance over the frame. Each block
whitens that noise, and gives an equivalent model with one row for each unknown.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, Symbols

from ..._shared.numerics import abs2, hermitian, whitener
from ..._shared.short_forms import Short
from ...channels.links import Links
from ...modulation.constellation import Constellation
from ...modulation.soft import moments
from ...surfaces.switching import BPSK
from .matched_links import Belief, with_pilots
from .reflection import Data, Pilots, over_slots

Received: TypeAlias = Annotated[Symbols, "rx sub_block*slots"]
Hops: TypeAlias = Annotated[Links, "rx element tx"]
SentInSlots: TypeAlias = Annotated[Belief, "tx sub_block*slots"]
_RIDGE = 1e-6


def square_model(gram: Array, matched: Array) -> tuple[Array, Array]:
    """z and a triangular R with R^H R = A^H A and R^H z = A^H y: the likelihood of y = A x + n."""
    from scipy.linalg import solve_triangular

    energy = gram.diagonal(axis1=-2, axis2=-1).real.max(axis=-1)[:, None, None]
    lower = np.linalg.cholesky(gram + np.maximum(_RIDGE * energy, 1e-20) * np.eye(gram.shape[-1]))
    pairs = zip(lower, matched, strict=True)
    return np.stack([solve_triangular(*pair, lower=True) for pair in pairs]), hermitian(lower)


def whitened(
    received: Array, links: Links, at_elements: Array, at_antennas: Array
) -> tuple[Array, Array, Array]:
    """y, G and H after whitening the noise, with errors of these variances that G and H carry."""
    h, _, g = (link.astype(complex) for link in links)
    spread = (g * at_elements.mT) @ hermitian(g) + (h * at_antennas.mT) @ hermitian(h)
    weights = whitener(np.eye(g.shape[1]) + spread)
    return weights @ received, weights @ g, weights @ h


class TransmitterSide(NamedTuple):
    received: Annotated[Symbols, "tx sub_block*slots"]
    channel: Annotated[Channel, "sub_block*slots tx tx"]


@dataclass(frozen=True, kw_only=True)
class TransmitterModel(Block):
    """The linear model of the transmitter's symbols x, given a belief about the surface's.

    With the moments (ms, vs) of ``data`` and ``pilots``, a sub-block has the channel
    G diag(ms) F + H. The noise has the covariance I + G diag(vs ||f||^2) G^H, where f is an
    element's row of F and vs is its mean over the frame.
    """

    slots: PositiveInt = 1

    def process(
        self, received: Received, links: Hops, pilots: Pilots, data: Data
    ) -> TransmitterSide:
        (ms, vs), f = with_pilots(pilots, data), links.to_surface
        unknown = vs.mean(axis=-1, keepdims=True) * abs2(f).sum(axis=-1, keepdims=True)
        y, g, h = whitened(received, links, unknown, np.zeros((1, 1, 1)))
        models = []
        for q, seen in enumerate(np.split(y, ms.shape[-1], axis=-1)):
            channel = g @ (ms[..., q, None] * f) + h
            models.append(square_model(hermitian(channel) @ channel, hermitian(channel) @ seen))
        z, r = zip(*models, strict=True)
        return TransmitterSide(
            np.concatenate(z, axis=-1, dtype=np.complex64),
            np.stack(r, axis=1, dtype=np.complex64).repeat(self.slots, axis=1),
        )


class SurfaceSide(NamedTuple):
    received: Annotated[Symbols, "element-pilot sub_block"]
    channel: Annotated[Channel, "sub_block element-pilot element-pilot"]


@dataclass(frozen=True, kw_only=True)
class SurfaceModel(Block):
    """The linear model of the surface's data s, given a belief about the ``sent`` symbols.

    With their moments (mx, vx), the ``slots`` of a sub-block each give y - H mx = G diag(F mx) s,
    from which the ``pilots`` are taken out. The noise has the covariance
    I + G diag(|F|^2 vx) G^H + H diag(vx) H^H, where vx is the mean over the frame. For a real
    ``constellation`` the model is real, so that a linear detector nulls only what can interfere.

    Each sub-block has a matrix of its own, so time grows as the cube of the elements.
    """

    constellation: Short[Constellation] = BPSK
    slots: PositiveInt = 1

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 96 * sizes["element"] ** 2

    def process(
        self, received: Received, links: Hops, pilots: Pilots, sent: SentInSlots
    ) -> SurfaceSide:
        (mx, vx), f, known = moments(sent), links.to_surface, pilots.shape[1]
        vx = np.broadcast_to(vx, mx.shape).mean(axis=-1, keepdims=True)
        y, g, h = whitened(received, links, abs2(f) @ vx, vx)
        c = f @ mx
        rest = y - h @ mx - g[..., :known] @ (c[:, :known] * pilots.repeat(self.slots, axis=-1))
        g, c = g[..., known:], c[:, known:]
        matched, overlaps = (
            over_slots(c.conj() * (hermitian(g) @ rest), self.slots),
            hermitian(g) @ g,
        )
        part = np.real if self.constellation.is_real else np.asarray
        frames, unknowns, sub_blocks = matched.shape
        z = np.empty(matched.shape, np.float32 if self.constellation.is_real else np.complex64)
        r = np.empty((frames, sub_blocks, unknowns, unknowns), z.dtype)
        for q, incident in enumerate(np.split(c, sub_blocks, axis=-1)):
            gram = overlaps * (incident.conj() @ incident.mT)
            z[..., q, None], r[:, q] = square_model(part(gram), part(matched[..., q, None]))
        return SurfaceSide(z, r)
