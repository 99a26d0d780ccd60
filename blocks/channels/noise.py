"""Additive white Gaussian noise."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field

from risflow import Array, Bits, Block, Gaussian, Samples, Signal, Site, Subcarriers, Symbols

from .._shared.notices import log
from .._shared.numerics import abs2, complex_normal, from_db
from .._shared.signal_path import is_channel, power_gain, signal_ports, upstream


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

    N0 = (energy sent in a frame) / (information bits in ``bits``) / 10^(ebn0_db / 10), with the
    mean energy over frames. Only the number of ``bits`` is used. So the rate is the true one, and
    all that is sent counts: a code's tail, pilots and a prefix, but no empty carriers.

    In a graph, the signal sent is the one that enters the first channel, so a channel's gain is
    never normalised away. Connect ``sent`` to name another. Its power is exact behind ``Mapper``
    and ``OfdmModulator``, and is otherwise measured over the frames of the batch.

    ``received`` has the noisy signal as its mean and N0 as its variance.

    >>> AwgnAtEbN0(ebn0_db=0)(signal=np.ones((1, 8)), bits=np.ones((1, 4))).variance
    array([[2.]], dtype=float32)
    """

    ebn0_db: Annotated[float, Field(ge=-200, le=200)]

    _power: ClassVar[float | None] = None
    _values: ClassVar[int | None] = None
    """The mean power and the number of the values sent in a frame, where the graph tells them."""

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        path = list(upstream(site, "sent" if "sent" in site.kinds else "signal"))
        channels = [stop for stop in path if is_channel(stop) and "sent" not in site.kinds]
        transmitter = path[path.index(channels[-1]) + 1 :] if channels else path
        gains = [power_gain(stop) for stop in transmitter]
        power = math.prod(gain for gain in gains if gain is not None)
        is_exact = bool(gains) and None not in gains
        if not channels:
            return {"_power": power} if is_exact else {}
        if not is_exact:
            log.warning(
                "%s cannot see the signal that enters %s, and takes its symbols to have power 1. "
                "Connect that signal to %s.sent.",
                *(site.name, channels[-1].name, site.name),
            )
        shape = channels[-1].shapes[signal_ports(channels[-1])[0]] or (None,)
        return {"_power": power, "_values": math.prod(size or 0 for size in shape) or None}

    def process(
        self,
        signal: Annotated[Symbols | Subcarriers | Samples, "..."],
        bits: Annotated[Bits, "*"],
        rng: Generator,
        sent: Annotated[Symbols | Subcarriers | Samples, "*"] | None = None,
    ) -> Annotated[Gaussian, "received: ..."]:
        sent = signal if sent is None else sent
        power = self._power or float(abs2(sent).mean(dtype=float))
        values = self._values * len(signal) if self._values else sent.size
        noise_power = power * values / bits.size / from_db(self.ebn0_db)
        variance = np.full((len(signal),) + (1,) * (signal.ndim - 1), noise_power, np.float32)
        return Gaussian(add_noise(signal, noise_power, rng), variance)
