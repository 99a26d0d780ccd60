"""Soft cancellation at speed: each frame goes the quickest way that keeps its digits."""

import numpy as np
from numpy.typing import DTypeLike

from risflow import Array, Gaussian, Information, Memory

from .._kernels import LANES
from .._shared.numerics import hermitian, read_only
from ..modulation.soft import SMALLEST_VARIANCE
from . import _systems
from .cancellation import error_covariance, own_entries, unit_noise_scale

_SINGLE_PRECISION_SNR = 1e3
"""Above this SNR of one stream, S + 1 / v may be too ill-conditioned for single precision."""
_FEW_USES = 16
_Rows = slice | Array
"""An index of some frames."""


def soft_cancel(
    received: Array,
    channel: Array,
    prior: Gaussian,
    noise_power: float = 1.0,
    memory: Memory | None = None,
) -> Information:
    if not SMALLEST_VARIANCE <= noise_power <= 1 / SMALLEST_VARIANCE:
        scale = unit_noise_scale(channel, noise_power)
        received, channel, noise_power = received * scale, channel * scale, 1.0
    frames, uses = len(received), received.shape[-1]
    mean, variance = (np.broadcast_to(part, (frames, *part.shape[1:])) for part in prior)
    one_matrix = channel.ndim == 3 and uses >= _FEW_USES
    steady = _is_steady(variance) if one_matrix else np.zeros(frames, bool)
    pieces = []
    # A few steady frames are solved both ways, which spares all the others a copy.
    if (by_use := ~steady | (4 * steady.sum() < frames)).any():
        snr = _strongest(channel) / noise_power * np.maximum(variance.max(axis=(1, 2)), 1e-2)
        hard, z = snr > _SINGLE_PRECISION_SNR, _kept_z(received, channel, noise_power, memory)
        for chosen, dtype in ((~hard, np.complex64), (hard, np.complex128)):
            for rows in _frames_where(by_use & chosen):
                known = z[rows] if z is not None and z.dtype == dtype else None
                systems = _Systems(received[rows], channel[rows], 1 / noise_power, dtype, known)
                pieces.append((rows, systems.solve(mean[rows], variance[rows])))
    for rows in _frames_where(steady):
        belief = Gaussian(mean[rows], variance[rows, :, :1])
        pieces.append((rows, _one_filter(received[rows], channel[rows], belief, noise_power)))
    return _gather(pieces, frames)


def _kept_z(
    received: Array, channel: Array, noise_power: float, memory: Memory | None
) -> Array | None:
    if memory is None or channel.ndim != 3 or not received.dtype == channel.dtype == np.complex64:
        return None
    if memory.get("received") is not received or memory["channel"] is not channel:
        z = hermitian(channel) * (1 / noise_power) @ received
        memory.update(received=received, channel=channel, z=z)
    return memory["z"]


def _is_steady(variance: Array) -> Array:
    """For each frame, whether all its uses have the same prior variances."""
    # The last use settles it for most frames, and spares them the scan.
    steady = (variance[..., 0] == variance[..., -1]).all(axis=1)
    for rows in _frames_where(steady):
        steady[rows] = (variance[rows] == variance[rows, :, :1]).all(axis=(1, 2))
    return steady


