"""Turbo message passing (TMP) as its authors released it, with hard decisions between its steps.

The source is W. Yan, X. Yuan, Z.-Q. He and X. Kuai, IEEE J. Sel. Areas Commun. 38(8), 2020, and
the method of their MATLAB package Yuan-Xiaojun/MIMO_SingleRIS. Its surface is on-off and has no
pilots. Here it sends PSK, and the pilots are known. The model is y = (G diag(s) F + H) x + w.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Gaussian

from ..._shared.numerics import abs2, hermitian
from ..._shared.short_forms import Short
from ...modulation.constellation import Constellation
from ...modulation.mapping import QPSK
from ...modulation.soft import moments
from ...surfaces.switching import BPSK
from .matched_links import with_pilots
from .one_side import Hops, Received, SentInSlots
from .reflection import Data, Pilots

PASSES = 10
PRIOR_VARIANCES = 1e-5, 1e5
"""The package's passes, and its limits on the variance that it learns."""
_VARIANCE_STEPS = 10


def learning_solver(
    received: Array, matrix: Array, noise: Array, start: Gaussian, prior: Array, is_real: bool
) -> Gaussian:
    """Estimate z in y = A z + n under a Gaussian prior that follows the estimate (GGAMP-SBL).

    All but A are columns. Each pass centres the prior on the last z, finds the posterior, and then
    takes |z|^2 + v as the prior's variance. The package reaches the posterior mean by up to 1000
    damped steps of GAMP; this solves for their fixed point. v is GAMP's variance.
    """
    (z, v), gains, weighted = start, abs2(matrix), hermitian(matrix / noise)
    gram, matched = weighted @ matrix, weighted @ received
    if is_real:
        gram, matched, z = gram.real, matched.real, z.real
    for _ in range(PASSES):
        regularised = gram + np.eye(gram.shape[-1]) / prior.astype(float)
        z = np.linalg.solve(regularised, matched + z / prior)
        for _ in range(_VARIANCE_STEPS):
            v = 1 / (gains.mT @ (1 / (gains @ v + noise)) + 1 / prior)
        prior = np.clip(abs2(z) + v, *PRIOR_VARIANCES, dtype=v.dtype)
    return Gaussian(z, v)


def _decided(constellation: Constellation, estimate: Gaussian) -> Gaussian:
    points = constellation.points.astype(np.complex64)
    return estimate._replace(mean=points[abs2(estimate.mean[..., None] - points).argmin(axis=-1)])


def _in_full(belief: Gaussian | Array) -> Gaussian:
    return Gaussian(*(part.copy() for part in np.broadcast_arrays(*moments(belief))))


class SentDecisions(NamedTuple):
    decided: Annotated[Gaussian, "tx sub_block*slots"]
    estimate: Annotated[Gaussian, "tx sub_block*slots"]


@dataclass(frozen=True, kw_only=True)
class TmpTransmitterStep(Block):
    """Estimate x through G diag(s) F + H with the surface's decisions s, and decide it.

    The noise of antenna m is 1 + sum over n of vs_n |G_mn|^2 ||f_n||^2, with the variances vs of
    ``data`` and an element's row f of F. The solver is a linear one that learns the variance of a
    Gaussian prior, starts from ``sent``, and does not know the constellation. ``estimate`` is its
    result. ``decided`` has the nearest points, and the same variances.

    Source: the package MIMO_SingleRIS of W. Yan, X. Yuan, Z.-Q. He and X. Kuai.
    """

    constellation: Short[Constellation] = QPSK
    slots: PositiveInt = 1

    def process(
        self, received: Received, links: Hops, pilots: Pilots, data: Data, sent: SentInSlots
    ) -> SentDecisions:
        (h, f, g), (s, vs), (x, vx) = links, with_pilots(pilots, data), _in_full(sent)
        noise = 1 + abs2(g) @ (vs * abs2(f).sum(axis=-1, keepdims=True))
        for q in range(s.shape[-1]):
            uses = slice(q * self.slots, (q + 1) * self.slots)
            y, *start = (part[..., uses].mT[..., None] for part in (received, x, vx))
            channel, level = g @ (s[..., q, None] * f) + h, noise[:, None, :, q, None]
            found = learning_solver(
                y, channel[:, None], level, Gaussian(*start), np.ones_like(start[1]), False
            )
            x[..., uses], vx[..., uses] = (part[..., 0].mT for part in found)
        return SentDecisions(_decided(self.constellation, Gaussian(x, vx)), Gaussian(x, vx))


class DataDecisions(NamedTuple):
    decided: Annotated[Gaussian, "element-pilot sub_block"]
    estimate: Annotated[Gaussian, "element-pilot sub_block"]


@dataclass(frozen=True, kw_only=True)
class TmpSurfaceStep(Block):
    """Estimate s from y - H x = G diag(F x) s with the transmitter's decisions x, and decide it.

    The ``slots`` of a sub-block are stacked, and the ``pilots`` taken out. An entry's noise is 1
    plus what the variances of ``sent`` add through the surface, with the prior moments of s in
    every round. The error that passes through H is left out, as in the package. The solver and the
    outputs are those of ``TmpTransmitterStep``; it starts from ``data``.
    """

    constellation: Short[Constellation] = BPSK
    slots: PositiveInt = 1

    def process(
        self, received: Received, links: Hops, pilots: Pilots, sent: SentInSlots, data: Data
    ) -> DataDecisions:
        (h, f, g), (x, vx), (s, vs), known = links, _in_full(sent), _in_full(data), pilots.shape[1]
        c, spread = f @ x, abs2(g[..., known:]) @ abs2(f[:, known:])
        for q in range(s.shape[-1]):
            uses = slice(q * self.slots, (q + 1) * self.slots)
            through_pilots = g[..., :known] @ (pilots[..., q, None] * f[:, :known])
            rest = received[..., uses] - (h + through_pilots) @ x[..., uses]
            noise = 1 + (spread + abs2(through_pilots)) @ vx[..., uses]
            columns = g[:, None, :, known:] * c[:, known:, uses].mT[:, :, None]
            y, level = (part.mT.reshape(len(s), -1, 1) for part in (rest, noise))
            start = Gaussian(s[..., q, None], vs[..., q, None])
            s[..., q, None], vs[..., q, None] = learning_solver(
                y,
                columns.reshape(len(s), -1, s.shape[1]),
                level,
                start,
                start.variance.clip(*PRIOR_VARIANCES),
                self.constellation.is_real,
            )
        return DataDecisions(_decided(self.constellation, Gaussian(s, vs)), Gaussian(s, vs))
