"""Learn rows of the channel that leaves a surface, from pilots while its elements blink."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Block, Channel, Gaussian, InputError, Symbols

from ..channels.noise import add_noise
from .side_information import FirstRows, reveal


class SwitchedPilots(NamedTuple):
    received: Annotated[Symbols, "rows slots"]
    leaving: Annotated[Gaussian, "element slots"]


@dataclass(frozen=True, kw_only=True)
class SwitchedTraining(FirstRows):
    """Send the pilots in turn while elements switch on and off, and record the first rows.

    Y = G[:rows] (S * (F X)) + noise over ``slots`` slots, where G is ``from_surface`` and F is
    ``to_surface``. Each entry of S is 1 with the probability ``share_on``, and else 0.

    ``leaving`` is the prior of S * (F X), for channels and pilots of mean power 1. Its zeros tell
    the elements apart, which lets a bilinear layer find G up to the scale of each column.
    """

    slots: PositiveInt = 400
    share_on: Annotated[float, Field(gt=0, le=1)] = 0.2
    noise_power: Annotated[float, Field(ge=0, le=1e30)] = 1.0

    def process(
        self,
        pilots: Annotated[Symbols, "tx pilot"],
        to_surface: Annotated[Channel, "element tx"],
        from_surface: Annotated[Channel, "rx element"],
        rng: Generator,
    ) -> SwitchedPilots:
        _, antennas, count = pilots.shape
        incident = (to_surface @ pilots)[..., np.arange(self.slots) % count]
        is_on = rng.random(incident.shape) < self.share_on
        received = add_noise(
            from_surface[:, : self.rows] @ (is_on * incident), self.noise_power, rng
        )
        return SwitchedPilots(
            received, Gaussian(np.zeros_like(incident), is_on * np.float32(antennas))
        )


@dataclass(frozen=True, kw_only=True)
class EstimatedRows(Block):
    """Present an estimate of the first rows of a channel as certain, in place of ``KnownRows``.

    The channel has ``rx_antennas`` rows in all. The others have mean 0 and variance 1.

    >>> EstimatedRows(rx_antennas=2)(Gaussian(np.ones((1, 1, 1)), np.ones((1, 1, 1)))).variance
    array([[[0.],
            [1.]]], dtype=float32)
    """

    rx_antennas: PositiveInt

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if sizes["row"] > self.rx_antennas:
            raise InputError(
                f"the estimate has {sizes['row']} rows, but the channel has {self.rx_antennas}."
            )

    def process(
        self, estimate: Annotated[Gaussian, "row tx"]
    ) -> Annotated[Gaussian, "known: rx_antennas tx"]:
        rows = estimate.mean.shape[1]
        padded = np.pad(estimate.mean, ((0, 0), (0, self.rx_antennas - rows), (0, 0)))
        return reveal(padded, np.arange(self.rx_antennas)[:, None] < rows)
