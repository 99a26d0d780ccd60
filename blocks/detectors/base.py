"""The ports that all detectors share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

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
    Memory,
    Sinr,
    Subcarriers,
    Symbols,
    Variance,
)

from .._shared.short_forms import Short
from ..message_passing.cancellation import unit_noise_scale
from ..message_passing.inference import stack_real
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..modulation.soft import demap, soft_symbols

Received: TypeAlias = Annotated[Symbols | Subcarriers | Gaussian, "antenna use"]
ChannelMatrix: TypeAlias = Annotated[Channel, "... antenna stream"]
Prior: TypeAlias = Annotated[Llr, "stream use*constellation.bits"] | None
ChannelError: TypeAlias = Annotated[Variance, "... antenna stream"] | None


def with_error(noise: Array | float, error: Array | None) -> Array | float:
    """Add a channel's error, summed over the streams: (frames, subcarrier or 1, antenna)."""
    if error is None or not error.any():
        return noise
    if error.min() < 0:
        raise InputError("error is a variance, so it cannot be negative.")
    total: Array = np.einsum("...s->...", error).reshape(len(error), -1, error.shape[-2])
    return noise + total


def levelled(received: Array, channel: Array, noise: Array, power: float) -> tuple[Array, Array]:
    """Scale a model until ``noise``, (frames, subcarrier or 1, antenna or 1), is ``power``."""
    scale = np.asarray(power**0.5 * unit_noise_scale(channel, noise), np.float32)
    each_use = scale.mT
    if scale.shape[1] > 1:
        each_use = each_use.take(np.arange(received.shape[-1]), axis=2, mode="wrap")
    return received * each_use, channel * (scale[..., None] if channel.ndim == 4 else scale.mT)


class Detection(NamedTuple):
    extrinsic: Annotated[Llr, "stream use*constellation.bits"]
    sinr: Annotated[Sinr, "stream use"]


@dataclass(frozen=True, kw_only=True)
class _Detector(Block, ABC):
    """Detect x in y = H x + n, where n is white with variance ``noise_power``.

    A ``Gaussian``, as from ``AwgnAtEbN0``, brings its own noise power. ``error`` is the variance of
    each entry of an estimated ``channel``; its sum over the streams counts as further noise.
    """

    constellation: Short[Constellation] = QPSK
    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Received,
        channel: ChannelMatrix,
        prior: Prior = None,
        error: ChannelError = None,
        memory: Memory | None = None,
    ) -> Detection:
        if channel.ndim > 4:
            raise InputError(
                f"{type(self).__name__}.channel has {channel.ndim - 1} axes per frame, "
                'but a channel is "[subcarrier] antenna stream".'
            )
        noise: Array | float = self.noise_power
        if isinstance(received, Gaussian):
            noise = received.variance.mean(axis=(1, 2), keepdims=True, dtype=float)
            received = received.mean
        if isinstance(noise := with_error(noise, error), np.ndarray):
            received, channel = levelled(received, channel, noise, self.noise_power)
        if prior is not None and not prior.flat[0] and not prior.min() and not prior.max():
            prior = None
        return self._detect(received, channel, prior, memory)

    @abstractmethod
    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        """The LLRs and SINRs; ``prior`` is ``None`` where it says nothing."""

    def _unit_noise(
        self, received: Array, channel: Array, dtype: DTypeLike = np.complex64
    ) -> tuple[Array, Array]:
        scale = unit_noise_scale(channel, self.noise_power)
        return np.multiply(received, scale, dtype=dtype), np.multiply(channel, scale, dtype=dtype)

    def _real_model(self, received: Array, channel: Array) -> tuple[Array, Array]:
        """For real symbols: real rows, whose noise is real and has the variance 1."""
        if np.iscomplexobj(received) or np.iscomplexobj(channel):
            return stack_real(*self._unit_noise(received, channel))
        scale = unit_noise_scale(channel, self.noise_power / 2)
        return np.multiply(received, scale, dtype="f"), np.multiply(channel, scale, dtype="f")

    def _symbols(self, prior: Array | None) -> Gaussian:
        """The moments of the symbols before detection."""
        if prior is not None:
            return soft_symbols(self.constellation, prior)
        flat = np.zeros((1, 1, self.constellation.bits), np.float32)
        return soft_symbols(self.constellation, flat)

    def _demap(self, message: Information, prior: Array | None) -> Detection:
        return Detection(demap(self.constellation, message, prior), message.precision)

    def _demap_real(self, message: Information, prior: Array | None) -> Detection:
        """The same for a message from ``_real_model``. A real dimension has half of the noise."""
        llr, precision = self._demap(message._replace(weighted_mean=message[0].real), prior)
        return Detection(llr, precision / 2)
