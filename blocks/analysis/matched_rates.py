"""The rates of iterative receivers whose codes are matched to their detectors.

A matched decoder turns every point of the detector's transfer curve into a fixed point. The rate
is then the area under the MMSE as the SINR grows. The decoder's output is modelled as one more
look at the symbol, in Gaussian noise.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from risflow import Block, Channel, Frames, Mean

from .._shared.short_forms import Short
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ..surfaces.switching import BPSK, require_psk
from .hop_evolution import FlatLinks, require_data_elements
from .scalar_channel import area_rate, snr_for_mmse
from .symbol_evolution import Sinrs


@dataclass(frozen=True, kw_only=True)
class DecoderPriors(Block):
    """List a decoder's outputs on its way from knowing nothing to knowing all, as SNRs.

    The MMSE that each output leaves by itself is v^``exponent``, for ``points`` values of v from
    ``start`` down to 0. A single point at 1 is a decoder that gives no feedback.
    """

    constellation: Short[Constellation] = QPSK
    points: Annotated[PositiveInt, Field(le=2000)] = 101
    exponent: Annotated[float, Field(gt=0, le=100)] = 1.0
    start: Annotated[float, Field(ge=0, le=1)] = field(default=1.0, repr=False)

    def process(self, frames: Frames) -> Sinrs:
        mmse = np.linspace(self.start, 0, self.points) ** self.exponent
        return np.tile(snr_for_mmse(self.constellation, mmse), (frames, 1))


class SplitRate(NamedTuple):
    sum_rate: Mean
    tx_rate: Mean
    ris_rate: Mean


@dataclass(frozen=True, kw_only=True)
class MatchedRates(Block):
    """Report the rates of a transmitter and of a surface that sends data, in bits per channel use.

    The inputs are a path: the decoders' priors, and the detector's SINRs at its fixed point for
    each. The rate of one of the K streams is the integral of its MMSE over its SINR, from 0 to the
    end of the path. Each element that is not among the ``pilots`` adds the like integral for its
    fading channel, over ``slots``. ``links`` only tells the sizes. The sum hardly depends on the
    path, but its split does.

    Source: Theorem 3 of W. Jiang and X. Yuan, IEEE Trans. Signal Process., 2023.
    """

    tx_constellation: Short[Constellation] = QPSK
    ris_constellation: Short[Constellation] = BPSK
    pilots: NonNegativeInt = 0
    slots: PositiveInt = 1

    def check(self) -> None:
        require_psk(self.ris_constellation)

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_data_elements(self.pilots, sizes)

    def process(
        self, tx_sinr: Sinrs, tx_prior: Sinrs, ris_sinr: Sinrs, ris_prior: Sinrs, links: FlatLinks
    ) -> SplitRate:
        _, _, elements, streams = links.shape
        tx = streams * area_rate(self.tx_constellation, tx_sinr, tx_prior)
        ris = area_rate(self.ris_constellation, ris_sinr, ris_prior, self.slots)
        ris *= (elements - self.pilots) / self.slots
        return SplitRate(tx + ris, tx, ris)


@dataclass(frozen=True, kw_only=True)
class TurboLmmseRate(Block):
    """Report the rate of an LMMSE detector in a turbo loop with a matched code, in bits per use.

    For priors of variance v, and the eigenvalues e of H^H H, the detector's SINR is
    1 / mean(1 / (1 / v + e)) - 1 / v. The rate is the area under the MMSE of the ``constellation``
    as v falls from 1 to 0. Without a constellation the symbols are Gaussian, and the area is
    log2 det(I + H^H H). The noise has power 1.

    Source: Yuan, Ping, Xu and Kavcic (2014).

    >>> TurboLmmseRate(constellation="qpsk")([[[30.0, 0.0], [0.0, 30.0]]]).round(2)
    array([4.])
    """

    constellation: Short[Constellation | None] = None

    def process(self, channel: Annotated[Channel, "rx tx"]) -> Mean:
        frames, _, streams = channel.shape
        gains = np.zeros((frames, 1, streams))
        singular = np.linalg.svd(channel.astype(complex), compute_uv=False)
        gains[:, 0, : singular.shape[1]] = singular**2
        if self.constellation is None:
            return np.log1p(gains).sum(axis=(1, 2)) / np.log(2)
        variance = np.linspace(1, 0, 201) ** 2
        left = 1 / (1 + variance[:, None] * gains)
        sinr = (gains * left).mean(axis=2) / left.mean(axis=2)
        prior = np.broadcast_to(snr_for_mmse(self.constellation, variance), sinr.shape)
        return streams * area_rate(self.constellation, sinr, prior)
