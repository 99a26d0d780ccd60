"""Steps on a quadratic cost that drop the modulus constraint: relaxed, or within a budget."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, InputError

from ..surfaces.budget import Budget, fill_budget
from .unit_modulus import Coefficients, Cost, Quadratic, phase_of

_RIDGE = 1e-10
_NEWTON_STEPS = 50
_BUDGET_TOLERANCE = 1e-6


def _ridges(matrices: Array) -> Array:
    """A small shift for each Q, which picks the shortest solution when Q is singular."""
    level = np.einsum("fnn->f", matrices).real / matrices.shape[-1]
    return np.where(level > 0, _RIDGE * level, 1)


def _solver(matrix: Array, shift: float) -> Callable[[Array], Array]:
    """Solve (matrix + shift I) x = b by Cholesky, which takes half the time of NumPy's solve."""
    from scipy.linalg.lapack import zpotrf, zpotrs

    shifted = matrix.astype(complex, order="C")
    shifted.ravel()[:: len(matrix) + 1] += shift
    # LAPACK reads by columns, so without a copy it sees the conjugate.
    factor, failed = zpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise InputError("this step needs a convex cost, but its matrix has a negative eigenvalue.")
    return lambda vector: zpotrs(factor, vector.conj(), lower=True)[0].conj()


def unconstrained_minimum(quadratic: Quadratic) -> Array:
    """Q^-1 b."""
    frames = zip(*quadratic, _ridges(quadratic.matrix), strict=True)
    return np.array([_solver(matrix, ridge)(vector) for matrix, vector, ridge in frames])


def _minimum_in_unit_ball(matrix: Array, vector: Array, shift: float) -> Array:
    """(Q + lambda I)^-1 b, with the least lambda from ``shift`` on that leaves a norm of 1 at most.

    1 / norm is concave and nearly linear in lambda, so Newton's method rises to the root in a few
    steps without passing it (More and Sorensen, 1983).
    """
    for _ in range(_NEWTON_STEPS):
        solve = _solver(matrix, shift)
        point = solve(vector)
        norm = float(np.linalg.norm(point))
        if norm < 1 + _BUDGET_TOLERANCE:
            break
        shift += (norm - 1) * norm**2 / np.vdot(point, solve(point)).real
    return point / max(norm, 1)


def minimum_within_budget(quadratic: Quadratic, budget: Array) -> Array:
    """(Q + lambda diag(c))^-1 b, with the least lambda >= 0 that meets the budget c."""
    # An element of weight 0 has nothing to amplify, and stays off.
    scale = np.where(budget > 0, budget, np.inf) ** -0.5
    matrices = quadratic.matrix * (scale[:, :, None] * scale[:, None])
    frames = zip(matrices, scale * quadratic.vector, _ridges(matrices), strict=True)
    return scale * np.array([_minimum_in_unit_ball(*frame) for frame in frames])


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
