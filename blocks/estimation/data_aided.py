"""Fit a channel to pilots and soft symbols together, with each data use left out of its own."""

import numpy as np

from risflow import Array, Gaussian

from .._shared.numerics import abs2, hermitian


def fit_with_data(
    received: Array, sent: Array, noise: Array, bases: list[Array], precisions: Array, data: Array
) -> Gaussian:
    """One frame's channel (use, antenna, stream), and its variance (use, stream).

    ``received`` (use, antenna) is the sum over streams of ``sent`` (stream, use) times B c, plus
    ``noise`` of a variance for each use. A stream's c has its entry of ``precisions`` as a prior,
    or none if that is 0.

    The uses in ``data`` get what all other uses say of them. For a use with the row a of the
    model, that is a change of rank one to the fit, along Sigma a^H (Sherman and Morrison).
    """
    weight = noise[:, None] ** -0.5
    model = np.hstack([row[:, None] * basis for row, basis in zip(sent, bases, strict=True)])
    model, received = model * weight, received * weight
    ranks, adjoint = [basis.shape[1] for basis in bases], hermitian(model)
    covariance = np.linalg.inv(adjoint @ model + np.diag(precisions.repeat(ranks)))
    coefficients = covariance @ (adjoint @ received)

    influence = model @ covariance
    removal = np.zeros(len(model))
    removal[data] = 1 / np.maximum(1 - np.vecdot(model, influence).real[data], 1e-12)
    residual = (received - model @ coefficients) * removal[:, None]
    means, variances = [], []
    for basis, end in zip(bases, np.cumsum(ranks), strict=True):
        own = slice(end - basis.shape[1], end)
        pull = np.vecdot(influence[:, own], basis)
        means.append(basis @ coefficients[own] - pull[:, None] * residual)
        variances.append(np.vecdot(basis, basis @ covariance[own, own]).real + abs2(pull) * removal)
    return Gaussian(np.stack(means, axis=-1), np.stack(variances, axis=-1))
