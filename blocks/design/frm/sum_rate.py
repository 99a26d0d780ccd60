"""Phases that maximise the sum rate of a user and a modulating surface.

The source is Yan, Yuan and Cao (see ``ModulatingReflector``), section III.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Mean

from ..._kernels.switch import with_kernel
from ..._shared.lbfgs import maximise
from ..._shared.numerics import hermitian
from ...analysis.equivalent_mimo import (
    EquivalentMimo,
    Mimo,
    factorise,
    mmse_filter,
    own_filters,
    sum_rate,
)
from ..unit_modulus import Coefficients, FactoredQuadratic, Quadratic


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


@with_kernel("._recursive")
def recursive_cost(mimo: EquivalentMimo, columns: Array) -> tuple[FactoredQuadratic, Array]:
    """The same for one filter per symbol, and each symbol's weight 1 + SINR.

    The cost is |V phi - t|^2. Its rows are each symbol's own error, and then what each next symbol
    leaks into that. ``columns`` are those of the current reflection.
    """
    rx, precision = columns.shape[-1] // 2, mimo.precision
    own, hopped = columns[..., :rx], columns[..., rx:]
    # The filters on a symbol's first and second subcarrier, as columns.
    first = (precision[:, :-1] @ own[..., None])[..., 0]
    second = (precision[:, 1:] @ hopped[..., None])[..., 0]
    weight = 1 + np.vecdot(first, own).real
    # The next symbol interferes on the second subcarrier: a rank-one update.
    overlap = np.vecdot(first[:, 1:], hopped[:, :-1]) / weight[:, 1:]
    second[:, :-1] -= first[:, 1:] * overlap[..., None]
    weight += np.vecdot(second, hopped).real

    rows = np.concatenate([first, second], axis=-1).conj() / np.sqrt(weight)[..., None]
    leaks = rows[:, :-1, rx:]
    factor = np.hstack([rows[:, :, None] @ mimo.paths, leaks[:, :, None] @ mimo.paths[:, 1:, :rx]])
    own_miss = np.sqrt(weight) - (rows * mimo.offset).sum(axis=-1)
    target = np.hstack([own_miss, -(leaks * mimo.offset[:, 1:, :rx]).sum(axis=-1)])
    factor = factor[:, :, 0]
    return FactoredQuadratic(factor, np.vecdot(factor.mT, target[:, None])), weight


def rate_and_slope(mimo: EquivalentMimo, reflection: Array) -> tuple[Array, Array]:
    """The sum rate, and its derivative by conj(reflection)."""
    columns = mimo.columns(reflection)
    factor = factorise(mimo, columns)
    slope = _back(mimo, own_filters(factor, columns).conj())
    return sum_rate(factor), slope / (np.log(2) * (columns.shape[1] + 1))


@dataclass(frozen=True, kw_only=True)
class WmmseCost(Block):
    """The weighted squared error whose decrease raises the sum rate: one half of an AO iteration.

    For the current ``reflection``, Phi = G^H Q^-1 is the MMSE filter over all subcarriers and
    Sigma = (I - Phi G)^-1 its weight. The cost is tr Sigma (I - Phi G)(I - Phi G)^H as a function
    of the next reflection. These are eqs. (18), (21) and (23) of Yan, Yuan and Cao, with the
    factor 2 and the conjugate that (23) lacks.
    """

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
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
        cost, weight = recursive_cost(mimo, mimo.columns(reflection))
        return CostAndBound(cost, np.log2(weight).sum(axis=1) / (weight.shape[1] + 1))


@dataclass(frozen=True, kw_only=True)
class SumRateAscent(Block):
    """Maximise the sum rate directly, by L-BFGS on the phase angles from ``reflection`` on.

    The search ends after ``iterations``, or once they gain less than ``tolerance`` of the rate.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-7

    def process(self, mimo: Mimo, reflection: Coefficients) -> Coefficients:
        mimo = mimo._replace(paths=mimo.paths.astype(complex))

        def of_angles(frames: Array, angles: Array) -> tuple[Array, Array]:
            is_all, phi = len(frames) == len(reflection), np.exp(1j * angles)
            own = mimo if is_all else EquivalentMimo(*(part[frames] for part in mimo))
            rate, slope = rate_and_slope(own, phi)
            return rate, 2 * (slope * phi.conj()).imag

        start = np.angle(reflection).astype(float)
        return np.exp(1j * maximise(of_angles, start, self.iterations, self.tolerance))
