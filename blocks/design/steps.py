"""Steps on a quadratic cost that drop the modulus constraint: relaxed, or within a budget."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from risflow import Array, Block, InputError

from .._shared.numerics import abs2, hermitian, read_only
from ..surfaces.budget import Budget, fill_budget
from .unit_modulus import Coefficients, Cost, LeastSquares, Quadratic, phase_of

_RIDGE = 1e-10
_SMALL = 160
_NOT_CONVEX = "this step needs a convex cost, but its matrix has a negative eigenvalue."
_NEWTON_STEPS = 50
_BUDGET_TOLERANCE = 1e-6
_Solve = Callable[[Array], Array]
_Shifted = Callable[[float], tuple[Array, _Solve]]
"""From a shift of one frame's Q, to its minimum and a solver for other right-hand sides."""


def _ridge(diagonal: Array) -> float:
    """A small shift, which picks the shortest solution when Q is singular."""
    return _RIDGE * float(diagonal.real.sum()) / len(diagonal) or 1.0


def _solver(matrix: Array, shift: float) -> _Solve:
    """Solve (matrix + shift I) x = b by Cholesky, which takes half the time of NumPy's solve."""
    if len(matrix) <= _SMALL:
        from . import _cholesky

        upper, scales = _cholesky.factorise(read_only(matrix, complex), shift)
        if np.isnan(scales[-1]):
            raise InputError(_NOT_CONVEX)
        return lambda vector: _cholesky.solve(upper, scales, read_only(vector, complex))

    from scipy.linalg.lapack import zpotrf, zpotrs

    shifted = matrix.astype(complex, order="C")
    shifted.ravel()[:: len(matrix) + 1] += shift
    # LAPACK reads by columns, so without a copy it sees the conjugate.
    factor, failed = zpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        raise InputError(_NOT_CONVEX)
    return lambda vector: zpotrs(factor, vector.conj(), lower=True)[0].conj()


def _whole(matrix: Array, vector: Array, shift: float) -> tuple[Array, _Solve]:
    solve = _solver(matrix, shift)
    return solve(vector), solve


def _by_rows(factor: Array, target: Array, leak: Array, shift: float) -> tuple[Array, _Solve]:
    """The same through Woodbury's identity, which needs a matrix only as large as V V^H."""
    back = hermitian(factor) / (leak + shift)[:, None]
    inner = _solver(factor @ back, 1.0)
    return back @ inner(target), lambda b: b / (leak + shift) - back @ inner(b @ back.conj())


def _problems(
    cost: Quadratic | LeastSquares, scale: Array | None
) -> Iterator[tuple[_Shifted, float]]:
    """Each frame's problem in phi / ``scale``, and its ridge."""
    for frame, parts in enumerate(zip(*cost, strict=True)):
        if isinstance(cost, LeastSquares):
            factor, target, leak = parts
            if scale is not None:
                factor, leak = factor * scale[frame], leak * scale[frame] ** 2
            yield partial(_by_rows, factor, target, leak), _ridge(abs2(factor).sum(axis=0) + leak)
        else:
            matrix, vector = parts
            if scale is not None:
                matrix, vector = (
                    matrix * np.outer(scale[frame], scale[frame]),
                    vector * scale[frame],
                )
            yield partial(_whole, matrix, vector), _ridge(matrix.diagonal())


def unconstrained_minimum(quadratic: Quadratic) -> Array:
    """Q^-1 b."""
    return np.array([shifted(ridge)[0] for shifted, ridge in _problems(quadratic, None)])


def _minimum_in_unit_ball(shifted: _Shifted, shift: float) -> Array:
    """(Q + lambda I)^-1 b, with the least lambda from ``shift`` on that leaves a norm of 1 at most.

    1 / norm is concave and nearly linear in lambda, so Newton's method rises to the root in a few
    steps without passing it (More and Sorensen, 1983).
    """
    for _ in range(_NEWTON_STEPS):
        point, solve = shifted(shift)
        norm = float(np.linalg.norm(point))
        if norm < 1 + _BUDGET_TOLERANCE:
            break
        shift += (norm - 1) * norm**2 / np.vdot(point, solve(point)).real
    return point / max(norm, 1)


def minimum_within_budget(quadratic: Quadratic, budget: Array) -> Array:
    """(Q + lambda diag(c))^-1 b, with the least lambda >= 0 that meets the budget c."""
    # An element of weight 0 has nothing to amplify, and stays off.
    scale = np.where(budget > 0, budget, np.inf) ** -0.5
    return scale * np.array([_minimum_in_unit_ball(*each) for each in _problems(quadratic, scale)])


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
