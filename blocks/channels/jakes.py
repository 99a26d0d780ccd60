"""Flat fading that changes from use to use."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Block, Channel, Frames, InputError

from .fading import _Gain, _Link, _Wave, scattered_share
from .rays import Rays, jakes_shifts, path_gains

_FEWEST_RAYS, _MOST_RAYS = 20, 256


@dataclass(frozen=True, kw_only=True)
class JakesFading(_Link, Block):
    """Draw a flat Rayleigh or Rician channel that moves: one matrix for each of ``uses``.

    Scattered parts that lie d uses apart have the correlation J0(2 pi doppler d), where
    ``doppler`` is the largest Doppler shift times the duration of a use. The line of sight stands
    still. Ports and other parameters are those of ``Fading``, but it refuses ``nakagami_m``. A
    longer signal sees the same matrices again. For ``JoinLinks``, a link that stands still beside
    this one is also of this type, with a ``doppler`` of 0. Designs and ``DftPilots`` take the uses
    for subcarriers, so they see the whole frame in advance, and nothing ages.

    >>> JakesFading(doppler=0.01, uses=100, rx_antennas=2, tx_antennas=1)(frames=3, rng=0).shape
    (3, 100, 2, 1)
    """

    doppler: Annotated[float, Field(ge=0, le=100)]
    uses: PositiveInt

    def check(self) -> None:
        if self.nakagami_m:
            raise InputError(
                'a sum of moving rays is Rayleigh or Rician, so it cannot take "nakagami_m". '
                "Fading draws a Nakagami channel that stands still."
            )

    def process(
        self, frames: Frames, rng: Generator, gain: _Gain = None, line_of_sight: _Wave = None
    ) -> Annotated[Channel, "uses rx_antennas tx_antennas"]:
        # With this many rays, a single frame has as many independent fades as it should.
        count = min(_FEWEST_RAYS + math.ceil(math.pi * self.doppler * self.uses), _MOST_RAYS)
        scattered = scattered_share(self.rice_factor_db)
        powers = np.array([0.0] + [scattered / count] * count)
        amplitude = self._draw(1 - scattered, powers, gain, line_of_sight, frames, rng)
        shifts = np.pad(self.doppler * jakes_shifts((frames, count), rng), ((0, 0), (1, 0)))
        one_path = np.s_[:, None, None, None]
        rays = Rays(amplitude[one_path], shifts[one_path], np.zeros((frames, 1)))
        channel = path_gains(rays, np.arange(self.uses))[:, :, 0]
        return np.broadcast_to(channel, (frames, self.uses, *channel.shape[2:]))