class _Systems:
    """Some frames' models in one precision, laid out for the compiled solver.

    For a flat channel, ``model`` is the lower triangle of S and ``seen`` is z. With subcarriers
    they are H and y themselves. Complex numbers are held as pairs of reals.
    """

    def __init__(
        self, received: Array, channel: Array, scale: float, dtype: DTypeLike, z: Array | None
    ) -> None:
        self.shape = frames, streams, uses = len(received), channel.shape[-1], received.shape[-1]
        self.scale, self.dtype, self.real = scale, dtype, np.zeros(0, dtype).real.dtype
        # With few uses, the lanes are filled with the uses of many frames.
        self.folded = channel.ndim == 3 and uses < _FEW_USES
        if channel.ndim == 4:
            # So many matrices S are quicker to compute again than to fetch from memory.
            self.model, self.seen = read_only(channel, dtype), self._arrange(received, dtype)
            return
        work = dtype if np.iscomplexobj(channel) or np.iscomplexobj(received) else self.real
        channel = channel.astype(work, copy=False)
        adjoint = hermitian(channel) * scale
        z = adjoint @ received.astype(work, copy=False) if z is None else z
        self.seen = self._arrange(z, dtype)
        lower = (adjoint @ channel)[:, np.tri(streams, dtype=bool)]
        self.model = read_only(lower, dtype).view(self.real)
        if self.folded:
            per_use = self.model.repeat(uses, axis=0)
            padded = np.pad(per_use, ((0, -frames * uses % LANES), (0, 0)))
            self.model = np.ascontiguousarray(padded.reshape(-1, LANES, padded.shape[1]).mT)

    def solve(self, mean: Array, variance: Array) -> Information:
        mean, variance = (np.broadcast_to(part, self.shape) for part in (mean, variance))
        prior = self._arrange(mean, self.dtype), self._arrange(variance, self.real)
        weighted, precision = map(np.empty_like, prior)
        _systems.cancel(self.model, self.seen, self.scale, *prior, weighted, precision)
        weighted = weighted.view(self.dtype).astype(np.complex64, copy=False)
        message = Information(weighted, precision.astype(np.float32, copy=False))
        if not self.folded:
            return message
        frames, streams, uses = self.shape
        return Information(
            *(part.reshape(streams, frames, uses).swapaxes(0, 1) for part in message)
        )

    def _arrange(self, values: Array, dtype: DTypeLike) -> Array:
        if self.folded:
            values = values.swapaxes(0, 1).reshape(1, self.shape[1], -1)
        return read_only(values, dtype).view(self.real)


def _one_filter(
    received: Array, channel: Array, prior: Gaussian, noise_power: float
) -> Information:
    """The same messages when all uses of a frame share the channel and the prior variances."""
    channel = channel.astype(np.complex128)
    adjoint = hermitian(channel * (1 / noise_power))
    gram = adjoint @ channel
    prior_precision = 1 / np.maximum(prior.variance, 1e-30, dtype=float)
    sigma = error_covariance(gram, prior.variance)
    sigma_kk = own_entries(sigma).copy()

    # (Sigma S)_kk = 1 - Sigma_kk / v_k. That form is the more exact unless the two nearly cancel.
    from_prior = sigma_kk * prior_precision
    from_signal = np.where(from_prior < 0.5, 1 - from_prior, np.vecdot(gram, sigma).real[..., None])
    precision = (from_signal / sigma_kk).clip(min=0).astype(np.float32)

    # The weighted mean is each stream's filter output, less what the others' means leak into it.
    sigma *= 1 / sigma_kk
    filters = (sigma @ adjoint).astype(np.complex64)
    weighted = filters @ received.astype(np.complex64, copy=False)
    if prior.mean.any():
        others = 1 - np.eye(channel.shape[-1])
        leakage = (sigma @ gram * others).astype(np.complex64)
        weighted -= leakage @ np.broadcast_to(prior.mean, weighted.shape)
    return Information(weighted, precision.repeat(weighted.shape[-1], axis=-1))


def _strongest(channel: Array) -> Array:
    """The largest energy of a column in each frame; of a whole matrix if there are subcarriers."""
    columns = channel.mT if channel.ndim == 3 else channel.reshape(*channel.shape[:2], -1)
    return np.vecdot(columns, columns).real.max(axis=1).astype(float)


def _frames_where(chosen: Array) -> list[_Rows]:
    """The index of the chosen frames, if there are any; one that copies nothing if all are."""
    if chosen.all():
        return [slice(None)]
    return [np.flatnonzero(chosen)] if chosen.any() else []


def _gather(pieces: list[tuple[_Rows, Information]], frames: int) -> Information:
    """Join the pieces. The first may cover all frames, and then the others overwrite it."""
    rows, whole = pieces[0]
    if isinstance(rows, slice):
        pieces = pieces[1:]
    else:
        whole = Information(*(np.empty((frames, *part.shape[1:]), part.dtype) for part in whole))
    for rows, piece in pieces:
        whole.weighted_mean[rows], whole.precision[rows] = piece
    return whole
