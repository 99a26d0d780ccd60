"""Successive convex approximation of the phases, on the lower bound of ``fractional``."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Memory

from ..._kernels.simd import LANES
from ..._shared.numerics import read_only
from ...channels.links import at_full_size, effective_channel
from .._hop_lanes import hops_in_lanes, in_lanes
from ..unit_modulus import Coefficients
from ._curvature import bounds_and_slopes, moduli_off_diagonal
from ._separable import minimise_separable
from .chain_rule import GridLinks
from .fractional import Filters, GridPowers, at_places, has_spare_needs, needs_of, tightest
from .paths import Path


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


class _Bounds(NamedTuple):
    """The lower bounds on the tau of some needs, as functions of the reflection: eq. (46).

    The last three fields are in the lanes of ``_hop_lanes``.
    """

    user: Array
    variance: Array
    powers: Array
    filters: Array
    direct: Array
    hops: Array

    def at(self, reflection: Array) -> tuple[Array, Array]:
        """The values, and their derivatives by the conjugate of the reflection."""
        shape, points = self.user.shape, self.powers.shape[1]
        value, slope = np.empty(shape), np.empty((*shape, reflection.shape[1]), complex)
        links = self.hops, self.direct, read_only(reflection, complex)
        needs = read_only(self.user, np.intp), read_only(self.variance, float)
        bounds_and_slopes(
            *links, self.filters, *needs, in_lanes(np.sqrt(self.powers)), value, slope
        )
        return value / points, slope * (1 / points)

    def norms_of_gamma(self, elements: int) -> Array:
        """Eq. (49)."""
        u = self.at(np.zeros((len(self.user), elements)))[1]
        sums = np.zeros((*self.user.shape, elements + -elements % LANES), np.float32)
        squares = np.zeros(self.user.shape)
        weights = (
            read_only(self.powers / self.powers.shape[1], float),
            read_only(self.variance, float),
        )
        for frame in zip(self.hops, self.filters, *weights, sums, squares, strict=True):
            moduli_off_diagonal(*frame)
        diagonal = abs(u) + sums[..., :elements]
        return np.sqrt(squares + np.vecdot(diagonal, diagonal))


def _energy(lanes: Array, needs: int) -> Array:
    rows = lanes.reshape(len(lanes), needs, -1)
    return np.vecdot(rows, rows)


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
        if memory.get("links") is not links:
            direct, *hops = at_full_size(links)
            memory.update(links=links, lanes=(in_lanes(direct), hops_in_lanes(*hops)))
        if not np.array_equal(memory.get("sinr", ()), path.sinr):
            places = needs_of(path)
            if has_spare_needs(places, path):
                tight = tightest(places, path, filters, effective_channel(links, reflection))
                places = np.take_along_axis(places, tight, axis=1)
            memory.update(sinr=path.sinr, places=places, curvature=None)
        frame, (stage, user) = at_places(memory["places"], path)
        rows = in_lanes(filters[frame, stage, :, :, user].conj().swapaxes(1, 2))
        bounds = _Bounds(user, path.variance[frame, stage], powers, rows, *memory["lanes"])
        tau, slope = bounds.at(reflection)
        rest = 1 - path.variance[frame, stage, user] * tau
        curvature = self._curvature(bounds, reflection.shape[1], memory)
        step = maximise_least(
            tau / rest - path.sinr[frame, stage, user],
            (slope * reflection.conj()[:, None]).imag * (2 / rest[..., None] ** 2),
            self.curvature_scale * curvature / rest**2,
        )
        return reflection * np.exp(1j * step)

    def _curvature(self, bounds: _Bounds, elements: int, memory: Memory) -> Array:
        filters, needs = bounds.filters, bounds.user.shape[1]
        stale: Array = np.ones(len(filters), bool)
        if memory["curvature"]:
            known, curvature = memory["curvature"]
            moved = _energy(filters - known, needs) >= self.reuse_within**2 * _energy(known, needs)
            stale = np.any(moved, axis=1)
        if stale.all():
            known, curvature = filters, bounds.norms_of_gamma(elements)
        elif stale.any():
            known[stale] = filters[stale]
            curvature[stale] = _Bounds(*(part[stale] for part in bounds)).norms_of_gamma(elements)
        memory["curvature"] = known, curvature
        return curvature
