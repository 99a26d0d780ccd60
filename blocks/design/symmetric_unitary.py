"""Symmetric unitary matrices: those of a lossless, reciprocal network."""

from collections.abc import Callable

import numpy as np

from risflow import Array

from .._shared.numerics import hermitian
from .co_phase import normalised, unit


def _with_first_added(vectors: Array, amount: Array | float) -> Array:
    """The unit vector along v + amount e_1."""
    shifted = vectors.copy()
    shifted[..., :1] += amount
    return normalised(shifted, axis=-1)


def mapping(source: Array, target: Array) -> Array:
    """A symmetric unitary matrix that turns each ``source`` into the direction of its ``target``.

    The Householder matrix Q = I - 2 u u^H takes the source to the first axis, so the result is
    Q^T S Q for a symmetric unitary S with a known first column c. With the phases D and the real
    reflection R = 2 v v^T - I from the first axis to |c|, one is S = D R D. Multiplied out, that
    is a diagonal plus three outer products.
    """
    source, target = normalised(source, axis=-1), normalised(target, axis=-1)
    turn = unit(source[..., :1])
    u = _with_first_added(source, turn)

    def through_q(vector: Array) -> Array:
        """Q^T x, which is also conj(Q) x."""
        return vector - 2 * u.conj() * (u * vector).sum(axis=-1, keepdims=True)

    column = -turn.conj() * through_q(target)
    phases = unit(column) * np.sqrt(unit(column[..., :1])).conj()
    w = through_q(phases * _with_first_added(abs(column), 1.0))
    y = (phases**2 * u + through_q(phases**2 * u)) / 2
    matrix = 2 * np.stack([w, u.conj(), y], axis=-1) @ np.stack([w, y, u.conj()], axis=-2)
    np.einsum("...nn->...n", matrix)[...] -= phases**2
    return matrix


def from_free(free: Array) -> tuple[Array, Callable[[Array], Array]]:
    """T = C^2, for the Cayley transform C = (I + j Y) (I - j Y)^-1 of Y = (X + X^T) / 8.

    As the real X varies, T goes through all symmetric unitary matrices, and for a small X it is
    near exp(j X). The function turns a W with df = 2 Re tr(W dT) into the gradient by X.
    """
    identity = np.eye(free.shape[-1])
    inverse = np.linalg.inv(identity - 0.125j * (free + free.mT))
    cayley = 2 * inverse - identity
    product = inverse @ cayley

    def gradient(weights: Array) -> Array:
        # With M the inverse, dC = 2 j M dY M. All of M, C and dY are symmetric.
        one_factor = (product @ (weights + weights.mT) @ inverse).imag
        return -(one_factor + one_factor.mT) / 2

    return 2 * product - cayley, gradient


def to_free(matrices: Array) -> Array:
    """An X for which ``from_free`` gives these. Their real and imaginary parts share a basis."""
    basis = np.linalg.eigh(matrices.real + 0.618 * matrices.imag).eigenvectors
    phases = np.angle(np.einsum("...nn->...n", basis.mT @ matrices @ basis))
    return basis * 4 * np.tan(phases / 4)[..., None, :] @ basis.mT


def restrict(waves: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Few coordinates for a large matrix T that matters only through V^T T V, V being ``waves``.

    Gives V in an orthonormal basis of its span, and the way from a symmetric unitary matrix in that
    basis to T. Outside the real span of V, T is the identity.
    """
    size, count = waves.shape[-2:]
    if size <= count:
        return waves, lambda small: small
    real_basis = np.linalg.qr(np.concatenate([waves.real, waves.imag], axis=-1)).Q
    basis, coordinates = np.linalg.qr(real_basis.mT @ waves, mode="complete")

    def lift(small: Array) -> Array:
        inside, outside = basis[..., :count], basis[..., count:]
        in_real_basis = inside.conj() @ small @ hermitian(inside) + (outside @ outside.mT).conj()
        change = in_real_basis - np.eye(basis.shape[-1])
        return np.eye(size) + real_basis @ change @ real_basis.mT

    return coordinates[..., :count, :], lift
