"""Additive white Gaussian noise."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from risflow import Array, Bits, Block, Gaussian, Samples, Signal, Subcarriers, Symbols

from .._shared.numerics import complex_normal, from_db


def add_noise(signal: Array, noise_power: float, rng: Generator) -> Array:
    """The signal plus CN(0, noise_power)."""
    noisy = complex_normal(rng, signal.shape, noise_power)
    noisy += signal
    return noisy


@dataclass(frozen=True, kw_only=True)
class Awgn(Block):
    """Add circular Gaussian noise: y = x + w, with w ~ CN(0, noise_power).

    >>> noise = Awgn(noise_power=4)(np.zeros((1, 100_000)), rng=0)
    >>> round(float(noise.var()), 1)
    4.0
    """

    noise_power: Annotated[float, Field(ge=0, le=1e30)] = 1.0

    def process(self, signal: Annotated[Signal, "..."], rng: Generator) -> Annotated[Signal, "..."]:
        return add_noise(signal, self.noise_power, rng)


@dataclass(frozen=True, kw_only=True)
class AwgnAtEbN0(Block):
    """Add noise at a given energy per information bit, and tell the demapper its power.

    N0 = (values in ``signal``) / (information bits in ``bits``) / 10^(ebn0_db / 10), for a signal
    of unit power. Only the number of ``bits`` is used. So the rate is the true one, whatever the
    code and the constellation, and all that is sent counts: a code's tail, pilots, a prefix.

    ``received`` has the noisy signal as its mean and N0 as its variance.

    >>> AwgnAtEbN0(ebn0_db=0)(signal=np.ones((1, 8)), bits=np.ones((1, 4))).variance
    array([[2.]], dtype=float32)
    """

    ebn0_db: Annotated[float, Field(ge=-200, le=200)]

    def process(
        self,
        signal: Annotated[Symbols | Subcarriers | Samples, "..."],
        bits: Annotated[Bits, "*"],
        rng: Generator,
    ) -> Annotated[Gaussian, "received: ..."]:
        noise_power = signal.size / bits.size / from_db(self.ebn0_db)
        variance = np.full((len(signal),) + (1,) * (signal.ndim - 1), noise_power, np.float32)
        return Gaussian(add_noise(signal, noise_power, rng), variance)
