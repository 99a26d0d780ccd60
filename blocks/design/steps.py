"""Steps on a quadratic cost that drop the modulus constraint: relaxed, or within a budget."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from risflow import Array, Block, InputError

from .._kernels.switch import with_kernel
from .._shared.numerics import abs2, hermitian
from ..surfaces.budget import Budget, fill_budget
from .unit_modulus import Coefficients, Cost, LeastSquaresCost, Quadratic, phase_of

_RIDGE = 1e-10
_NOT_CONVEX = "this step needs a convex cost, but its matrix has a negative eigenvalue."
_NEWTON_STEPS = 50
_BUDGET_TOLERANCE = 1e-6
_Solve = Callable[[Array], Array]
_AnyCost = Quadratic | LeastSquaresCost


def _ridges(cost: _AnyCost) -> Array:
    """Small shifts, which pick the shortest solution when Q is singular."""
    if isinstance(cost, LeastSquaresCost):
        diagonal = abs2(cost.factor).sum(axis=1) + cost.leak
    else:
        diagonal = np.einsum("fnn->fn", cost.matrix).real
    ridges = _RIDGE * diagonal.mean(axis=1, dtype=float)
    return np.where(ridges, ridges, 1.0)


def _solver(matrix: Array, shift: float) -> _Solve:
    """Solve (matrix + shift I) x = b by Cholesky, which takes half the time of NumPy's solve."""
    from scipy.linalg.lapack import zpotrf, zpotrs

    shifted = matrix.astype(complex, order="C")
    shifted.ravel()[:: len(matrix) + 1] += shift
    # LAPACK reads by columns, so without a copy it sees the conjugate.
    factor, failed = zpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise InputError(_NOT_CONVEX)
    return lambda vector: zpotrs(factor, vector.conj(), lower=True)[0].conj()


def _whole(matrix: Array, vector: Array, shift: float) -> tuple[Array, _Solve]:
    """One frame's minimum, and a solver for other right-hand sides."""
    solve = _solver(matrix, shift)
    return solve(vector), solve


def _by_rows(factor: Array, target: Array, leak: Array, shift: float) -> tuple[Array, _Solve]:
    """The same through Woodbury's identity, which needs a matrix only as large as V V^H."""
    back = hermitian(factor) / (leak + shift)[:, None]
    inner = _solver(factor @ back, 1.0)
    return back @ inner(target), lambda b: b / (leak + shift) - back @ inner(b @ back.conj())


@with_kernel("._cholesky")
def shifted_minima(cost: _AnyCost, frames: Array, shifts: Array) -> tuple[Array, Array]:
    """For these frames, x = (Q + shift I)^-1 b and x^H (Q + shift I)^-1 x."""
    minimum: Any = _by_rows if isinstance(cost, LeastSquaresCost) else _whole
    points, slopes = np.empty((len(frames), cost[0].shape[2]), complex), np.empty(len(frames))
    for index, frame in enumerate(frames):
        point, solve = minimum(*(part[frame] for part in cost), shifts[index])
        points[index], slopes[index] = point, np.vdot(point, solve(point)).real
    return points, slopes


def unconstrained_minimum(quadratic: _AnyCost) -> Array:
    """Q^-1 b."""
    return shifted_minima(quadratic, np.arange(len(quadratic[0])), _ridges(quadratic))[0]


def _minimum_in_unit_ball(cost: _AnyCost) -> Array:
    """(Q + lambda I)^-1 b, with the least lambda that leaves a norm of 1 at most.

    1 / norm is concave and nearly linear in lambda, so Newton's method rises to the root in a few
    steps without passing it (More and Sorensen, 1983).
    """
    shifts = _ridges(cost)
    outside, best = np.arange(len(shifts)), np.empty(cost[0].shape[::2], complex)
    for _ in range(_NEWTON_STEPS):
        points, slopes = shifted_minima(cost, outside, shifts[outside])
        norms = np.linalg.norm(points, axis=1)
        best[outside] = points / np.maximum(norms, 1)[:, None]
        still = norms >= 1 + _BUDGET_TOLERANCE
        outside, norms = outside[still], norms[still]
        shifts[outside] += (norms - 1) * norms**2 / slopes[still]
        if not len(outside):
            break
    return best


def _scaled(cost: _AnyCost, scale: Array) -> _AnyCost:
    """The cost as a function of phi / ``scale``."""
    if isinstance(cost, LeastSquaresCost):
        return LeastSquaresCost(cost.factor * scale[:, None], cost.target, cost.leak * scale**2)
    return Quadratic(cost.matrix * (scale[..., None] * scale[:, None]), cost.vector * scale)


def minimum_within_budget(quadratic: _AnyCost, budget: Array) -> Array:
    """(Q + lambda diag(c))^-1 b, with the least lambda >= 0 that meets the budget c."""
    # An element of weight 0 has nothing to amplify, and stays off.
    scale = np.where(budget > 0, budget, np.inf) ** -0.5
    return scale * _minimum_in_unit_ball(_scaled(quadratic, scale))


@dataclass(frozen=True, kw_only=True)
class RelaxedStep(Block):
    """Minimise a quadratic cost without constraints, then force the result to obey them.

    Q^-1 b keeps only its phases, or with a ``budget`` is scaled to use all of it. The cost may
    rise. ``reflection`` stays only where the result is 0 and so has no phase. Source: R. C. G.
    Porto and R. C. de Lamare, eqs. (6), (7) and (10).
    """

    def process(
        self,
        quadratic: Cost,
        reflection: Coefficients,
        budget: Annotated[Budget, "element"] | None = None,
    ) -> Coefficients:
        relaxed = unconstrained_minimum(quadratic)
        return phase_of(relaxed, reflection) if budget is None else fill_budget(relaxed, budget)


@dataclass(frozen=True, kw_only=True)
class BudgetStep(Block):
    """Minimise a convex quadratic cost exactly, within an active surface's power budget.

    phi = (Q + lambda diag(c))^-1 b, with the least lambda >= 0 that meets the ``budget`` c. The
    result does not depend on ``reflection``, a port that lets this block replace another step.
    """

    def process(
        self,
        quadratic: Cost,
        budget: Annotated[Budget, "element"],
        reflection: Coefficients | None = None,
    ) -> Coefficients:
        return minimum_within_budget(quadratic, budget)
