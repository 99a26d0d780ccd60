"""From taps to one channel matrix per subcarrier."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, InputError, Site, Taps

from .._shared.notices import log
from ..channels.links import Links, TapLinks
from .modem import OfdmDemodulator, OfdmFormat


def frequency_response(taps: Array, frequencies: Array) -> Array:
    """The sum over l of H[l] exp(-2 pi j f l), for frequencies f in cycles per sample."""
    frames, length, *matrix = taps.shape
    phasors = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(length)))
    response = phasors.astype(np.result_type(taps, np.complex64)) @ taps.reshape(frames, length, -1)
    return response.reshape(frames, -1, *matrix)


@dataclass(frozen=True, kw_only=True)
class _Grid(OfdmFormat):
    grid: PositiveInt | None = None

    def check(self) -> None:
        super().check()
        if self.points > self.active:
            raise InputError(f"a grid of {self.grid} is finer than the {self.active} subcarriers.")

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if site.sizes.get("tap", 1) - 1 <= self.prefix:
            return {}
        if any(isinstance(other.block, OfdmDemodulator) for other in graph):
            return {"short_prefix": True}  # The leak is simulated, and the demodulator tells of it.
        if self.short_prefix:
            log.warning(
                "%s: the prefix is shorter than the channel, but the leak between symbols is left "
                "out. To simulate it, go through OfdmModulator, Convolve and OfdmDemodulator.",
                site.name,
            )
        return {}

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if (taps := sizes.get("tap", 1)) - 1 > self.prefix and not self.short_prefix:
            raise InputError(
                f"a prefix of {self.prefix} samples is shorter than the channel, whose {taps} taps "
                f"need {taps - 1}. Each OFDM symbol would leak into the next, and no matrix per "
                "subcarrier describes that. Set short_prefix to get the matrices without the leak."
            )

    @property
    def points(self) -> int:
        return self.grid or self.active

    def _respond(self, taps: Array) -> Array:
        centres = (2 * np.arange(self.points) + 1) * self.active // (2 * self.points)
        return frequency_response(taps, self.bins[centres] / self.subcarriers)


@dataclass(frozen=True, kw_only=True)
class FrequencyResponse(_Grid, Block):
    """The matrix that each active subcarrier sees: H_j = sum over l of H[l] exp(-2 pi i j l / J).

    ``subcarriers`` (J), ``prefix`` and ``null_carriers`` are those of ``OfdmModulator``. With
    ``grid``, the band is cut into that many equal parts, and only the central subcarrier of each
    is given.

    A tap that lies d samples past the prefix keeps the share 1 - d / J; the rest leaks into other
    subcarriers and symbols. No matrix holds that leak, so such a channel is refused unless
    ``short_prefix`` is set or the graph simulates it with an ``OfdmDemodulator``.

    >>> FrequencyResponse(subcarriers=2, prefix=1)([[[[3.0]], [[1.0]]]]).real.ravel()
    array([4., 2.])
    """

    def process(self, taps: Annotated[Taps, "tap rx tx"]) -> Annotated[Channel, "points rx tx"]:
        late = (np.arange(taps.shape[1], dtype=np.float32) - self.prefix).clip(0, self.subcarriers)
        share = 1 - late / self.subcarriers
        return self._respond(taps * share[:, None, None] if late.any() else taps)


@dataclass(frozen=True, kw_only=True)
class LinkResponse(_Grid, Block):
    """``FrequencyResponse`` for each of the three links around a surface.

    Once the reflection is chosen, ``EffectiveTaps`` and then ``FrequencyResponse`` is cheaper.
    With ``short_prefix`` it is also more exact, as here every tap counts in full.
    """

    def process(
        self, links: Annotated[TapLinks, "tap rx element tx"]
    ) -> Annotated[Links, "points rx element tx"]:
        return links._on_each_side(lambda side: Links(*map(self._respond, side)))
