"""Minimise over reflections whose coefficients all have modulus 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Block, Reflection, port_type

from .._shared.numerics import Count, hermitian, read_only


@port_type("element")
class Quadratic(NamedTuple):
    """A cost to minimise over the reflection: phi^H matrix phi - 2 Re(phi^H vector).

    ``matrix`` (element, element) is Hermitian. Both fields are in double precision.
    """

    matrix: Array
    vector: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.vector.shape

    def _layout(self) -> list[tuple[int, ...]]:
        return [(*self.shape, self.shape[-1]), self.shape]

    def at(self, reflection: Array) -> Array:
        """The cost of each frame's reflection."""
        slope = (self.matrix @ reflection[..., None])[..., 0] - 2 * self.vector
        return np.vecdot(reflection, slope).real


@port_type("element")
class FactoredQuadratic(NamedTuple):
    """A ``Quadratic`` whose matrix is V^H V, for a ``factor`` V (row, element) with few rows."""

    factor: Array
    vector: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.vector.shape

    def _layout(self) -> list[tuple[int, ...]]:
        return [(*self.shape[:-1], self.factor.shape[-2], self.shape[-1]), self.shape]

    @property
    def matrix(self) -> Array:
        return hermitian(self.factor) @ self.factor


class LeastSquares(NamedTuple):
    """A ``Quadratic`` kept as |factor phi - target|^2 + sum of leak |phi|^2, less a constant.

    With few rows, it takes room and time in proportion to the elements. Only the built-in steps
    are given one.
    """

    factor: Array
    target: Array
    leak: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.leak.shape

    @property
    def vector(self) -> Array:
        return (self.target.conj()[..., None, :] @ self.factor)[..., 0, :].conj()

    def _in_full(self) -> Quadratic:
        matrix = hermitian(self.factor) @ self.factor
        np.einsum("...nn->...n", matrix)[...] += self.leak
        return Quadratic(matrix, self.vector)


AnyQuadratic: TypeAlias = Quadratic | FactoredQuadratic
Cost: TypeAlias = Annotated[Quadratic, "element"]
AnyCost: TypeAlias = Annotated[AnyQuadratic, "element"]
Coefficients: TypeAlias = Annotated[Reflection, "element"]


def phase_of(values: Array, fallback: Array | float = 1.0) -> Array:
    """values / |values|, or the fallback where that is undefined."""
    size = np.abs(values)
    return np.where(size > 0, values / np.where(size > 0, size, 1), fallback)


def sweep_elements(quadratic: AnyQuadratic, reflection: Array, sweeps: int = 1) -> Array:
    """Give each element in turn its best phase while the others stay."""
    from ._majorise import sweep, sweep_factored

    quadratic = _on_unit_circle(quadratic)
    phi = np.array(reflection, complex, order="C")
    run = sweep_factored if isinstance(quadratic, FactoredQuadratic) else sweep
    run(*(read_only(part, complex) for part in quadratic), phi, sweeps)
    return phi


def _on_unit_circle(cost: AnyQuadratic | LeastSquares) -> AnyQuadratic:
    """There, a leak adds only a constant."""
    return FactoredQuadratic(cost.factor, cost.vector) if isinstance(cost, LeastSquares) else cost


def majorise_minimise(quadratic: AnyQuadratic, reflection: Array, steps: int = 1) -> Array:
    """Repeat phi <- phase((lambda_max I - Q) phi + b)."""
    from ._low_rank import majorise_factored
    from ._majorise import majorise

    quadratic = _on_unit_circle(quadratic)
    phi, vector = np.array(reflection, complex, order="C"), read_only(quadratic.vector, complex)
    if isinstance(quadratic, FactoredQuadratic):
        factor = read_only(quadratic.factor, np.result_type(quadratic.factor, np.complex64))
        majorise_factored(factor, vector, phi, steps)
    else:
        matrix = read_only(quadratic.matrix, complex)
        majorise(matrix, vector, np.linalg.eigvalsh(matrix)[:, -1].copy(), phi, steps)
    return phi


def minimise_phases(
    cost: Callable[[Array], tuple[float, Array]],
    start: Array,
    iterations: int = 200,
    tolerance: float = 1e-9,
) -> Array:
    """Minimise any smooth cost of one frame's reflection, by L-BFGS on the phase angles.

    ``cost(phi)`` returns the value and its derivative g by conj(phi), so that the value changes by
    2 Re(g^H dphi). For a ``Quadratic``, g = Q phi - b. The search ends when an iteration gains
    less than ``tolerance`` times the larger of the value's size and 1.
    """
    from scipy.optimize import minimize

    def of_angles(angles: Array) -> tuple[float, Array]:
        phi = np.exp(1j * angles)
        value, derivative = cost(phi)
        return value, 2 * (derivative * phi.conj()).imag

    options = {"maxiter": iterations, "ftol": tolerance, "gtol": 0.0}
    angles = np.angle(start).astype(float)
    return np.exp(1j * minimize(of_angles, angles, jac=True, method="L-BFGS-B", options=options).x)


@dataclass(frozen=True, kw_only=True)
class ElementSweep(Block):
    """Lower a quadratic cost by giving each element in turn its best phase, ``steps`` times over.

    phi_n = phase(b_n - sum over m != n of Q_nm phi_m). From a ``reflection`` of modulus 1, the
    cost never rises.
    """

    steps: Count = 1

    def process(self, quadratic: AnyCost, reflection: Coefficients) -> Coefficients:
        return sweep_elements(quadratic, reflection, self.steps)


@dataclass(frozen=True, kw_only=True)
class MmStep(Block):
    """Lower a quadratic cost by ``steps`` steps of majorisation-minimisation on all phases at once.

    phi = phase((lambda_max I - Q) phi + b). From a ``reflection`` of modulus 1, the cost never
    rises. A ``FactoredQuadratic`` is worked on in single precision, with lambda_max from Lanczos'
    method. Source: Song, Babu and Palomar (2015).
    """

    steps: Count = 1

    def process(self, quadratic: AnyCost, reflection: Coefficients) -> Coefficients:
        return majorise_minimise(quadratic, reflection, self.steps)
