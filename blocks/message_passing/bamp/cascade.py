"""The signal's side of an alternation between the three factors of Y = A B X + noise."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Block, Covariance, Gaussian, Symbols

from ..._shared.numerics import abs2, hermitian
from .._safety import bound
from .bilinear import NoisePower, in_full
from .unitary import inverse_root, principal_axes, row_noise


class Compressed(NamedTuple):
    received: Annotated[Symbols, "row stream"]
    signal: Annotated[Symbols, "stream stream"]


@dataclass(frozen=True, kw_only=True)
class CompressSlots(Block):
    """Reduce Y = G X + noise to one slot per stream that says as much about the channel G.

    With X the mean of ``signal`` and ``covariance`` the error covariance summed over its slots,
    F F^H = X X^H + covariance is the expected Gram matrix. The output ``signal`` is F, with
    orthogonal columns, and ``received`` is Y X^H pinv(F)^H = G F + noise of the same power.
    """

    def process(
        self,
        received: Annotated[Symbols, "row slot"],
        signal: Annotated[Gaussian, "stream slot"],
        covariance: Annotated[Covariance, "stream stream"] | None = None,
    ) -> Compressed:
        x = signal.mean.astype(complex)
        values, axes = principal_axes(x @ hermitian(x) + (0 if covariance is None else covariance))
        basis = hermitian(x) @ axes * inverse_root(values)[:, None]
        root = axes * np.sqrt(values)[:, None]
        return Compressed(received @ basis.astype(np.complex64), root.astype(np.complex64))


class SignalEstimate(NamedTuple):
    posterior: Annotated[Gaussian, "stream slot"]
    covariance: Annotated[Covariance, "stream stream"]
    predicted: Annotated[Gaussian, "row slot"]


@dataclass(frozen=True, kw_only=True)
class CascadeLmmse(Block):
    """Estimate a signal of unit power by LMMSE, through two uncertain channels: Y = A B X + noise.

    The variances of ``left`` (A, va) and ``middle`` (B, vb) add va @ rowsum |B|^2 +
    (|A|^2 + va) @ rowsum(vb) to the noise of each row. Slots that ``known`` holds with variance 0
    are pilots, and stay as they are. ``covariance`` is that of the error, summed over the slots.
    ``predicted`` is A B X, with the noise of each row as its variance.
    """

    noise_power: NoisePower = 1.0

    def process(
        self,
        received: Annotated[Symbols, "row slot"],
        left: Annotated[Gaussian, "row inner"],
        middle: Annotated[Gaussian, "inner stream"],
        known: Annotated[Gaussian, "stream slot"],
    ) -> SignalEstimate:
        (a, va), (b, vb) = in_full(left), in_full(middle)
        noise = row_noise(Gaussian(a, va), b, self.noise_power)
        noise = bound(noise + (abs2(a) + va) @ vb.sum(axis=-1, keepdims=True))
        channel = bound(a @ b)
        weighted = hermitian(channel.astype(complex) / noise)
        values, axes = np.linalg.eigh(weighted @ channel)
        error = axes / (1 + values.clip(0)[:, None]) @ hermitian(axes)
        is_data = in_full(known).variance.any(axis=1, keepdims=True)
        x = np.where(is_data, (error @ weighted).astype(a.dtype) @ received, known.mean)
        variance = is_data * error.diagonal(axis1=1, axis2=2).real.astype(va.dtype)[..., None]
        covariance = is_data.sum(axis=-1, keepdims=True) * error
        return SignalEstimate(Gaussian(x, variance), covariance, Gaussian(channel @ x, noise))
