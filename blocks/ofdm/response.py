"""From taps to one channel matrix per subcarrier."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, InputError, Taps

from ..channels.links import Links, TapLinks
from .modem import OfdmFormat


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

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if (taps := sizes.get("tap", 1)) - 1 > self.prefix:
            raise InputError(
                f"a prefix of {self.prefix} samples is shorter than the channel, whose {taps} taps "
                f"need {taps - 1}. Each OFDM symbol would leak into the next, and no matrix per "
                "subcarrier describes that."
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

    ``subcarriers`` (J), ``prefix`` and ``null_carriers`` are those of ``OfdmModulator``. The model
    holds only if the prefix covers the channel, so a shorter one is refused. With ``grid``, the
    band is cut into that many equal parts, and only the central subcarrier of each is given.

    >>> FrequencyResponse(subcarriers=2, prefix=1)([[[[3.0]], [[1.0]]]]).real.ravel()
    array([4., 2.])
    """

    def process(self, taps: Annotated[Taps, "tap rx tx"]) -> Annotated[Channel, "points rx tx"]:
        return self._respond(taps)


@dataclass(frozen=True, kw_only=True)
class LinkResponse(_Grid, Block):
    """``FrequencyResponse`` for each of the three links around a surface.

    Once the reflection is chosen, ``EffectiveTaps`` and then ``FrequencyResponse`` is cheaper.
    """

    def process(
        self, links: Annotated[TapLinks, "tap rx element tx"]
    ) -> Annotated[Links, "points rx element tx"]:
        return Links(*map(self._respond, links))
