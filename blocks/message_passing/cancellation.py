"""Soft interference cancellation with MMSE filters: the linear step of every Gaussian receiver.

For y = H x + n with white noise and independent priors x_k ~ CN(m_k, v_k), let S = H^H H / N0,
z = H^H y / N0 and Sigma = (S + diag(v)^-1)^-1. What y and the other streams' priors say about
stream k is the message

    precision      g_k = (Sigma S)_kk / Sigma_kk,
    weighted mean  g_k m_k + (Sigma (z - S m))_k / Sigma_kk.

This equals one MMSE filter per stream and use (Wang and Poor, 1999), with g_k as its SINR. It
factors a single K x K matrix, and stays finite for a decoded stream and for a channel of zero.
"""

import numpy as np
from numpy.typing import DTypeLike

from risflow import Array, Gaussian, Information, Memory

from .._shared.numerics import hermitian, product, read_only
from ..modulation.soft import SMALLEST_VARIANCE
from . import _systems
from ._systems import LANES

_SINGLE_PRECISION_SNR = 1e3
"""Above this SNR of one stream, S + 1 / v may be too ill-conditioned for single precision."""
_FEW_USES = 16
_Rows = slice | Array
"""An index of some frames."""


def unit_noise_scale(channel: Array, noise_power: Array | float) -> Array | float:
    """1 / sqrt(noise_power), in whatever unit, but for an SNR that single precision can hold."""
    if np.min(noise_power) >= SMALLEST_VARIANCE:
        return noise_power**-0.5
    strongest = float(abs(channel).max()) or 1.0
    return np.maximum(noise_power, SMALLEST_VARIANCE * strongest**2, dtype=float) ** -0.5


def soft_cancel(
    received: Array,
    channel: Array,
    prior: Gaussian,
    noise_power: float = 1.0,
    memory: Memory | None = None,
) -> Information:
    """Each stream's extrinsic message, (frames, stream, use), in single precision.

    ``received`` is (frames, antenna, use). ``channel`` is (frames, antenna, stream), or has a
    subcarrier axis after the frames, and then use t sees matrix t mod J. The prior's mean and
    variance broadcast to the result. ``memory`` keeps z while ``received`` and ``channel`` stay.
    """
    if not SMALLEST_VARIANCE <= noise_power <= 1 / SMALLEST_VARIANCE:
        scale = unit_noise_scale(channel, noise_power)
        received, channel, noise_power = received * scale, channel * scale, 1.0
    frames, uses = len(received), received.shape[-1]
    mean, variance = (np.broadcast_to(part, (frames, *part.shape[1:])) for part in prior)
    one_matrix = channel.ndim == 3 and uses >= _FEW_USES
    steady = _is_steady(variance) if one_matrix else np.zeros(frames, bool)
    pieces = []
    # A few steady frames are solved both ways, which spares all the others a copy.
    for rows in _frames_where(~steady | (4 * steady.sum() < frames)):
        energy = variance[rows].max(axis=(1, 2))
        z = _kept_z(received, channel, noise_power, memory)
        model = LinearModel(
            received[rows], channel[rows], noise_power, energy, z if z is None else z[rows]
        )
        pieces.append((rows, model.extrinsic(Gaussian(mean[rows], variance[rows]))))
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
        z = product(hermitian(channel) * (1 / noise_power), received)
        memory.update(received=received, channel=channel, z=z)
    return memory["z"]


def _is_steady(variance: Array) -> Array:
    """For each frame, whether all its uses have the same prior variances."""
    # The last use settles it for most frames, and spares them the scan.
    steady = (variance[..., 0] == variance[..., -1]).all(axis=1)
    for rows in _frames_where(steady):
        steady[rows] = (variance[rows] == variance[rows, :, :1]).all(axis=(1, 2))
    return steady


