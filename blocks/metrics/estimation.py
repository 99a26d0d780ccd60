"""How far an estimate lies from the truth."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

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
