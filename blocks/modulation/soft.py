"""Exact inference on one symbol: from a Gaussian message and bit priors to LLRs or moments.

A message (h, p) says that the log-likelihood of point x is 2 Re(conj(x) h) - p |x|^2, as after
circular noise of variance 1 / p. If h is a real array the noise is real, and it is half of that.
LLRs have the bits of each symbol side by side on the last axis. Results are in single precision
unless the message is in double.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from risflow import Array, Gaussian, Information

from .._shared.numerics import abs2
from .constellation import Component, Constellation

SMALLEST_VARIANCE = 1e-20
"""Stands in for a variance of 0, and leaves single precision room for the products."""
_CERTAIN = 1e30
_CACHED_VALUES = 2**16


def to_information(belief: Gaussian) -> Information:
    """The same message as mean / variance and 1 / variance."""
    precision = 1 / np.maximum(belief.variance, SMALLEST_VARIANCE)
    precision = precision.astype(real_type(belief.mean), copy=False)
    return Information(belief.mean * precision, precision)


def moments(belief: Gaussian | Array) -> Gaussian:
    """Mean and variance in single precision. Plain symbols are known, and so have variance 0."""
    mean, variance = belief if isinstance(belief, Gaussian) else (belief, np.zeros((1, 1, 1)))
    return Gaussian(mean.astype(np.complex64, copy=False), variance.astype(np.float32, copy=False))


def real_type(values: Array) -> Any:
    """The floating-point type in which to work on these values."""
    return np.result_type(values.real.dtype, np.float32)


def map_bits(constellation: Constellation, bits: Array) -> Array:
    """The point for each group of bits on the last axis."""
    if constellation.amplitude is not None:
        levels = bits.astype(np.float32, order="C")
        levels *= -2 * constellation.amplitude
        levels += constellation.amplitude
        return join_axes(constellation, levels)
    labels = np.zeros((*bits.shape[:-1], bits.shape[-1] // constellation.bits), np.uint16)
    for position in range(constellation.bits):
        labels <<= 1
        labels |= bits[..., position :: constellation.bits] != 0
    return constellation.points.astype(np.complex64).take(labels)


def demap(constellation: Constellation, message: Information, prior: Array | None = None) -> Array:
    """Extrinsic LLRs: each bit's own prior is left out, those of the symbol's other bits count."""
    if constellation.amplitude is not None:
        return _split_axes(constellation, message.weighted_mean, 4 * constellation.amplitude)
    shape = message.weighted_mean.shape
    llr = np.empty((message.weighted_mean.size, constellation.bits), real_type(message[0]))
    for rows, component, metric, priors in _metrics(constellation, message, prior):
        for position, value in zip(component.positions, bit_llrs(metric, priors), strict=True):
            llr[rows, position] = value
    return llr.reshape(*shape[:-1], -1)


def soft_symbols(constellation: Constellation, llr: Array) -> Gaussian:
    """The mean and variance of each symbol whose bits are independent, with these LLRs."""
    if constellation.amplitude is not None:
        return binary_moments(constellation, llr)
    shape = (*llr.shape[:-1], llr.shape[-1] // constellation.bits)
    zero = np.zeros((), real_type(llr))
    return posterior(constellation, Information(np.broadcast_to(zero + 0j, shape), zero), llr)


def posterior(
    constellation: Constellation, message: Information, prior: Array | None = None
) -> Gaussian:
    """The mean and variance of each symbol, given a message and optional LLRs of its bits."""
    if constellation.amplitude is not None:
        llr = _split_axes(constellation, message.weighted_mean, 4 * constellation.amplitude)
        if prior is not None:
            llr += prior
        return binary_moments(constellation, llr)
    shape, dtype = message.weighted_mean.shape, real_type(message.weighted_mean)
    mean = np.zeros(message.weighted_mean.size, np.result_type(dtype, np.complex64))
    variance = np.zeros(len(mean), dtype)
    for rows, component, metric, priors in _metrics(constellation, message, prior):
        for bit, llr in enumerate(priors or ()):
            metric.reshape(2**bit, 2, -1, len(llr))[...] += log_priors(llr)[:, None]
        metric -= metric.max(axis=0)
        weights = np.exp(np.maximum(metric, -60, out=metric), out=metric)
        scale = 1 / weights.sum(axis=0)
        levels = _levels(component, dtype)
        centre = (levels * weights).sum(axis=0) * scale
        weights *= abs2(levels - centre)
        variance[rows] += weights.sum(axis=0) * scale
        _part(mean, component)[rows] = centre
    return Gaussian(mean.reshape(shape), variance.reshape(shape))


def log_priors(llr: Array) -> Array:
    """log P(0) and log P(1) on a new first axis, shifted so that the larger one is 0."""
    return np.clip(np.stack([llr, -llr]), -_CERTAIN, 0)


def bit_llrs(metric: Array, priors: list[Array] | None) -> list[Array]:
    """The extrinsic LLR of each bit, from log-likelihoods with one row per label.

    Summing out one half of the bits, then the other, and so on within each half takes two
    additions per label, however many bits there are. No bit's own prior is ever added, so none
    has to be subtracted, and infinite priors do no harm.
    """
    bits, count = len(metric).bit_length() - 1, metric.shape[-1]
    if bits <= 1:
        return [metric[0] - metric[1]] if bits else []
    half = bits // 2
    high = low = metric
    for bit in range(half, bits):
        pairs = high.reshape(2**half, 2, -1, count).swapaxes(0, 1)
        high = _sum_out(pairs, priors[bit] if priors else None)
    for bit in range(half):
        low = _sum_out(low.reshape(2, 1, -1, count), priors[bit] if priors else None)
    return [
        *bit_llrs(high.reshape(-1, count), priors and priors[:half]),
        *bit_llrs(low.reshape(-1, count), priors and priors[half:]),
    ]


def _sum_out(pairs: Array, llr: Array | None) -> Array:
    """log(P(0) exp(pairs[0]) + P(1) exp(pairs[1])); ``np.logaddexp`` is not vectorised."""
    zero, one = pairs if llr is None else pairs + log_priors(llr)[:, None, None]
    larger, rest = np.maximum(zero, one), np.minimum(zero, one)
    rest -= larger
    np.exp(np.maximum(rest, -60, out=rest), out=rest)
    rest += 1
    larger += np.log(rest, out=rest)
    return larger


def _metrics(
    constellation: Constellation, message: Information, prior: Array | None
) -> Iterator[tuple[slice, Component, Array, list[Array] | None]]:
    """The log-likelihood of each level of each component, in pieces that fit the cache."""
    dtype = real_type(message.weighted_mean)
    weighted = message.weighted_mean.reshape(-1)
    precision = np.broadcast_to(message.precision, message.weighted_mean.shape).reshape(-1)
    scale = 1.0 if np.iscomplexobj(weighted) else 0.5
    llr = None if prior is None else prior.reshape(-1, constellation.bits)
    for component in constellation.components:
        levels, step = _levels(component, dtype), _CACHED_VALUES // len(component.levels)
        for start in range(0, len(weighted), step):
            rows = slice(start, start + step)
            seen = np.ascontiguousarray(_part(weighted[rows], component))
            metric = np.ascontiguousarray((2 * scale * levels.conj() * seen).real)
            metric -= scale * abs2(levels) * precision[rows].astype(dtype)
            priors = None
            if llr is not None:
                priors = [llr[rows, bit].astype(dtype) for bit in component.positions]
            yield rows, component, metric, priors


def _levels(component: Component, dtype: DTypeLike) -> Array:
    wide = np.result_type(dtype, np.complex64) if component.part == "both" else dtype
    return component.levels.astype(wide)[:, None]


def _part(values: Array, component: Component) -> Array:
    return values if component.part == "both" else getattr(values, component.part)


def _split_axes(constellation: Constellation, values: Array, factor: float) -> Array:
    """``factor`` times the real axis (BPSK), or both axes in turn (QPSK), of a message's h."""
    dtype = real_type(values)
    factor = factor if np.iscomplexobj(values) else factor / 2
    if constellation.bits == 1:
        return np.multiply(values.real, factor, dtype=dtype, order="C")
    return np.ascontiguousarray(values, np.result_type(dtype, np.complex64)).view(dtype) * factor


def join_axes(constellation: Constellation, levels: Array) -> Array:
    dtype = np.result_type(levels.dtype, np.complex64)
    return levels.astype(dtype) if constellation.bits == 1 else levels.view(dtype)


def binary_moments(constellation: Constellation, llr: Array) -> Gaussian:
    """The moments of BPSK or QPSK, on each axis of which the mean is size tanh(llr / 2)."""
    size, llr = float(constellation.points[0].real), np.ascontiguousarray(llr, real_type(llr))
    level = np.tanh(llr / 2)
    # This is 1 - level^2 without its cancellation. A bit beyond 20 counts as certain.
    spread = (abs(llr) <= 20) * (size / np.cosh(llr.clip(-20, 20) / 2)) ** 2
    if constellation.bits == 2:
        spread = spread[..., ::2] + spread[..., 1::2]
    return Gaussian(join_axes(constellation, size * level), spread)
