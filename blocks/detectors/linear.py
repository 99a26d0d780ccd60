"""Detectors that filter once and then demap each stream by itself."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from risflow import Array, InputError, Memory

from ..message_passing.cancellation import soft_cancel
from .base import Detection, _Detector

_UNKNOWN = 1e8
"""A prior variance so large that the MMSE filter nulls the interference."""


@dataclass(frozen=True, kw_only=True)
class SoftIcMmse(_Detector):
    """Cancel the other streams' soft symbols, then filter what is left of them by MMSE.

    For y = H x + n, with white noise of variance N0 = ``noise_power``, ``prior`` gives each symbol
    a mean m and a variance v. Stream k is estimated as w^H (y - sum_{j != k} h_j m_j), with
    w = (N0 I + sum_{j != k} v_j h_j h_j^H)^-1 h_k, and demapped as if its error were Gaussian
    (Wang and Poor, 1999). ``sinr`` is w^H h_k. Without a prior this
    is the LMMSE detector. ``channel`` is one matrix, or one per subcarrier.

    >>> SoftIcMmse(constellation="bpsk")(received=[[[0.3]]], channel=[[[1.0]]]).extrinsic
    array([[[1.2]]], dtype=float32)
    """

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        message = soft_cancel(received, channel, self._symbols(prior), self.noise_power, memory)
        return self._demap(message, prior)


@dataclass(frozen=True, kw_only=True)
class Lmmse(_Detector):
    """Filter by linear MMSE, W = (H^H H + N0 I)^-1 H^H, and demap each stream without bias.

    N0 is ``noise_power``. Nothing is cancelled: ``prior`` only helps the demapper, through the
    other bits of the same symbol. ``sinr`` is that of the filter's output.
    """

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        message = soft_cancel(received, channel, self._symbols(None), self.noise_power)
        return self._demap(message, prior)


@dataclass(frozen=True, kw_only=True)
class ZeroForcing(_Detector):
    """Null the interference, W = (H^H H)^-1 H^H, and demap each stream with its enhanced noise.

    It needs at least as many antennas as streams. ``prior`` only helps the demapper, through the
    other bits of the same symbol. ``sinr`` is 1 / (noise_power [(H^H H)^-1]_kk).
    """

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        streams, antennas = sizes.get("stream"), sizes.get("antenna")
        if streams and antennas and streams > antennas:
            raise InputError(
                f"zero forcing cannot separate {streams} streams with {antennas} antennas. "
                "Lmmse and SoftIcMmse take any size."
            )

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        unknown = self._symbols(None)._replace(variance=np.full((1, 1, 1), _UNKNOWN, np.float32))
        return self._demap(soft_cancel(received, channel, unknown, self.noise_power), prior)
