"""Phases that maximise the sum rate of a user and a modulating surface.

The source is Yan, Yuan and Cao (see ``ModulatingReflector``), section III.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Mean

from ..._shared.numerics import hermitian, read_only
from ...analysis.equivalent_mimo import EquivalentMimo, Mimo, factorise, mmse_filter, sum_rate
from ..unit_modulus import Coefficients, FactoredQuadratic, Quadratic, minimise_phases


def _back(mimo: EquivalentMimo, values: Array) -> Array:
    """The sum over j of paths_j^H values_j."""
    frames, _, _, elements = mimo.paths.shape
    row = values.reshape(frames, 1, -1).conj() @ mimo.paths.reshape(frames, -1, elements)
    return row[:, 0].conj()


def wmmse_cost(mimo: EquivalentMimo, reflection: Array) -> Quadratic:
    """tr Sigma (I - Phi G)(I - Phi G)^H, with the best Sigma and Phi for this reflection."""
    frames, streams, _, elements = mimo.paths.shape
    columns = mimo.columns(reflection)
    filters = mmse_filter(factorise(mimo, columns), columns)
    error = np.eye(streams) - (filters @ columns[..., None])[..., 0].mT
    weighted = np.linalg.inv(error)[:, None] @ filters
    curvature = hermitian(filters) @ weighted
    pull = np.einsum("fjjp->fjp", weighted).conj() - (curvature @ mimo.offset[..., None])[..., 0]
    paths = mimo.paths.reshape(frames, -1, elements)
    matrix = hermitian(paths) @ (curvature @ mimo.paths).reshape(paths.shape)
    return Quadratic(matrix, _back(mimo, pull))


def recursive_cost(mimo: EquivalentMimo, reflection: Array) -> tuple[FactoredQuadratic, Array]:
    """The same for one filter per symbol, and the rate that these filters achieve."""
    from ._recursive import recursive_rows

    frames, streams, _, elements = mimo.paths.shape
    dtype = np.result_type(mimo.paths, np.complex64)
    factor = np.empty((frames, 2 * streams - 1, elements), dtype)
    vector = np.empty((frames, elements), dtype)
    small = (read_only(part, complex) for part in (mimo.offset, mimo.precision))
    weight = recursive_rows(
        read_only(mimo.paths, dtype), mimo.columns(reflection), *small, factor, vector
    )
    return FactoredQuadratic(factor, vector), np.log2(weight).sum(axis=1) / (streams + 1)


def negative_rate(mimo: EquivalentMimo, reflection: Array) -> tuple[float, Array]:
    """Minus the sum rate of a single frame, and its derivative by conj(reflection)."""
    columns = mimo.columns(reflection[None])
    factor = factorise(mimo, columns)
    slope = _back(mimo, np.einsum("fjjp->fjp", mmse_filter(factor, columns)).conj())
    return -sum_rate(factor)[0], -slope[0] / (np.log(2) * (columns.shape[1] + 1))


@dataclass(frozen=True, kw_only=True)
class WmmseCost(Block):
    """The weighted squared error whose decrease raises the sum rate: one half of an AO iteration.

    For the current ``reflection``, Phi = G^H Q^-1 is the MMSE filter over all subcarriers and
    Sigma = (I - Phi G)^-1 its weight. The cost is tr Sigma (I - Phi G)(I - Phi G)^H as a function
    of the next reflection. These are eqs. (18), (21) and (23) of Yan, Yuan and Cao, with the
    factor 2 and the conjugate that (23) lacks.
    """

    def _bytes_inside(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * 48 * (sizes["element"] ** 2 + sizes["stream"] ** 2 * sizes["pair"])

    def process(self, mimo: Mimo, reflection: Coefficients) -> Annotated[Quadratic, "element"]:
        return wmmse_cost(mimo, reflection)


class CostAndBound(NamedTuple):
    quadratic: Annotated[FactoredQuadratic, "element"]
    recursive_rate: Mean


@dataclass(frozen=True, kw_only=True)
class RecursiveWmmseCost(Block):
    """``WmmseCost`` with one small filter per symbol: one half of a recursive AO iteration.

    Symbol k is estimated from subcarriers k and k + 1, with symbol k - 1 known, symbol k + 1 as
    interference, and the noise taken as independent between subcarriers. ``recursive_rate`` is the
    user's rate in that model under the given ``reflection``: the objective that never falls. These
    are eqs. (27), (29), (31) and (32) of Yan, Yuan and Cao, with the factor 2 and the interference
    term that (32) lacks.
    """

    def process(self, mimo: Mimo, reflection: Coefficients) -> CostAndBound:
        return CostAndBound(*recursive_cost(mimo, reflection))


@dataclass(frozen=True, kw_only=True)
class SumRateAscent(Block):
    """Maximise the sum rate directly, by L-BFGS on the phase angles from ``reflection`` on.

    The search ends after ``iterations``, or when one gains less than ``tolerance`` of the rate.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-7

    def process(self, mimo: Mimo, reflection: Coefficients) -> Coefficients:
        best = np.empty(reflection.shape, complex)
        mimo = mimo._replace(paths=mimo.paths.astype(complex))
        for frame, start in enumerate(reflection):
            cost = partial(negative_rate, EquivalentMimo(*(part[frame, None] for part in mimo)))
            best[frame] = minimise_phases(cost, start, self.iterations, self.tolerance)
        return best
