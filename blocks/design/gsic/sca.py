"""Successive convex approximation of the phases, on the lower bound of ``fractional``."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Memory

from ..._kernels.switch import with_kernel
from ..._shared.numerics import abs2, hermitian
from ...channels.links import Links, at_full_size, in_double_precision, kept_hops
from ...channels.model import effective_channel
from ..unit_modulus import Coefficients
from .chain_rule import GridLinks
from .fractional import Filters, GridPowers, at_places, has_spare_needs, needs_of, tightest
from .paths import Path
from .separable import minimise_separable


def maximise_least(value: Array, slope: Array, curvature: Array) -> Array:
    """The d that maximises the least over c of value_c + slope_c d - curvature_c |d|^2 / 2."""
    # The solution combines the slopes, so the search needs only their coordinates in that span.
    (frames, count), gram = value.shape, slope @ slope.mT
    squares = np.einsum("fcc->fc", gram)
    squares += 1e-12 * squares + 1e-300
    coordinates, curvature = np.linalg.cholesky(gram), np.maximum(curvature, 1e-100)
    gain = squares / (2 * curvature)
    unit = np.maximum(gain.max(axis=1, keepdims=True), 1e-100)
    reach = np.sqrt(2 * unit / curvature.max(axis=1, keepdims=True))
    # No d reaches this ceiling, so the least squared distance from it is the greatest minimum.
    ceiling = (value + gain).min(axis=1, keepdims=True) + unit
    cost, (linear, square) = np.zeros((frames, count + 1)), np.zeros((2, frames, count, count + 1))
    cost[:, -1], linear[..., -1] = 0.5, 0.5
    linear[..., :-1] = coordinates * (reach / unit / 2)[..., None]
    square[..., :-1] = (curvature * reach**2 / unit / 2)[..., None]
    x, solved = minimise_separable(cost, linear, square, (ceiling - value) / unit)
    found = np.where(solved[:, None], x[:, :-1] * reach, 0)
    return (np.linalg.solve(coordinates.mT, found[..., None]).mT @ slope)[:, 0]


class Bounds(NamedTuple):
    """The lower bounds on the tau of some needs, as functions of the reflection: eq. (46).

    A need has its ``user``, the ``variance`` of all users, and ``rows`` (subcarrier, antenna) y^H.
    """

    user: Array
    variance: Array
    rows: Array
    powers: Array


@with_kernel("._curvature")
def bounds_at(
    bounds: Bounds, links: Links, reflection: Array, memory: Memory
) -> tuple[Array, Array]:
    """The values, and their derivatives by conj(phi). Only the kernels need the ``memory``."""
    user, variance, rows, powers = bounds
    links = in_double_precision(at_full_size(links))
    gains = np.einsum("fcjm,fjmk->fcjk", rows, effective_channel(links, reflection))
    wanted = np.eye(powers.shape[-1])[user][:, :, None] * np.sqrt(powers)[:, None]
    loads = variance[:, :, None] * powers[:, None]
    value = (2 * wanted * gains.real - loads * abs2(gains)).sum(axis=-1) - abs2(rows).sum(axis=-1)

    seen = np.einsum("fcjm,fjmn->fcjn", rows, links.from_surface)
    back = np.einsum("fcjk,fjnk->fcjn", wanted - loads * gains, links.to_surface.conj())
    return value.mean(axis=2), (seen.conj() * back).mean(axis=2)


@with_kernel("._curvature")
def norms_of_gamma(bounds: Bounds, links: Links, frames: Array, memory: Memory) -> Array:
    """Eq. (49) for these frames, where a bound is 2 Re(u^H phi) - phi^H U phi plus a constant."""
    links, elements = in_double_precision(at_full_size(links)), links.shape[-2]
    u = bounds_at(bounds, links, np.zeros((len(bounds.user), elements)), memory)[1]
    norms = np.empty((len(frames), bounds.user.shape[1]))
    for index, need in np.ndindex(norms.shape):
        frame = frames[index]
        seen = bounds.rows[frame, need, :, None] @ links.from_surface[frame]
        loads = bounds.variance[frame, need] * bounds.powers[frame] / len(seen)
        paths = (np.sqrt(loads)[..., None] * seen * links.to_surface[frame].mT).reshape(
            -1, elements
        )
        off_diagonal = abs(hermitian(paths) @ paths) * (1 - np.eye(elements))
        gamma = np.diag(abs(u[frame, need]) + off_diagonal.sum(axis=1)) + off_diagonal
        norms[index, need] = np.linalg.norm(gamma)
    return norms


def _energy(rows: Array) -> Array:
    flat = rows.reshape(*rows.shape[:2], -1)
    return np.vecdot(flat, flat).real


@dataclass(frozen=True, kw_only=True)
class ScaPhaseStep(Block):
    """Raise the least margin of any SINR over its need, by one convex step on the phases: (32).

    Each margin is replaced by a concave quadratic in the phase angles that touches it at
    ``reflection`` (Lemma 1). Its curvature is ``curvature_scale`` times the Frobenius norm of
    Gamma in eq. (49). 2 makes it a proven lower bound, and 1 is the paper's. A smaller scale takes
    longer steps, which may lower the margin.

    Gamma has an entry for each pair of elements, and changes slowly. So in a loop its norm is kept
    until a filter has moved by the share ``reuse_within``; with 0, each step computes it. Of a user
    with many margins, as on a ``DiagonalPath``, the two tightest count.
    """

    curvature_scale: Annotated[FiniteFloat, Field(gt=0)] = 1.0
    reuse_within: Annotated[FiniteFloat, Field(ge=0)] = 0.02

    def process(
        self,
        filters: Filters,
        links: GridLinks,
        reflection: Coefficients,
        powers: GridPowers,
        path: Path,
        memory: Memory | None = None,
    ) -> Coefficients:
        memory = Memory() if memory is None else memory
        links = kept_hops(links, memory)
        if not np.array_equal(memory.get("sinr", ()), path.sinr):
            places = needs_of(path)
            if has_spare_needs(places, path):
                tight = tightest(places, path, filters, effective_channel(links, reflection))
                places = np.take_along_axis(places, tight, axis=1)
            memory.update(sinr=path.sinr, places=places, curvature=None)
        frame, (stage, user) = at_places(memory["places"], path)
        rows = filters[frame, stage, :, :, user].conj()
        bounds = Bounds(user, path.variance[frame, stage], rows, powers)
        tau, slope = bounds_at(bounds, links, reflection, memory)
        rest = 1 - path.variance[frame, stage, user] * tau
        curvature = self._curvature(bounds, links, memory)
        step = maximise_least(
            tau / rest - path.sinr[frame, stage, user],
            (slope * reflection.conj()[:, None]).imag * (2 / rest[..., None] ** 2),
            self.curvature_scale * curvature / rest**2,
        )
        return reflection * np.exp(1j * step)

    def _curvature(self, bounds: Bounds, links: Links, memory: Memory) -> Array:
        rows, stale = bounds.rows, np.arange(len(bounds.rows))
        known, curvature = memory["curvature"] or (rows.copy(), np.empty(bounds.user.shape))
        if memory["curvature"]:
            moved = _energy(rows - known) >= self.reuse_within**2 * _energy(known)
            stale = np.flatnonzero(moved.any(axis=1))
        if len(stale):
            known[stale], curvature[stale] = (
                rows[stale],
                norms_of_gamma(bounds, links, stale, memory),
            )
        memory["curvature"] = known, curvature
        return curvature
