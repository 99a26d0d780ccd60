"""How far an estimate lies from the truth."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import PositiveFloat

from risflow import (
    Array,
    Block,
    Channel,
    Decibels,
    Gaussian,
    InputError,
    Mean,
    Real,
    Reflection,
    Samples,
    Subcarriers,
    Symbols,
    Taps,
)

from .._shared.numerics import abs2

_Values: TypeAlias = Annotated[
    Gaussian | Symbols | Subcarriers | Samples | Channel | Taps | Reflection | Real, "..."
]


def _values(value: Gaussian | Array) -> Array:
    return value.mean if isinstance(value, Gaussian) else value


def _power(values: Array) -> Array:
    return abs2(values).reshape(len(values), -1).mean(axis=1, dtype=float)


@dataclass(frozen=True, kw_only=True)
class MeanSquaredError(Block):
    """Report the mean of |estimate - truth|^2. A Gaussian belief counts with its mean.

    >>> MeanSquaredError()(estimate=[[1.0, 4.0]], truth=[[1.0, 2.0]])
    array([2.])
    """

    def process(self, estimate: _Values, truth: _Values) -> Mean:
        return _power(_values(estimate) - _values(truth))


@dataclass(frozen=True, kw_only=True)
class NormalisedError(Block):
    """Report the NMSE, ||estimate - truth||^2 / ||truth||^2 of each frame, in decibels.

    A run gives 10 log10 of the mean over frames. The estimate is taken as it is, without any
    alignment of scale, phase or order. A Gaussian belief counts with its mean.

    >>> NormalisedError()(estimate=[[3.0, 5.0]], truth=[[3.0, 4.0]])
    array([0.04])
    """

    def process(self, estimate: _Values, truth: _Values) -> Decibels:
        power = _power(_values(truth))
        if not power.all():
            raise InputError("the truth is all zero in a frame, so no error is relative to it.")
        return _power(_values(estimate) - _values(truth)) / power


@dataclass(frozen=True, kw_only=True)
class CascadeResidual(Block):
    """Report how much of Y = L H R + noise three estimates leave unexplained, in decibels.

    It is mean |Y - L H R|^2 / ``noise_power``, and needs no truth. A good fit lies a little below
    0 dB, as it absorbs some noise. Well above that, the receiver has failed; but wrong factors can
    have the right product. A fit that is worse than L H R = 0 counts as that.

    >>> one = Gaussian(np.ones((1, 1, 1)), np.zeros((1, 1, 1)))
    >>> CascadeResidual(noise_power=2)([[[3.0]]], one, one, one)
    array([2.])
    """

    noise_power: PositiveFloat = 1.0

    def process(
        self,
        received: Annotated[Symbols, "row column"],
        left: Annotated[Gaussian, "row inner"],
        middle: Annotated[Gaussian, "inner stream"],
        right: Annotated[Gaussian, "stream column"],
    ) -> Decibels:
        fit = left.mean.astype(complex) @ middle.mean @ right.mean
        return np.fmin(_power(received - fit), _power(received)) / self.noise_power
