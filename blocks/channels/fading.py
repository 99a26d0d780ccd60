"""Rayleigh, Rician and Nakagami block fading, flat or with several taps."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, Channel, Frames, InputError, Site, Taps

from .._shared.numerics import Level, abs2, complex_normal, from_db, known
from .._shared.powers import PathGain
from .._shared.short_forms import Short
from .correlation import Correlation, correlate

_Gain: TypeAlias = Annotated[PathGain, "rx_antennas tx_antennas"] | None
_Wave: TypeAlias = Annotated[Channel, "rx_antennas tx_antennas"] | None
RiceFactor: TypeAlias = float
"""In decibels. With infinity only the line of sight is left, and with minus infinity none of it."""


def _linear(rice_factor_db: float | None) -> float:
    """Beyond 300 dB either way, the weaker part is far below the rounding of the other."""
    return 0.0 if rice_factor_db is None else from_db(min(max(rice_factor_db, -300), 300))


def scattered_share(rice_factor_db: float | None) -> float:
    """Of a link's power."""
    return 0.0 if rice_factor_db == math.inf else 1 / (1 + _linear(rice_factor_db))


@dataclass(frozen=True, kw_only=True)
class _Link:
    rx_antennas: PositiveInt | None = None
    tx_antennas: PositiveInt | None = None
    rice_factor_db: RiceFactor | None = None
    rx_correlation: Short[Correlation | None] = None
    tx_correlation: Short[Correlation | None] = None
    nakagami_m: Annotated[FiniteFloat, Field(ge=0.5)] | None = None

    def check(self) -> None:
        if self.nakagami_m and self.rice_factor_db is not None:
            raise InputError("a link is Rician or Nakagami. Leave out one of the two parameters.")

    def _correlations(self, sizes: Mapping[str, int]) -> Iterator[tuple[str, Correlation, int]]:
        """Each end that has a correlation, with its antennas if their number is known."""
        for end, correlation in (("rx", self.rx_correlation), ("tx", self.tx_correlation)):
            antennas = sizes.get(f"{end}_antennas") or getattr(self, f"{end}_antennas")
            if correlation and antennas:
                yield end, correlation, antennas

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        for end, correlation, antennas in self._correlations(sizes):
            if problem := correlation.misfit(antennas):
                raise InputError(f'"{end}_correlation" {problem}')

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return sum(40 * each._coupled(size) ** 2 for _, each, size in self._correlations(sizes))

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_both("line_of_sight" in site.connected)
        return {}

    def _require_both(self, has_wave: bool) -> None:
        if has_wave != (self.rice_factor_db is not None):
            raise InputError('a Rician link needs both "rice_factor_db" and "line_of_sight".')

    def _scatter(self, shape: tuple[int, ...], rng: Generator) -> Array:
        """Entries of power 1, with the correlation and the law of the amplitude."""
        entries = correlate(complex_normal(rng, shape), self.rx_correlation, self.tx_correlation)
        if not self.nakagami_m:
            return entries
        rayleigh_power = np.maximum(abs2(entries), 1e-30)
        if self.rx_correlation or self.tx_correlation:
            from scipy.special import gammainccinv

            # Each amplitude keeps its quantile, and so its dependence on the others.
            power = gammainccinv(self.nakagami_m, np.exp(-rayleigh_power.astype(float)))
        else:
            power = rng.standard_gamma(self.nakagami_m, shape)
        return entries * np.sqrt(power / self.nakagami_m / rayleigh_power, dtype=np.float32)

    def _draw(
        self,
        wave_power: float,
        tap_powers: Array,
        gain: _Gain,
        wave: _Wave,
        frames: int,
        rng: Generator,
    ) -> Array:
        """Scattered taps of the given powers, with the line of sight added to the first."""
        self._require_both(wave is not None)
        given = gain if wave is None else wave
        if given is None:
            size = (known(self.rx_antennas, "rx_antennas"), known(self.tx_antennas, "tx_antennas"))
        else:
            size = given.shape[1:]
        taps = self._scatter((frames, len(tap_powers), *size), rng)
        taps *= np.sqrt(tap_powers, dtype=np.float32)[:, None, None]
        if wave is not None:
            taps[:, 0] += wave_power**0.5 * wave
        if gain is not None:
            taps *= np.sqrt(gain)[:, None]
        return taps


@dataclass(frozen=True, kw_only=True)
class Fading(_Link, Block):
    """Draw a flat Rayleigh, Rician or Nakagami channel, fixed for a frame.

    H = sqrt(gain / (1 + k)) (sqrt(k) line_of_sight + W), with independent CN(0, 1) entries in W
    and k from ``rice_factor_db`` (0 without it), which may be infinite. Without ``gain`` the mean
    power is 1, and the sizes are ``rx_antennas`` and ``tx_antennas``.

    With ``rx_correlation`` and ``tx_correlation``, W becomes R_rx^(1/2) W R_tx^(1/2). With
    ``nakagami_m``, the powers in W are gamma distributed with shape m, and the phases stay
    uniform. That lowers a correlation somewhat, as R is that of the Rayleigh channel behind them.

    >>> Fading(rx_antennas=4, tx_antennas=2)(frames=3, rng=0).shape
    (3, 4, 2)
    """

    def process(
        self, frames: Frames, rng: Generator, gain: _Gain = None, line_of_sight: _Wave = None
    ) -> Annotated[Channel, "rx_antennas tx_antennas"]:
        scattered = scattered_share(self.rice_factor_db)
        powers = np.array([scattered])
        return self._draw(1 - scattered, powers, gain, line_of_sight, frames, rng)[:, 0]


@dataclass(frozen=True, kw_only=True)
class MultipathFading(_Link, Block):
    """Draw a Rayleigh or Rician channel of ``taps`` sample-spaced taps, fixed for a frame.

    Each scattered tap is ``decay_db`` weaker than the one before. With ``rice_factor_db``, the
    first tap is the line of sight alone, k times as strong as all the others together, and the
    powers sum to ``gain``. With ``normalise=False`` the first scattered tap has the power ``gain``
    instead, and the line of sight k times that. Ports, sizes, correlation and ``nakagami_m`` are
    those of ``Fading``; the taps are independent.
    """

    taps: PositiveInt
    decay_db: Level = 0.0
    normalise: bool = True

    def check(self) -> None:
        super().check()
        if not self.normalise and (self.rice_factor_db or 0) > 300:
            raise InputError('an infinite "rice_factor_db" needs "normalise".')
        if self.rice_factor_db is not None and self.taps < 2:
            raise InputError(
                "a Rician link needs at least 2 taps, since the first is the line of sight alone. "
                "Fading draws a flat one."
            )

    def process(
        self, frames: Frames, rng: Generator, gain: _Gain = None, line_of_sight: _Wave = None
    ) -> Annotated[Taps, "taps rx_antennas tx_antennas"]:
        first = int(self.rice_factor_db is not None)
        powers, wave_power = np.zeros(self.taps), _linear(self.rice_factor_db)
        powers[first:] = from_db(-self.decay_db * np.arange(self.taps - first))
        if self.normalise:
            powers /= powers.sum() * (1 + wave_power)
            wave_power /= 1 + wave_power
        return self._draw(wave_power, powers, gain, line_of_sight, frames, rng)
