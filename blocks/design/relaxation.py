"""The semidefinite relaxation of the largest channel gain: a design, and a bound on all designs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Decibels, Site
from risflow.toolkit import count_steps, doubt

from .._shared.notices import log
from .._shared.numerics import abs2, complex_normal, hermitian, nearest_level
from .._shared.physics import states_budget
from .._shared.streams import divide
from ..channels.links import LinearLinks, in_double_precision, paths_by_element
from .co_phase import AnyLinks, PhaseBits, normalised, unit
from .unit_modulus import Coefficients

_STEPS_PER_CHECK = 5
_CANDIDATES_AT_ONCE = 50


class Relaxed(NamedTuple):
    """X = V V^H as its ``factor`` V, and an upper ``bound`` on the relaxation's value."""

    factor: Array
    bound: Array


def gain_factor(links: LinearLinks) -> Array:
    """A with |H + G diag(phi) F|^2 = |A^H v|^2, where v is conj(phi) and then 1."""
    links = in_double_precision(links)
    paths = paths_by_element(links)
    rows = np.concatenate([paths.mT, links.direct.reshape(len(paths), 1, -1)], axis=1)
    if rows.shape[2] <= rows.shape[1]:
        return rows
    return hermitian(np.linalg.qr(hermitian(rows)).R)  # Only A A^H counts.


def relax(rows: Array, steps: int, tolerance: float) -> Relaxed:
    """Maximise trace(A^H X A) over all X >= 0 with a diagonal of ones.

    Each step takes V to A A^H V and scales its rows, of lengths y, to 1. Any y > 0 gives the dual
    bound sum(y) times the largest eigenvalue of A^H diag(1 / y) A. A frame ends once that is within
    ``tolerance`` of the value. The low-rank form is that of Burer and Monteiro (2003).
    """
    found = Relaxed(normalised(rows, axis=-1), np.full(len(rows), np.inf))
    going, factor, back = np.arange(len(rows)), found.factor, hermitian(rows).copy()
    for done in range(0, steps, _STEPS_PER_CHECK):
        for _ in range(min(_STEPS_PER_CHECK, steps - done)):
            factor = rows @ (back @ factor)
            sizes = np.sqrt(np.vecdot(factor.view(float), factor.view(float)))[..., None]
            factor *= divide(1, sizes)
            count_steps(len(going))
        bound = sizes.sum(axis=(1, 2)) * np.linalg.eigvalsh(back @ (rows * divide(1, sizes)))[:, -1]
        found.factor[going], found.bound[going] = factor, np.minimum(found.bound[going], bound)
        is_open = bound > (1 + tolerance) * abs2(back @ factor).sum(axis=(1, 2))
        if not is_open.all():
            going, factor, rows, back = (x[is_open] for x in (going, factor, rows, back))
        if not len(going):
            break
    doubt(np.isin(np.arange(len(found.bound)), going), "has not closed its gap within max_steps.")
    return found


@dataclass(frozen=True, kw_only=True)
class _Relaxing(Block):
    max_steps: PositiveInt = 2000
    tolerance: NonNegativeFloat = 1e-4

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        entries = sizes["rx"] * sizes["tx"] * sizes.get("subcarrier", 1)
        return 96 * frames * sizes["element"] * (entries + _CANDIDATES_AT_ONCE)


@dataclass(frozen=True, kw_only=True)
class GainBound(_Relaxing):
    """Report a gain that no phases can exceed: the semidefinite relaxation's certified bound.

    It bounds ``ChannelGain``, the mean of |h|^2 over the entries of H + G diag(phi) F, in every
    frame and for every passive, diagonal surface. The bound comes from the dual problem, so it
    holds even if the search ends early. It lies within the share ``tolerance`` of the relaxation's
    value, and is exact for one antenna at each end. It does not cover a path that is reflected
    twice.

    >>> from risflow.blocks import JoinLinks
    >>> GainBound()(JoinLinks()(to_surface=[[[1j], [-1]]], from_surface=[[[2, 3]]])).round(6)
    array([25.])
    """

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        kinds = {kind for each in graph for kind in each.kinds.values()}
        if kinds & {"Scattering", "StarCoefficients"} or any(map(states_budget, graph)):
            log.warning("%s bounds passive, diagonal surfaces, so this one may pass it.", site.name)
        return {}

    def process(self, links: AnyLinks) -> Decibels:
        return (
            relax(gain_factor(links), self.max_steps, self.tolerance).bound / links.direct[0].size
        )


@dataclass(frozen=True, kw_only=True)
class SemidefiniteRelaxation(_Relaxing):
    """Raise the channel's gain by semidefinite relaxation (SDR) with Gaussian randomisation.

    The gain is the sum of |h|^2 over the entries of H + G diag(phi) F, which for one user is the
    SNR behind a matched beam. The relaxation is solved to the share ``tolerance``, without a convex
    solver. Of ``candidates`` draws from CN(0, X), the one whose phases gain most is kept. With
    ``phase_bits`` they are rounded first. Source: Q. Wu and R. Zhang, IEEE Trans. Wireless Commun.
    18(11), 2019.
    """

    candidates: PositiveInt = 100
    phase_bits: PhaseBits = 0

    def process(self, links: AnyLinks, rng: Generator) -> Coefficients:
        rows = gain_factor(links)
        factor = relax(rows, self.max_steps, self.tolerance).factor
        frames, size, rank = factor.shape
        best, most = np.ones((frames, size), complex), np.full(frames, -1.0)
        for done in range(0, self.candidates, _CANDIDATES_AT_ONCE):
            count = min(_CANDIDATES_AT_ONCE, self.candidates - done)
            drawn = unit(complex_normal(rng, (frames, count, rank)) @ factor.mT)
            phases = drawn.conj() * drawn[..., -1:]
            if self.phase_bits:
                phases = np.exp(1j * nearest_level(np.angle(phases), self.phase_bits))
            gains = abs2(phases @ rows).sum(axis=2)
            better = gains.max(axis=1) > most
            best[better] = phases[better, gains.argmax(axis=1)[better]]
            most = np.maximum(most, gains.max(axis=1))
        return best[:, :-1]
