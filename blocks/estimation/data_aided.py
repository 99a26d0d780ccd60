"""Fit a channel to pilots and soft symbols together, with each data use left out of its own."""

from typing import Any

import numpy as np

from risflow import Array, Gaussian

from .._shared.numerics import abs2, hermitian

_LEAST_BLOCK = 32


def fit_with_data(
    received: Array, sent: Array, noise: Array, bases: list[Any], precisions: Array, data: Array
) -> Gaussian:
    """One frame's channel (use, antenna, stream), and its variance (use, stream).

    ``received`` (use, antenna) is the sum over streams of ``sent`` (stream, use) times B c, plus
    ``noise`` of a variance for each use. A stream's c has its entry of ``precisions`` as a prior,
    or none if that is 0. The bases B may be sparse.

    The uses in ``data`` get what all other uses say of them. For a use with the row a of the
    model, that is a change of rank one to the fit, along Sigma a^H (Sherman and Morrison).
    """
    weight, ranks = noise[:, None] ** -0.5, [basis.shape[1] for basis in bases]
    parts = [basis * (row[:, None] * weight) for row, basis in zip(sent, bases, strict=True)]
    received = received * weight
    fit = _dense_fit if isinstance(bases[0], np.ndarray) else _sparse_fit
    model, covariance, coefficients = fit(parts, bases, received, precisions.repeat(ranks))

    influence = model @ covariance
    removal = np.zeros(len(received))
    removal[data] = 1 / np.maximum(1 - _by_rows(model, influence).real[data], 1e-12)
    residual = (received - model @ coefficients) * removal[:, None]
    means, variances = [], []
    for basis, end in zip(bases, np.cumsum(ranks), strict=True):
        own = slice(end - basis.shape[1], end)
        pull = _by_rows(influence[:, own], basis)
        means.append(basis @ coefficients[own] - pull[:, None] * residual)
        variances.append(_by_rows(basis, basis @ covariance[own, own]).real + abs2(pull) * removal)
    return Gaussian(np.stack(means, axis=-1), np.stack(variances, axis=-1))


def _by_rows(first: Any, second: Any) -> Array:
    """The inner product of each row with the same row of the other."""
    if isinstance(first, np.ndarray):
        return np.asarray(np.vecdot(first, second))
    return np.asarray(first.conj().multiply(second).sum(axis=1))


def _dense_fit(parts: list[Any], _: list[Any], received: Array, priors: Array) -> tuple[Any, ...]:
    """The model, the covariance Sigma of its coefficients, and their mean."""
    model = np.hstack(parts)
    adjoint = hermitian(model)
    covariance = np.linalg.inv(adjoint @ model + np.diag(priors))
    return model, covariance, covariance @ (adjoint @ received)


def _sparse_fit(
    parts: list[Any], bases: list[Any], received: Array, priors: Array
) -> tuple[Any, ...]:
    """The same, but Sigma has only the entries of coefficients that meet in some use."""
    from scipy import sparse
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    model, reach = sparse.hstack(parts, "csr"), abs(sparse.hstack(bases, "csr"))
    adjoint, meeting = model.conj().T, (reach.T @ reach).tocoo()
    normal = (adjoint @ model + sparse.diags_array(priors, dtype=float)).tocsr()
    order = reverse_cuthill_mckee(meeting.tocsr(), symmetric_mode=True)
    rows, columns = (order.argsort()[index] for index in meeting.coords)
    entries = _inverse_near_diagonal(normal[order][:, order].tocoo(), rows, columns)
    covariance = sparse.csr_array((entries, meeting.coords), shape=normal.shape)
    return model, covariance, splu(normal.tocsc()).solve(adjoint @ received)


def _inverse_near_diagonal(band: Any, rows: Array, columns: Array) -> Array:
    """These entries of the inverse of a Hermitian band matrix, which has no others.

    In blocks as wide as the band it is tridiagonal, with D on the diagonal and U above. From
    S_k = D_k - U^H S_(k-1)^-1 U and G = S_k^-1 U, the inverse follows backwards: X_(k,k+1) =
    -G X_(k+1), and X_k = S_k^-1 + G X_(k+1) G^H.
    """
    size = max(int(abs(rows - columns).max()), _LEAST_BLOCK)
    count = -(-band.shape[0] // size)

    def places(row: Array, column: Array) -> tuple[Array, ...]:
        """In an array of each row of blocks: the one before the diagonal, on it, and after it."""
        return row // size, 1 + column // size - row // size, row % size, column % size

    blocks, padding = (
        np.zeros((count, 3, size, size), complex),
        np.arange(band.shape[0], count * size),
    )
    blocks[places(*band.coords)], blocks[places(padding, padding)] = band.data, 1
    inverse = np.zeros_like(blocks)
    for k in range(count):
        lost = blocks[k, 0] @ inverse[k - 1, 1] @ blocks[k - 1, 2] if k else 0
        inverse[k, 1] = np.linalg.inv(blocks[k, 1] - lost)
    for k in reversed(range(count - 1)):
        gain = inverse[k, 1] @ blocks[k, 2]
        inverse[k, 2] = -gain @ inverse[k + 1, 1]
        inverse[k + 1, 0] = hermitian(inverse[k, 2])
        inverse[k, 1] -= inverse[k, 2] @ hermitian(gain)
    return np.asarray(inverse[places(rows, columns)])
