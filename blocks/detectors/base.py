"""The ports that all detectors share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import DTypeLike
from pydantic import PositiveFloat

from risflow import (
    Array,
    Block,
    Channel,
    Gaussian,
    Information,
    InputError,
    Llr,
    Sinr,
    Subcarriers,
    Symbols,
    Variance,
)

from ..message_passing.cancellation import unit_noise_scale
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..modulation.soft import demap, soft_symbols


class Detection(NamedTuple):
    extrinsic: Annotated[Llr, "stream use*constellation.bits"]
    sinr: Annotated[Sinr, "stream use"]


def _without_error(
    received: Array, channel: Array, error: Array, noise_power: Array | float
) -> tuple[Array, Array]:
    """Scale each antenna and use, so that noise and channel error together have ``noise_power``."""
    if error.min() < 0:
        raise InputError("error is a variance, so it cannot be negative.")
    total = np.einsum("...s->...", error).reshape(len(error), -1, error.shape[-2])
    scale = np.sqrt(noise_power / (noise_power + total)).astype(np.float32, copy=False)
    each_use = scale.mT.take(np.arange(received.shape[-1]), axis=2, mode="wrap")
    return received * each_use, channel * scale.reshape(*channel.shape[:-1], 1)


@dataclass(frozen=True, kw_only=True)
class _Detector(Block, ABC):
    """Detect x in y = H x + n, where n is white with variance ``noise_power``.

    A ``Gaussian``, as from ``AwgnAtEbN0``, brings its own noise power. ``error`` is the variance of
    each entry of an estimated ``channel``; its sum over the streams counts as further noise.
    """

    constellation: Constellation = QPSK
    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Annotated[Symbols | Subcarriers | Gaussian, "antenna use"],
        channel: Annotated[Channel, "... antenna stream"],
        prior: Annotated[Llr, "stream use*constellation.bits"] | None = None,
        error: Annotated[Variance, "... antenna stream"] | None = None,
    ) -> Detection:
        if channel.ndim > 4:
            raise InputError(
                f"{type(self).__name__}.channel has {channel.ndim - 1} axes per frame, "
                'but a channel is "[subcarrier] antenna stream".'
            )
        own = None
        if isinstance(received, Gaussian):
            own = received.variance.mean(axis=(1, 2), keepdims=True, dtype=float)
            received = received.mean
        if error is not None and error.any():
            received, channel = _without_error(
                received, channel, error, self.noise_power if own is None else own
            )
        if own is not None:
            scale = np.asarray(self.noise_power**0.5 * unit_noise_scale(channel, own), np.float32)
            received = received * scale
            channel = channel * (scale[..., None] if channel.ndim == 4 else scale)
        if prior is not None and not prior.flat[0] and not prior.min() and not prior.max():
            prior = None
        return self._detect(received, channel, prior)

    @abstractmethod
    def _detect(self, received: Array, channel: Array, prior: Array | None) -> Detection:
        """The LLRs and SINRs; ``prior`` is ``None`` where it says nothing."""

    def _unit_noise(
        self, received: Array, channel: Array, dtype: DTypeLike = np.complex64
    ) -> tuple[Array, Array]:
        scale = unit_noise_scale(channel, self.noise_power)
        return np.multiply(received, scale, dtype=dtype), np.multiply(channel, scale, dtype=dtype)

    def _symbols(self, prior: Array | None) -> Gaussian:
        """The moments of the symbols before detection."""
        if prior is not None:
            return soft_symbols(self.constellation, prior)
        flat = np.zeros((1, 1, self.constellation.bits), np.float32)
        return soft_symbols(self.constellation, flat)

    def _demap(self, message: Information, prior: Array | None) -> Detection:
        return Detection(demap(self.constellation, message, prior), message.precision)
