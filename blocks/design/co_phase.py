"""Bring the paths through all elements into phase."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, TypeAlias

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, Block, Site
from risflow.toolkit import count_steps

from .._shared.lbfgs import Found
from .._shared.numerics import abs2, hermitian
from .._shared.streams import divide
from ..channels.links import (
    DoubleLinks,
    KnownLinks,
    LinearLinks,
    in_double_precision,
    paths_by_element,
    select_frames,
)
from ..channels.model import effective_channel, slope_at, slope_by_reflection
from .unit_modulus import Coefficients, phase_of

_SETTLED, _STILL_RISING, _MORE_STEPS = 1e-6, 1e-3, 1000
PhaseBits: TypeAlias = Annotated[int, Field(ge=0, le=32)]
AnyLinks: TypeAlias = Annotated[LinearLinks, "* rx element tx"]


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


def _surfaces(links: DoubleLinks) -> list[slice]:
    """Runs of elements with no path between them, so that the channel is linear in each run."""
    (second, first), elements = links.between.shape[-2:], links.shape[-2]
    if first + second <= elements:
        return [slice(first), slice(first, None)]
    return [slice(element, element + 1) for element in range(elements)]


def _aligned(links: KnownLinks, mode: Array, phi: Array, bits: int) -> Array:
    """The phases for the largest |<mode, H>|. Two surfaces take turns, starting from ``phi``."""

    def along_mode(channel: Array) -> Array:
        return np.vecdot(mode.reshape(len(mode), -1), channel.reshape(len(mode), -1))

    if not isinstance(links, DoubleLinks):
        return align(along_mode(links.direct), slope_by_reflection(links, mode).conj(), bits)
    phi = phi.copy()
    for own in _surfaces(links):
        paths = slope_at(links, phi, mode)[:, own].conj()
        rest = along_mode(effective_channel(links, phi)) - (paths * phi[:, own]).sum(axis=1)
        phi[:, own] = align(rest, paths, bits)
    return phi


def _turn(
    links: KnownLinks, phi: Array, channel: Array, sending: Array, bits: int
) -> tuple[Array, ...]:
    """The next phases, their channel and its sending beam, and the gain before them."""
    frames, received = len(channel), channel @ sending
    count_steps(frames)
    sending = normalised(hermitian(channel) @ received)
    # Re <mode, H> bounds the sum of the modes' gains from below, and is linear in phi.
    mode = channel @ sending @ hermitian(sending)
    phi = _aligned(links, mode, phi, bits)
    return phi, effective_channel(links, phi), sending, abs2(received).reshape(frames, -1).sum(1)


def strongest_mode(links: KnownLinks, steps: int, bits: int = 0, more_steps: int = 0) -> Found:
    """The reflection of ``CoPhase``. Frames that still gain may take ``more_steps``."""
    frames, *_, elements, _ = links.shape
    if links.direct.size == frames and not isinstance(links, DoubleLinks):
        phi = align(links.direct.ravel(), paths_by_element(links)[:, 0], bits)
        return Found(phi, np.zeros(frames, bool))
    links = in_double_precision(links)
    phi = spread(frames, elements)
    channel = effective_channel(links, phi)
    sending = hermitian(np.linalg.svd(channel, full_matrices=False).Vh[..., :1, :])
    free = steps // 2 if bits else steps
    going, gain, rise = np.arange(frames), np.zeros(frames), np.zeros(frames)
    for step in range(free + more_steps):
        if step >= free and not len(going := going[rise[going] > _SETTLED]):
            break
        some: Array | slice = going if len(going) < frames else slice(None)
        turn = _turn(select_frames(links, going), phi[some], channel[some], sending[some], 0)
        phi[some], channel[some], sending[some], reached = turn
        gain[some], rise[some] = reached, divide(reached - gain[some], reached)
    for _ in range(steps - free):
        phi, channel, sending, _ = _turn(links, phi, channel, sending, bits)
    return Found(phi, rise > _STILL_RISING)


@dataclass(frozen=True, kw_only=True)
class CoPhase(Block):
    """Bring all paths through the surface into phase with each other and with the direct one.

    With one antenna at each end, phi_n = phase(d) / phase(g_n f_n), which is the exact optimum.
    With more, that alternates ``max_steps`` times with the two beams of the channel's strongest
    mode, and so raises its gain, summed over the subcarriers. That suits one stream; for several,
    take ``PhaseAscent``. Unless you give ``max_steps``, frames that still gain take up to 1000
    more. The surfaces of a ``DoubleReflection`` take turns, which finds a local optimum.

    ``phase_bits`` searches among the multiples of 2 pi / 2^bits, again exactly for one antenna at
    each end; 0 leaves the phases free. Source: Q. Wu and R. Zhang, IEEE Trans. Wireless Commun.
    18(11), 2019.

    >>> from risflow.blocks import JoinLinks
    >>> CoPhase()(JoinLinks()(to_surface=[[[1j], [-1]]], from_surface=[[[2, 3]]])) + 0
    array([[ 0.-1.j, -1.+0.j]])
    """

    phase_bits: PhaseBits = 0
    max_steps: PositiveInt = 30

    _is_start: ClassVar[bool] = False
    """Whether another design goes on from its result."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        readers = (each for each in graph if each.sources.get("reflection") is site)
        return {"_is_start": any(hasattr(reader.block, "max_steps") for reader in readers)}

    def process(self, links: Annotated[KnownLinks, "* rx element tx"]) -> Coefficients:
        more_steps = 0 if "max_steps" in self._given else _MORE_STEPS
        found = strongest_mode(links, self.max_steps, self.phase_bits, more_steps)
        return found.point if self._is_start else found.told()
