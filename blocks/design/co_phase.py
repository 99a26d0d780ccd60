"""Bring the paths through all elements into phase."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, Block
from risflow.toolkit import count_steps

from .._shared.numerics import abs2, hermitian
from .._shared.streams import divide
from ..channels.links import (
    KnownLinks,
    Links,
    effective_channel,
    in_double_precision,
    slope_by_reflection,
)
from .unit_modulus import Coefficients, phase_of

PhaseBits: TypeAlias = Annotated[int, Field(ge=0, le=32)]
AnyLinks: TypeAlias = Annotated[KnownLinks, "* rx element tx"]


def unit(values: Array) -> Array:
    """``phase_of`` by two products, which are quicker. Where no value is 0, NaN stays NaN."""
    size = np.abs(values)
    return values * (1 / size) if size.all() else phase_of(values)


def align(direct: Array, paths: Array, bits: int = 0) -> Array:
    """The phases that maximise |direct + sum of paths_n phi_n|, free or of ``bits`` bits.

    At the optimum each path lies as near to the total as its phases allow. As the total's angle
    sweeps over one phase step, each element switches once. So there are only N candidates, and
    each may be turned by whole steps towards the direct path.
    """
    if not bits:
        return unit(paths.conj() * unit(direct)[:, None])
    step = 2 * np.pi / 2**bits
    levels, remainders = np.divmod(-np.angle(paths).astype(float), step)
    order = np.argsort(-remainders, axis=1)
    terms = np.take_along_axis(paths * np.exp(1j * step * levels), order, axis=1)
    sums = terms.sum(axis=1, keepdims=True) + (np.exp(1j * step) - 1) * terms.cumsum(axis=1)
    turns = np.round(np.angle(direct[:, None] * sums.conj()) / step)
    best = np.abs(direct[:, None] + sums * np.exp(1j * step * turns)).argmax(axis=1)[:, None]
    switched = order.argsort(axis=1) <= best
    return np.exp(1j * step * (levels + switched + np.take_along_axis(turns, best, axis=1)))


def normalised(vectors: Array, axis: int = -2) -> Array:
    return vectors * divide(1, np.sqrt(abs2(vectors).sum(axis=axis, keepdims=True)))


def spread(frames: int, elements: int) -> Array:
    """A chirp, which reflects into all directions. As a start it favours and misses no user."""
    return np.tile(np.exp(1j * np.pi * 0.618 * np.arange(elements) ** 2), (frames, 1))


def strongest_mode(links: KnownLinks, steps: int, bits: int = 0) -> Array:
    """The reflection of ``CoPhase``."""
    frames, *_, elements, _ = links.shape
    if links.direct.size == frames:
        paths = (
            links.to_surface.mT * links.from_surface if isinstance(links, Links) else links.cascade
        )
        return align(links.direct.ravel(), paths.reshape(frames, elements), bits)
    links = in_double_precision(links)
    phi = spread(frames, elements)
    channel = effective_channel(links, phi)
    sending = hermitian(np.linalg.svd(channel, full_matrices=False).Vh[..., :1, :])
    for step in range(steps):
        count_steps(frames)
        sending = normalised(hermitian(channel) @ (channel @ sending))
        # Re <mode, H> bounds the sum of the modes' gains from below, and is linear in phi.
        mode = channel @ sending @ hermitian(sending)
        direct = np.vecdot(mode.reshape(frames, -1), links.direct.reshape(frames, -1))
        paths = slope_by_reflection(links, mode).conj()
        phi = align(direct, paths, bits if 2 * step >= steps - 1 else 0)
        channel = effective_channel(links, phi)
    return phi


@dataclass(frozen=True, kw_only=True)
class CoPhase(Block):
    """Bring all paths through the surface into phase with each other and with the direct one.

    With one antenna at each end, phi_n = phase(d) / phase(g_n f_n), which is the exact optimum.
    With more, that alternates ``max_steps`` times with the two beams of the channel's strongest
    mode, and so raises its gain, summed over the subcarriers. That suits one stream; for several,
    take ``PhaseAscent``.

    ``phase_bits`` searches among the multiples of 2 pi / 2^bits, again exactly for one antenna at
    each end; 0 leaves the phases free. Source: Q. Wu and R. Zhang, IEEE Trans. Wireless Commun.
    18(11), 2019.

    >>> from risflow.blocks import JoinLinks
    >>> CoPhase()(JoinLinks()(to_surface=[[[1j], [-1]]], from_surface=[[[2, 3]]])) + 0
    array([[ 0.-1.j, -1.+0.j]])
    """

    phase_bits: PhaseBits = 0
    max_steps: PositiveInt = 30

    def process(self, links: AnyLinks) -> Coefficients:
        return strongest_mode(links, self.max_steps, self.phase_bits)
