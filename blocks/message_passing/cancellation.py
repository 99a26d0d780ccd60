"""Soft interference cancellation with MMSE filters: the linear step of every Gaussian receiver."""

import numpy as np

from risflow import Array, Gaussian, Information, Memory

from .._kernels.switch import with_kernel
from .._shared.numerics import hermitian
from ..modulation.soft import SMALLEST_VARIANCE


@with_kernel("._cancellation")
def soft_cancel(
    received: Array,
    channel: Array,
    prior: Gaussian,
    noise_power: float = 1.0,
    memory: Memory | None = None,
) -> Information:
    """What y = H x + n and the priors x_j ~ CN(m_j, v_j) of the other streams say about each x_k.

    This is one MMSE filter for each stream and use (Wang and Poor, 1999), and the precision of the
    message is its SINR. But it inverts a single K x K matrix, and stays finite for a decoded stream
    and for a channel of zero.

    ``received`` is (frames, antenna, use). ``channel`` is (frames, antenna, stream), or has a
    subcarrier axis after the frames, and then use t sees matrix t mod J. The prior broadcasts to
    the result, which is (frames, stream, use). Only the kernel needs the ``memory``.
    """
    scale = np.float64(unit_noise_scale(channel, noise_power))  # It gives the noise a power of 1.
    h = scale * for_each_use(channel, received.shape[-1])
    y, m, v = (part.mT[..., None] for part in (scale * received, *prior))  # A column for each use.

    gram = hermitian(h) @ h
    error = error_covariance(gram, v)  # The filters are the rows of error @ H^H.
    gain = own_entries(error @ gram)  # What a stream's filter passes of that stream.
    residual = y - h @ np.broadcast_to(m, (*m.shape[:2], h.shape[-1], 1))  # Cancel all streams,
    estimate = error @ (hermitian(h) @ residual) + gain * m  # filter, and put the own one back.
    weighted_mean, sinr = estimate / own_entries(error), gain.clip(0) / own_entries(error)

    weighted_mean, sinr = (part[..., 0].mT for part in np.broadcast_arrays(weighted_mean, sinr))
    return Information(weighted_mean.astype("F", order="C"), sinr.astype("f", order="C"))


def error_covariance(gram: Array, variance: Array) -> Array:
    """(H^H H + diag(v)^-1)^-1, for variances v that come as a column and may be 0."""
    energy = own_entries(gram)
    # The second floor only matters where rounding would make a matrix of deficient rank singular.
    ridge = np.maximum(1 / np.maximum(variance, 1e-30, dtype=float), 1e-14 * energy)
    # A unit diagonal keeps pivoting from mixing the huge rows of decoded streams into others.
    root = (energy + ridge) ** -0.5
    scale = root * root.mT
    balanced = (gram + np.eye(gram.shape[-1]) * ridge) * scale
    # LAPACK solves for columns. The filters are rows, so they are accurate in the transpose.
    return hermitian(np.linalg.inv(balanced)) * scale


def own_entries(matrices: Array) -> Array:
    """The real diagonal of each matrix, as a column."""
    return np.einsum("...kk->...k", matrices).real[..., None]


def for_each_use(channel: Array, uses: int) -> Array:
    """(frames, use, antenna, stream), with a single use if all of them see the same matrix."""
    return channel[:, None] if channel.ndim == 3 else channel[:, np.arange(uses) % channel.shape[1]]


def unit_noise_scale(channel: Array, noise_power: Array | float) -> Array | float:
    """1 / sqrt(noise_power), in whatever unit, but for an SNR that single precision can hold."""
    if np.min(noise_power) >= SMALLEST_VARIANCE:
        return noise_power**-0.5
    strongest = float(abs(channel).max()) or 1.0
    return np.maximum(noise_power, SMALLEST_VARIANCE * strongest**2, dtype=float) ** -0.5
