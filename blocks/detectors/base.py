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
    Memory,
    Sinr,
    Subcarriers,
    Symbols,
    Variance,
)

from .._shared.short_forms import Short
from ..message_passing.cancellation import unit_noise_scale
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..modulation.soft import demap, soft_symbols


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
        received: Annotated[Symbols | Subcarriers | Gaussian, "antenna use"],
        channel: Annotated[Channel, "... antenna stream"],
        prior: Annotated[Llr, "stream use*constellation.bits"] | None = None,
        error: Annotated[Variance, "... antenna stream"] | None = None,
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
        if error is not None and error.any():
            if error.min() < 0:
                raise InputError("error is a variance, so it cannot be negative.")
            noise = noise + np.einsum("...s->...", error).reshape(len(error), -1, error.shape[-2])
        if isinstance(noise, np.ndarray):
            received, channel = self._levelled(received, channel, noise)
        if prior is not None and not prior.flat[0] and not prior.min() and not prior.max():
            prior = None
        return self._detect(received, channel, prior, memory)

    @abstractmethod
    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        """The LLRs and SINRs; ``prior`` is ``None`` where it says nothing."""

    def _levelled(self, received: Array, channel: Array, noise: Array) -> tuple[Array, Array]:
        """Scale ``noise``, (frames, subcarrier or 1, antenna or 1), to ``noise_power``."""
        scale = np.asarray(self.noise_power**0.5 * unit_noise_scale(channel, noise), np.float32)
        each_use = scale.mT
        if scale.shape[1] > 1:
            each_use = each_use.take(np.arange(received.shape[-1]), axis=2, mode="wrap")
        return received * each_use, channel * (scale[..., None] if channel.ndim == 4 else scale.mT)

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
