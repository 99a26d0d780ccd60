"""Linear estimates of one factor of Y = L H R + noise, when the others are given."""

from dataclasses import dataclass
from functools import reduce
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Channel, Gaussian, InputError, Symbols
from risflow.toolkit import doubt

from .._shared.numerics import hermitian

_Given: TypeAlias = Gaussian | Channel | Symbols


def _mean(value: Gaussian | Array) -> Array:
    return (value.mean if isinstance(value, Gaussian) else value).astype(complex)


def _product(*factors: Gaussian | Array | None) -> Array | None:
    given = [_mean(factor) for factor in factors if factor is not None]
    return reduce(np.matmul, given) if given else None


def _pseudo_inverse(matrix: Array) -> Array:
    """Singular values within the rounding of single precision count as zero."""
    return np.linalg.pinv(matrix, rtol=1e-6)


@dataclass(frozen=True, kw_only=True)
class LeastSquaresFactor(Block):
    """Estimate H in Y = L H R + noise by least squares: pinv(L) Y pinv(R).

    L is ``left``, times ``middle`` if that is given, and R is ``right``. What is not connected is
    the identity. A belief counts with its mean, and the estimate claims no variance.

    >>> LeastSquaresFactor()([[[2.0], [4.0]]], left=[[[1.0], [2.0]]]).mean.real
    array([[[2.]]], dtype=float32)
    """

    def process(
        self,
        received: Annotated[_Given, "row column"],
        left: Annotated[_Given, "row _"] | None = None,
        middle: Annotated[_Given, "_ _"] | None = None,
        right: Annotated[_Given, "_ column"] | None = None,
    ) -> Annotated[Gaussian, "estimate: _ _"]:
        estimate = _mean(received)
        if (before := _product(left, middle)) is not None:
            estimate = _pseudo_inverse(before) @ estimate
        if right is not None:
            estimate = estimate @ _pseudo_inverse(_mean(right))
        return Gaussian(estimate.astype(np.complex64), np.zeros((len(estimate), 1, 1), np.float32))


@dataclass(frozen=True, kw_only=True)
class LmmseFactor(Block):
    """Estimate H in Y = L H R + noise by LMMSE, under a ``prior`` for each of its entries.

    L and R are those of ``LeastSquaresFactor``. Entries of variance 0, such as those outside a
    known support, keep their mean. The normal equations are solved by conjugate gradients, and the
    estimate claims no variance.
    """

    noise_power: Annotated[FiniteFloat, Field(gt=0)] = 1.0

    def process(
        self,
        received: Annotated[Symbols, "row column"],
        prior: Annotated[Gaussian, "height width"],
        left: Annotated[_Given, "row _"] | None = None,
        middle: Annotated[_Given, "_ height"] | None = None,
        right: Annotated[_Given, "width column"] | None = None,
    ) -> Annotated[Gaussian, "estimate: height width"]:
        sides = _product(left, middle), _product(right)
        variance = np.broadcast_to(prior.variance, prior.mean.shape)
        estimate, is_rough = prior.mean.astype(np.complex64), np.zeros(len(received), bool)
        for frame, mean in enumerate(estimate):
            before, after = (None if side is None else side[frame] for side in sides)
            error = received[frame] - _between(before, mean, after)
            change, is_rough[frame] = self._solve(error, before, after, variance[frame])
            mean += change
        doubt(is_rough, "has equations too ill-conditioned to solve in full.")
        return Gaussian(estimate, np.zeros((len(estimate), 1, 1), np.float32))

    def _solve(
        self, y: Array, left: Array | None, right: Array | None, variance: Array
    ) -> tuple[Array, bool]:
        """The change of the mean, and whether it is still rough."""
        from scipy.sparse.linalg import LinearOperator, cg

        back = [None if side is None else hermitian(side) for side in (left, right)]
        before = None if left is None else hermitian(left) @ left
        after = None if right is None else right @ hermitian(right)
        # In these units the diagonal of the normal equations is 1, which speeds up the solver.
        gains = _between(_diagonal(before), np.ones(variance.shape), _diagonal(after))
        diagonal = variance * gains + self.noise_power
        scale = np.sqrt(variance / diagonal)

        def normal(flat: Array) -> Array:
            h = flat.reshape(scale.shape)
            return scale * _between(before, scale * h, after) + self.noise_power / diagonal * h

        operator = LinearOperator((scale.size, scale.size), normal, dtype=complex)
        matched = scale * _between(back[0], y, back[1])
        # The least eigenvalue may be this small, and the error is the residual over that.
        least = (self.noise_power / diagonal).min()
        tolerance = np.clip(1e-3 * least, 1e-14, 1e-6)
        solution, failed = cg(operator, matched.ravel(), rtol=tolerance, maxiter=10_000)
        if failed and np.linalg.norm(normal(solution) - matched) > 1e-6 * np.linalg.norm(matched):
            raise InputError("its equations are too ill-conditioned. Raise the noise_power.")
        return scale * solution.reshape(scale.shape), bool(failed)


def _between(left: Array | None, middle: Array, right: Array | None) -> Array:
    middle = middle if left is None else left @ middle
    return middle if right is None else middle @ right


def _diagonal(gram: Array | None) -> Array | None:
    return None if gram is None else np.diag(gram.diagonal().real)
