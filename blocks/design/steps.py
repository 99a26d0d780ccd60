"""Steps on a quadratic cost that drop the modulus constraint: relaxed, or within a budget."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block

from .._numerics import abs2, hermitian
from ..surfaces.budget import Budget, fill_budget
from .unit_modulus import Coefficients, Cost, Quadratic, phase_of

__all__ = ["BudgetStep", "RelaxedStep"]

_RIDGE = 1e-10
_NEWTON_STEPS = 30


def unconstrained_minimum(quadratic: Quadratic) -> Array:
    """Q^-1 b. A small ridge picks the shortest solution when Q is singular."""
    matrix = quadratic.matrix.copy()
    diagonal = np.einsum("fnn->fn", matrix)
    level = diagonal.real.mean(axis=1, keepdims=True)
    diagonal += np.where(level > 0, _RIDGE * level, 1)
    return np.linalg.solve(matrix, quadratic.vector[..., None])[..., 0]


def minimum_within_budget(quadratic: Quadratic, budget: Array) -> Array:
    """(Q + lambda diag(c))^-1 b, with the least lambda >= 0 that meets the budget c."""
    scale = budget**-0.5
    values, vectors = np.linalg.eigh(quadratic.matrix * (scale[:, :, None] * scale[:, None]))
    values = np.maximum(values, np.where(values[:, -1:] > 0, _RIDGE * values[:, -1:], 1))
    target = (hermitian(vectors) @ (scale * quadratic.vector)[..., None])[..., 0]
    weights, multiplier = abs2(target), np.zeros((len(budget), 1))
    # 1 / |phi| is concave and nearly linear in lambda, so Newton's method rises to the root
    # without passing it (More and Sorensen, 1983).
    for _ in range(_NEWTON_STEPS):
        shifted = values + multiplier
        terms = weights / shifted**2
        spent = terms.sum(axis=1, keepdims=True)
        slope = (terms / shifted).sum(axis=1, keepdims=True)
        multiplier += np.maximum(np.sqrt(spent) - 1, 0) * spent / np.where(slope > 0, slope, 1)
    return scale * (vectors @ (target / (values + multiplier))[..., None])[..., 0]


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
