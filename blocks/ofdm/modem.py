"""Between subcarriers and time samples."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, TypeVar

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from risflow import Array, Block, Gaussian, InputError, Samples, Site, Subcarriers, Symbols

from .._shared.notices import log
from .._shared.short_forms import Several
from .._shared.signal_path import echo

Noisy = TypeVar("Noisy", bound=Gaussian)
"""On an input and an output, it makes a block hand on a ``Gaussian`` only where it gets one."""


@dataclass(frozen=True, kw_only=True)
class OfdmFormat:
    """The parameters that all OFDM blocks of a link share."""

    subcarriers: PositiveInt
    prefix: NonNegativeInt
    null_carriers: Several[int] = ()
    short_prefix: bool = False

    def check(self) -> None:
        size = self.subcarriers
        for null in self.null_carriers:
            if not -size <= null < size:
                raise InputError(f"null carrier {null} is not among the {size} subcarriers.")
        for null, count in Counter(null % size for null in self.null_carriers).items():
            if count > 1:
                raise InputError(f"null_carriers lists subcarrier {null} twice.")
        if not self.active:
            raise InputError(f"all {size} subcarriers are null.")

    @property
    def active(self) -> int:
        """How many subcarriers carry data."""
        return self.subcarriers - len(self.null_carriers)

    @cached_property
    def bins(self) -> Array:
        """The DFT bin of each active subcarrier."""
        return np.delete(np.arange(self.subcarriers), np.array(self.null_carriers, int))


@dataclass(frozen=True, kw_only=True)
class OfdmModulator(OfdmFormat, Block):
    """Turn each run of values into an OFDM symbol: a unitary inverse DFT and a cyclic prefix.

    ``subcarriers`` is the size of the DFT, and ``prefix`` counts samples. ``null_carriers`` lists
    the bins that stay empty (0 is DC, -1 the bin below it); values fill the others in order from
    bin 0. The prefix's energy comes on top: an SNR is that of one subcarrier. ``short_prefix``
    is for the other OFDM blocks, which take the same parameters.

    >>> OfdmModulator(subcarriers=4, prefix=1)([[[0, 0, 2, 0]]]).real
    array([[[-1.,  1., -1.,  1., -1.]]])
    """

    @property
    def _power_gain(self) -> float:
        return self.active / self.subcarriers

    def process(
        self, signal: Annotated[Subcarriers | Symbols, "stream use"]
    ) -> Annotated[Samples, "stream use/active*(subcarriers+prefix)"]:
        grid = values = signal.reshape(*signal.shape[:2], -1, self.active)
        if self.null_carriers:
            grid = np.zeros((*values.shape[:3], self.subcarriers), values.dtype)
            grid[..., self.bins] = values
        samples = np.fft.ifft(grid, norm="ortho")
        order = np.arange(-self.prefix, self.subcarriers)
        return samples.take(order, axis=-1, mode="wrap").reshape(*signal.shape[:2], -1)


@dataclass(frozen=True, kw_only=True)
class OfdmDemodulator(OfdmFormat, Block):
    """Undo ``OfdmModulator``: drop each prefix, take a unitary DFT, keep the active subcarriers.

    Behind a channel that outlasts the prefix, each symbol leaks into the next. That is simulated,
    with a warning unless ``short_prefix`` asks for it. A ``Gaussian``, as from ``AwgnAtEbN0``,
    stays one and keeps its noise power.
    """

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        source = site.sources.get("samples")
        if source and not self.short_prefix and (length := echo(source)) > self.prefix:
            log.warning(
                "%s: a prefix of %d samples is shorter than the channel, which needs %d. Each OFDM "
                "symbol leaks into the next. If that is meant, set %s.short_prefix to true.",
                *(site.name, self.prefix, length, site.name),
            )
        return {}

    def process(
        self, samples: Annotated[Samples | Gaussian | Noisy, "stream time"]
    ) -> Annotated[
        Subcarriers | Gaussian | Noisy, "received: stream time/(subcarriers+prefix)*active"
    ]:
        if isinstance(samples, Gaussian):
            variance = samples.variance.mean(axis=-1, keepdims=True)
            return Gaussian(self._demodulate(samples.mean), variance)
        return self._demodulate(samples)

    def _demodulate(self, samples: Array) -> Array:
        symbols = samples.reshape(*samples.shape[:2], -1, self.subcarriers + self.prefix)
        grid = np.fft.fft(symbols[..., self.prefix :], norm="ortho")
        if self.null_carriers:
            grid = grid.take(self.bins, axis=-1)
        return grid.reshape(*samples.shape[:2], -1)