class LinearModel:
    """The models of a batch, kept for a receiver that cancels several times with new priors.

    The arguments are those of ``soft_cancel``. ``energy`` is the size of the prior variances to
    come, for all frames or for each; it decides which frames need double precision. ``z`` may
    be given if it is known.
    """

    def __init__(
        self,
        received: Array,
        channel: Array,
        noise_power: float = 1.0,
        energy: Array | float = 1.0,
        z: Array | None = None,
    ) -> None:
        self.shape = (len(received), channel.shape[-1], received.shape[-1])
        scale = 1 / noise_power
        self._parts: list[tuple[_Rows, _Systems]] = []
        snr = _strongest(channel) * scale * np.maximum(energy, 1e-2)
        hard = snr > _SINGLE_PRECISION_SNR
        for chosen, dtype in ((~hard, np.complex64), (hard, np.complex128)):
            for rows in _frames_where(chosen):
                known = z[rows] if z is not None and z.dtype == dtype else None
                part = _Systems(received[rows], channel[rows], scale, dtype, known)
                self._parts.append((rows, part))

    def extrinsic(self, prior: Gaussian) -> Information:
        """Each stream's message, given the priors of the other streams."""
        mean, variance = (np.broadcast_to(part, self.shape) for part in prior)
        pieces = [(rows, part.solve(mean[rows], variance[rows])) for rows, part in self._parts]
        return _gather(pieces, self.shape[0])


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
        z = product(adjoint, received.astype(work, copy=False)) if z is None else z
        self.seen = self._arrange(z, dtype)
        lower = (adjoint @ channel)[:, np.tri(streams, dtype=bool)]
        self.model = read_only(lower, dtype).view(self.real)
        if self.folded:
            per_use = self.model.repeat(uses, axis=0)
            padded = np.pad(per_use, ((0, -frames * uses % LANES), (0, 0)))
            self.model = np.ascontiguousarray(padded.reshape(-1, LANES, padded.shape[1]).mT)

    def solve(self, mean: Array, variance: Array) -> Information:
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
    sigma = _posterior_covariance(gram, prior_precision)
    sigma_kk = _diagonal(sigma).copy()

    # (Sigma S)_kk = 1 - Sigma_kk / v_k. That form is the more exact unless the two nearly cancel.
    from_prior = sigma_kk * prior_precision
    from_signal = np.where(from_prior < 0.5, 1 - from_prior, np.vecdot(gram, sigma).real[..., None])
    precision = (from_signal / sigma_kk).clip(min=0).astype(np.float32)

    # The weighted mean is each stream's filter output, less what the others' means leak into it.
    sigma *= 1 / sigma_kk
    filters = (sigma @ adjoint).astype(np.complex64)
    weighted = product(filters, received.astype(np.complex64, copy=False))
    if prior.mean.any():
        others = 1 - np.eye(channel.shape[-1])
        leakage = (sigma @ gram * others).astype(np.complex64)
        weighted -= leakage @ np.broadcast_to(prior.mean, weighted.shape)
    return Information(weighted, precision.repeat(weighted.shape[-1], axis=-1))


def _posterior_covariance(gram: Array, prior_precision: Array) -> Array:
    """Sigma = (S + diag(v)^-1)^-1."""
    energy = _diagonal(gram)
    # This floor only matters where rounding would make a matrix of deficient rank singular.
    ridge = np.maximum(prior_precision, 1e-14 * energy)
    # A unit diagonal keeps pivoting from mixing the huge rows of decoded streams into others.
    root = (energy + ridge) ** -0.5
    scale = root * root.mT
    balanced = (gram + np.eye(gram.shape[-1]) * ridge) * scale
    # LAPACK solves for columns. The filters are rows, so they are accurate in the transpose.
    return hermitian(np.linalg.inv(balanced)) * scale


def _diagonal(matrices: Array) -> Array:
    """The real diagonal of each matrix, as a column."""
    return np.einsum("fkk->fk", matrices).real[..., None]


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
