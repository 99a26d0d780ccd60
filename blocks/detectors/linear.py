"""Detectors that filter once and then demap each stream by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from risflow import Array, Gaussian, Information, InputError, Memory

from ..message_passing.cancellation import soft_cancel
from .base import Detection, _Detector

_UNKNOWN = 1e8
"""A prior variance so large that the MMSE filter nulls the interference."""


@dataclass(frozen=True, kw_only=True)
class Linear(_Detector):
    """A detector whose filter knows only the mean and variance of the symbols."""

    widely_linear: bool = field(default=False, repr=False)

    _cancels: ClassVar[bool] = False

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        belief = self._symbols(prior if self._cancels else None)
        if not (self.widely_linear and self.constellation.is_real):
            message = self._filter(received, channel, belief, self.noise_power, memory)
            return self._demap(message, prior)
        belief = belief._replace(mean=belief.mean.real)
        return self._demap_real(self._filter(*self._real_model(received, channel), belief), prior)

    def _filter(
        self,
        received: Array,
        channel: Array,
        belief: Gaussian,
        noise_power: float = 1.0,
        memory: Memory | None = None,
    ) -> Information:
        """What the filter says about each symbol, apart from ``belief``."""
        return soft_cancel(received, channel, self._assumed(belief), noise_power, memory)

    def _assumed(self, belief: Gaussian) -> Gaussian:
        return belief


@dataclass(frozen=True, kw_only=True)
class SoftIcMmse(Linear):
    """Cancel the other streams' soft symbols, then filter what is left of them by MMSE.

    For y = H x + n, with white noise of variance N0 = ``noise_power``, ``prior`` gives each symbol
    a mean m and a variance v. Stream k is estimated as w^H (y - sum_{j != k} h_j m_j), with
    w = (N0 I + sum_{j != k} v_j h_j h_j^H)^-1 h_k, and demapped as if its error were Gaussian
    (Wang and Poor, 1999). ``sinr`` is w^H h_k. Without a prior this
    is the LMMSE detector. ``channel`` is one matrix, or one per subcarrier. With
    ``widely_linear``, a real constellation is filtered from the real and imaginary parts of y.

    The compiled filter works in single precision, and changes to double for a frame in which a
    stream's SNR exceeds 30 dB. Priors may be infinite, and a subcarrier's channel may be zero.

    >>> SoftIcMmse(constellation="bpsk")(received=[[[0.3]]], channel=[[[1.0]]]).extrinsic
    array([[[1.2]]], dtype=float32)
    """

    _cancels = True


@dataclass(frozen=True, kw_only=True)
class Lmmse(Linear):
    """Filter by linear MMSE, W = (H^H H + N0 I)^-1 H^H, and demap each stream without bias.

    N0 is ``noise_power``. Nothing is cancelled: ``prior`` only helps the demapper, through the
    other bits of the same symbol. ``sinr`` is that of the filter's output. With
    ``widely_linear``, a real constellation is filtered from the real and imaginary parts of y.
    """


@dataclass(frozen=True, kw_only=True)
class ZeroForcing(Linear):
    """Null the interference, W = (H^H H)^-1 H^H, and demap each stream with its enhanced noise.

    It needs at least as many antennas as streams. ``prior`` only helps the demapper, through the
    other bits of the same symbol. ``sinr`` is 1 / (noise_power [(H^H H)^-1]_kk). With
    ``widely_linear``, a real constellation is filtered from the real and imaginary parts of y, and
    half as many antennas will do.
    """

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        streams, antennas = sizes.get("stream"), sizes.get("antenna")
        parts = 2 if self.widely_linear and self.constellation.is_real else 1
        if streams and antennas and streams > parts * antennas:
            raise InputError(
                f"zero forcing cannot separate {streams} streams with {antennas} antennas. "
                "Lmmse and SoftIcMmse take any size."
            )

    def _assumed(self, belief: Gaussian) -> Gaussian:
        return belief._replace(variance=np.full((1, 1, 1), _UNKNOWN, np.float32))
