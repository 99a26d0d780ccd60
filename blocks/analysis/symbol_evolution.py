"""Symbol nodes for state evolution: from an SINR to the error that remains."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import PositiveInt

from risflow import Block, Gaussian, Information, Memory, Real, Sinr, Symbols, Variance

from .._shared.numerics import complex_normal
from .._shared.short_forms import Short
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from .scalar_channel import symbol_errors

Sinrs: TypeAlias = Annotated[Sinr, "points"]
Variances: TypeAlias = Annotated[Variance, "points"]


class Predicted(NamedTuple):
    weighted: Variances
    variance: Variances
    ber: Annotated[Real, "points"]


@dataclass(frozen=True, kw_only=True)
class SymbolEvolution(Block):
    """Predict the MMSE and the bit error rate of a symbol in Gaussian noise, by quadrature.

    With ``branches`` the symbol is seen through that many Rayleigh fades, each at the mean
    ``sinr``. ``variance`` is the MMSE, and ``weighted`` the same with each symbol counted by the
    power of its fades. ``prior`` is the SNR of one more look, without fading, which stands for a
    decoder's output.

    >>> SymbolEvolution(constellation="qpsk")([[4.0]]).ber.round(3)
    array([[0.023]])
    """

    constellation: Short[Constellation] = QPSK
    branches: PositiveInt | None = None

    def process(self, sinr: Sinrs, prior: Sinrs | None = None) -> Predicted:
        errors = symbol_errors(
            self.constellation, sinr, self.branches, 0.0 if prior is None else prior
        )
        return Predicted(errors.weighted_mmse, errors.mmse, errors.ber)


@dataclass(frozen=True, kw_only=True)
class ScalarChannel(Block):
    """Draw the message that a detector with this ``sinr`` would give about each symbol.

    Each symbol meets Gaussian noise of its own, and with ``branches`` that many Rayleigh fades,
    each at the mean ``sinr``. State evolution puts this block before a real decoder. A loop keeps
    the draws of its first iteration, so that it can settle.
    """

    branches: PositiveInt | None = None

    def process(
        self,
        symbols: Annotated[Symbols, "stream use"],
        sinr: Annotated[Sinr, "1"],
        rng: Generator,
        memory: Memory,
    ) -> Annotated[Information, "message: stream use"]:
        if not memory:
            fades = np.ones((len(symbols), 1, 1), np.float32)
            if self.branches:
                fades = rng.standard_gamma(self.branches, symbols.shape, np.float32)
            memory["draws"] = fades, complex_normal(rng, symbols.shape)
        fades, noise = memory["draws"]
        precision = sinr.astype(np.float32)[..., None] * fades
        return Information(precision * symbols + np.sqrt(precision) * noise, precision)


@dataclass(frozen=True, kw_only=True)
class WeightedVariance(Block):
    """Average the variances of a ``posterior``, each counted by the precision of its ``message``.

    Where the message says nothing at all, they count alike. This is the sampled form of the
    output ``weighted`` of ``SymbolEvolution``.
    """

    def process(
        self,
        posterior: Annotated[Gaussian, "stream use"],
        message: Annotated[Information, "stream use"],
    ) -> Annotated[Variance, "weighted: 1"]:
        weights = np.broadcast_to(message.precision + 1e-30, posterior.mean.shape)
        total = (weights * posterior.variance).sum(axis=(1, 2), dtype=float)
        return (total / weights.sum(axis=(1, 2), dtype=float))[:, None]
