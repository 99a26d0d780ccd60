"""Minimise over reflections whose coefficients all have modulus 1."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from risflow import Array, Block, Reflection, port_type

from .._kernels.switch import with_kernel
from .._shared.numerics import Count, hermitian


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

    def part_shapes(self) -> list[tuple[int, ...]]:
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

    def part_shapes(self) -> list[tuple[int, ...]]:
        return [(*self.shape[:-1], self.factor.shape[-2], self.shape[-1]), self.shape]

    @property
    def matrix(self) -> Array:
        return hermitian(self.factor) @ self.factor


@port_type("element")
class LeastSquaresCost(NamedTuple):
    """A cost to minimise over the reflection: |factor phi - target|^2 + sum of leak |phi|^2.

    ``factor`` is (row, element). With few rows, the cost takes room and time in proportion to the
    elements, where a ``Quadratic`` takes their square.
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

    def part_shapes(self) -> list[tuple[int, ...]]:
        rows = (*self.shape[:-1], self.factor.shape[-2])
        return [(*rows, self.shape[-1]), rows, self.shape]


AnyQuadratic: TypeAlias = Quadratic | FactoredQuadratic
Cost: TypeAlias = Annotated[Quadratic | LeastSquaresCost, "quadratic: element"]
AnyCost: TypeAlias = Annotated[AnyQuadratic | LeastSquaresCost, "element"]
Coefficients: TypeAlias = Annotated[Reflection, "element"]


def phase_of(values: Array, fallback: Array | float = 1.0) -> Array:
    """values / |values|, or the fallback where that is undefined."""
    size = np.abs(values)
    return np.where(size > 0, values / np.where(size > 0, size, 1), fallback)


def on_unit_circle(cost: AnyQuadratic | LeastSquaresCost) -> AnyQuadratic:
    """There, a leak adds only a constant."""
    return (
        FactoredQuadratic(cost.factor, cost.vector) if isinstance(cost, LeastSquaresCost) else cost
    )


def _times_matrix(cost: AnyQuadratic, phi: Array, rows: slice = slice(None)) -> Array:
    """These rows of Q phi."""
    if isinstance(cost, Quadratic):
        return (cost.matrix[:, rows] @ phi[..., None])[..., 0]
    return (hermitian(cost.factor[..., rows]) @ (cost.factor @ phi[..., None]))[..., 0]


@with_kernel("._element_sweep")
def sweep_elements(cost: AnyQuadratic, reflection: Array, sweeps: int) -> Array:
    """Give each element in turn its best phase while the others stay."""
    phi = reflection.astype(complex)
    for _ in range(sweeps):
        for n in range(phi.shape[1]):
            phi[:, n] = 0
            from_others = _times_matrix(cost, phi, slice(n, n + 1))[:, 0]
            phi[:, n] = phase_of(cost.vector[:, n] - from_others)
    return phi


@with_kernel("._majorise")
def majorise_minimise(cost: AnyQuadratic, reflection: Array, steps: int) -> Array:
    """Repeat phi <- phase((lambda_max I - Q) phi + b)."""
    if isinstance(cost, Quadratic):
        largest = np.linalg.eigvalsh(cost.matrix)[:, -1:]
    else:
        cost = cost._replace(factor=cost.factor.astype(complex))
        largest = np.linalg.svd(cost.factor, compute_uv=False)[:, :1] ** 2
    phi = reflection.astype(complex)
    for _ in range(steps):
        phi = phase_of(largest * phi - _times_matrix(cost, phi) + cost.vector, phi)
    return phi


@dataclass(frozen=True, kw_only=True)
class ElementSweep(Block):
    """Lower a quadratic cost by giving each element in turn its best phase, ``steps`` times over.

    phi_n = phase(b_n - sum over m != n of Q_nm phi_m). From a ``reflection`` of modulus 1, the
    cost never rises.
    """

    steps: Count = 1

    def process(self, quadratic: AnyCost, reflection: Coefficients) -> Coefficients:
        return sweep_elements(on_unit_circle(quadratic), reflection, self.steps)


@dataclass(frozen=True, kw_only=True)
class MmStep(Block):
    """Lower a quadratic cost by ``steps`` steps of majorisation-minimisation on all phases at once.

    phi = phase((lambda_max I - Q) phi + b). From a ``reflection`` of modulus 1, the cost never
    rises. The kernel works on a cost in factors in single precision, with lambda_max from Lanczos'
    method. Source: Song, Babu and Palomar (2015).
    """

    steps: Count = 1

    def process(self, quadratic: AnyCost, reflection: Coefficients) -> Coefficients:
        return majorise_minimise(on_unit_circle(quadratic), reflection, self.steps)
