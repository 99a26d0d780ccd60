"""Iterative inference of x in y = A x + n, for white noise of unit variance and any prior on x.

y is (frames, row, use). A is (frames, row, unknown), or has a subcarrier axis after the frames,
and then use t sees matrix t mod J. If both are real arrays, so are x and the noise. ``denoise``
holds the prior. Each method returns its last message about x, which leaves that prior out.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from risflow import Array, Gaussian, Information, Memory

from .._shared.numerics import abs2, hermitian
from ..channels.propagation import propagate
from .cancellation import soft_cancel

Denoise: TypeAlias = Callable[[Information], Gaussian]

SMALLEST_VARIANCE = 1e-6
SMALLEST_PRECISION = 1e-3
_DIVERGED = 1e9


def gamp(
    received: Array, matrix: Array, denoise: Denoise, iterations: int, damping: float
) -> Information:
    """Generalised approximate message passing (Rangan, 2011), damped as by Vila et al. (2015).

    ``damping`` is the weight of each new value, so 1 means none.
    """
    adjoint, gains = hermitian(matrix), abs2(matrix)
    belief = _before_observing(received, matrix, denoise)
    residual, centre, spread = (
        np.zeros_like(received),
        belief.mean,
        propagate(belief.variance, gains),
    )
    weight = 1 / (1 + spread)

    def damp(new: Array, old: Array) -> Array:
        return old + damping * (new - old)

    for iteration in range(iterations):
        # The term in the last residual is Onsager's: it takes a row's own echo out of its estimate.
        new = (received - propagate(belief.mean, matrix) + spread * residual) / (1 + spread)
        residual = damp(new, residual) if iteration else new
        precision = propagate(weight, gains.mT)
        message = Information(precision * centre + propagate(residual, adjoint), precision)
        if iteration + 1 < iterations:
            belief = denoise(message)
            # A run that diverges gives a large error, not an overflow.
            parts = belief.mean.view(belief.variance.dtype)
            np.clip(parts, -_DIVERGED, _DIVERGED, out=parts)
            centre, spread = (
                damp(belief.mean, centre),
                damp(propagate(belief.variance, gains), spread),
            )
            weight = damp(1 / (1 + spread), weight)
    return message


def expectation_propagation(
    received: Array,
    matrix: Array,
    denoise: Denoise,
    iterations: int,
    damping: float,
    energy: Array | float | None = None,
) -> Information:
    """Expectation propagation (Cespedes et al., 2014). One iteration is soft-IC MMSE.

    Each unknown's prior is replaced by a Gaussian factor, refitted so that the posterior moments
    match. ``damping`` is the weight of the new factor; one without a positive precision is skipped.
    The floors on variance and precision are relative to the unknowns' mean ``energy``.
    """
    belief = _before_observing(received, matrix, denoise)
    if energy is None:
        energy = (abs2(belief.mean) + belief.variance).mean(axis=(1, 2), keepdims=True)
        energy = np.maximum(energy, SMALLEST_VARIANCE)
    precision = 1 / np.maximum(belief.variance, SMALLEST_VARIANCE * energy)
    weighted, memory = belief.mean * precision, Memory()

    def cancel(prior: Gaussian) -> Information:
        estimate, sinr = soft_cancel(received, matrix, prior, memory=memory)
        return Information(estimate if np.iscomplexobj(weighted) else estimate.real, sinr)

    message = cancel(belief)
    for _ in range(iterations - 1):
        belief = denoise(message)
        total = 1 / np.maximum(belief.variance, SMALLEST_VARIANCE * energy)
        fitted = total - message.precision
        step = (fitted > SMALLEST_PRECISION / energy) * np.float32(damping)
        weighted = (1 - step) * weighted + step * (belief.mean * total - message.weighted_mean)
        precision = (1 - step) * precision + step * fitted
        variance = 1 / precision
        message = cancel(Gaussian(weighted * variance, variance))
    return message


def stack_real(received: Array, matrix: Array) -> tuple[Array, Array]:
    """The real model of real unknowns in circular noise, again with noise of unit variance."""
    y, a = (np.concatenate([part.real, part.imag], axis=-2) for part in (received, matrix))
    return y * 2**0.5, a * 2**0.5


def orthogonalise(received: Array, matrix: Array) -> tuple[Array, Array]:
    """An equivalent model with one row per unknown at most, and rows that are orthogonal.

    AMP converges on it even for correlated columns (Guo and Xi, 2015).
    """
    wide = matrix.astype(np.result_type(matrix.dtype, float))
    if matrix.shape[-2] <= matrix.shape[-1]:
        rotation = hermitian(np.linalg.eigh(wide @ hermitian(wide))[1]).astype(matrix.dtype)
        return propagate(received, rotation), rotation @ matrix
    values, vectors = np.linalg.eigh(hermitian(wide) @ wide)
    roots = np.sqrt(values * (values > 1e-13 * values[..., -1:]))[..., None]
    rows = hermitian(vectors)
    matched = propagate(propagate(received, hermitian(wide)), rows / np.where(roots, roots, np.inf))
    return matched.astype(received.dtype), (roots * rows).astype(matrix.dtype)


def _before_observing(received: Array, matrix: Array, denoise: Denoise) -> Gaussian:
    nothing = np.zeros((len(received), matrix.shape[-1], received.shape[-1]), received.dtype)
    return denoise(Information(nothing, np.zeros((1, 1, 1), received.real.dtype)))
