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
)

from ..message_passing.cancellation import unit_noise_scale
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..modulation.soft import demap, soft_symbols


class Detection(NamedTuple):
    extrinsic: Annotated[Llr, "stream use*constellation.bits"]
    sinr: Annotated[Sinr, "stream use"]


def by_use(received: Array, channel: Array) -> tuple[Array, Array]:
    """As the compiled detectors take them: contiguous, and with an axis of subcarriers."""
    matrices = channel.reshape(len(channel), -1, *channel.shape[-2:])
    return np.ascontiguousarray(received), np.ascontiguousarray(matrices)


@dataclass(frozen=True, kw_only=True)
class _Detector(Block, ABC):
    """Detect x in y = H x + n, where n is white with variance ``noise_power``.

    A ``Gaussian``, as from ``AwgnAtEbN0``, brings its own noise power.
    """

    constellation: Constellation = QPSK
    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Annotated[Symbols | Subcarriers | Gaussian, "antenna use"],
        channel: Annotated[Channel, "... antenna stream"],
        prior: Annotated[Llr, "stream use*constellation.bits"] | None = None,
    ) -> Detection:
        if channel.ndim > 4:
            raise InputError(
                f"{type(self).__name__}.channel has {channel.ndim - 1} axes per frame, "
                'but a channel is "[subcarrier] antenna stream".'
            )
        if isinstance(received, Gaussian):
            own = received.variance.mean(axis=(1, 2), keepdims=True, dtype=float)
            scale = np.asarray(self.noise_power**0.5 * unit_noise_scale(channel, own), np.float32)
            received = received.mean * scale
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
