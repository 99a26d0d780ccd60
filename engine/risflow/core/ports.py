"""Port types: what a value on a wire means.

A port type is an array annotated with a ``Kind``, or a named tuple of arrays marked by
``port_type``. Every array has a leading frame axis, which lists of axes leave out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]
Statistic: TypeAlias = Literal["rate", "mean", "decibels"]
_Class = TypeVar("_Class", bound=type)


@dataclass(frozen=True)
class Kind:
    """The meaning of a port. Two ports connect when their kinds have the same name.

    ``axes`` documents the usual axes. ``neutral`` makes, from a shape, the value that a feedback
    edge delivers in the first iteration. A kind with a ``statistic`` is a metric: one number per
    frame, which a run averages and reports, or with ``per_stream`` one for each stream. For a
    named tuple, ``parts`` has the fields that a formula can read, with their axes if those are not
    the tuple's own. ``power`` gives the share of its physical limit that a setting takes in each
    frame, which ``check_block`` holds to 1.
    """

    name: str
    meaning: str = field(default="", compare=False)
    axes: str = field(default="...", compare=False)
    neutral: Callable[[Shape], Any] | None = field(default=None, compare=False)
    statistic: Statistic | None = field(default=None, compare=False)
    per_stream: bool = field(default=False, compare=False)
    is_tuple: bool = field(default=False, compare=False, kw_only=True)
    parts: Mapping[str, str] = field(default_factory=dict, compare=False, kw_only=True)
    power: Callable[[Any], Array] | None = field(default=None, compare=False, kw_only=True)

    def __repr__(self) -> str:
        return self.name


def port_type(
    axes: str = "...", neutral: Callable[[Shape], Any] | None = None
) -> Callable[[_Class], _Class]:
    """Make a named tuple of arrays travel on one wire.

    Its ``shape`` is that of its first field, unless the class defines that property itself. A
    formula can read a field whose axes are known: the first if it gives the shape, and any that
    is annotated with some of ``axes``, as in ``Annotated[Array, "rx tx"]``, or with "..." for all.

    A subclass of a named tuple may hold optional parts as attributes, which travel with it.
    """

    def mark(cls: Any) -> Any:
        parts = {} if hasattr(cls, "shape") else dict.fromkeys(getattr(cls, "_fields", ())[:1], "")
        fields = next((base for base in cls.__mro__ if "_fields" in vars(base)), cls)
        for name, hint in getattr(fields, "__annotations__", {}).items():
            if isinstance(text := getattr(hint, "__metadata__", [None])[-1], str):
                parts[name] = text.replace("...", "")
        meaning = (cls.__doc__ or "").split("\n")[0]
        power = getattr(cls, "_power", None)
        cls.kind = Kind(
            cls.__name__, meaning, axes, neutral, is_tuple=True, parts=parts, power=power
        )
        if not hasattr(cls, "shape"):
            cls.shape = property(lambda self: self[0].shape)
        return cls

    return mark


_zeros = partial(np.zeros, dtype=np.float32)
_silence = partial(np.zeros, dtype=np.complex64)
_unset = partial(np.zeros, dtype=bool)


def _broadcastable(parts: tuple[Array, ...]) -> list[Shape]:
    """Their shapes as they are, or a ``ValueError``."""
    np.broadcast_shapes(*(shapes := list(map(np.shape, parts))))
    return shapes


def _largest_power(coefficients: Array) -> Array:
    return (abs(coefficients).reshape(len(coefficients), -1).max(axis=1)) ** 2


def _unit_prior(shape: Shape) -> "Gaussian":
    return Gaussian(_silence(shape), np.ones(shape[:1] + (1,) * (len(shape) - 1), np.float32))


def _no_information(shape: Shape) -> "Information":
    return Information(_silence(shape), _zeros(shape[:1] + (1,) * (len(shape) - 1)))


Bits: TypeAlias = Annotated[Array, Kind("Bits", "Bits, 0 or 1, as uint8.", "stream bit")]
Llr: TypeAlias = Annotated[
    Array, Kind("Llr", "Log-likelihood ratios, log P(0)/P(1).", "stream bit", _zeros)
]
Symbols: TypeAlias = Annotated[
    Array,
    Kind("Symbols", "One complex value per stream or antenna and use.", "stream use", _silence),
]
Subcarriers: TypeAlias = Annotated[
    Array,
    Kind(
        "Subcarriers",
        "Values on the active subcarriers, one OFDM symbol after the other.",
        "stream use",
        _silence,
    ),
]
Samples: TypeAlias = Annotated[
    Array, Kind("Samples", "Complex baseband samples in time.", "stream time", _silence)
]
Signal = TypeVar("Signal", Symbols, Subcarriers, Samples)
"""Symbols, subcarriers or samples: the block hands on the kind that it is given."""

Channel: TypeAlias = Annotated[
    Array, Kind("Channel", "A channel matrix, flat or one per subcarrier.", "[subcarrier] rx tx")
]
Taps: TypeAlias = Annotated[
    Array, Kind("Taps", "A channel's sample-spaced impulse response.", "tap rx tx")
]
Reflection: TypeAlias = Annotated[
    Array,
    Kind(
        "Reflection",
        "The complex coefficient of each surface element.",
        "element",
        power=_largest_power,
    ),
]
Covariance: TypeAlias = Annotated[
    Array, Kind("Covariance", "A noise covariance matrix.", "[subcarrier] rx rx")
]
Sinr: TypeAlias = Annotated[
    Array,
    Kind(
        "Sinr", "Signal to interference and noise ratios, linear.", "stream [subcarrier]", np.zeros
    ),
]
Variance: TypeAlias = Annotated[
    Array, Kind("Variance", "The error variance of a unit-power quantity.", "...", np.ones)
]
Real: TypeAlias = Annotated[
    Array, Kind("Real", "Real numbers with no narrower type.", "...", np.zeros)
]
Flag: TypeAlias = Annotated[
    Array, Kind("Flag", "True or false, such as a loop's stop signal.", "...", _unset)
]


@port_type(neutral=_unit_prior)
class Gaussian(NamedTuple):
    """A Gaussian belief: a mean and a variance.

    The variance has as many axes as the mean and broadcasts against it.
    """

    mean: Array
    variance: Annotated[Array, "..."]

    def part_shapes(self) -> list[Shape]:
        return _broadcastable(self)


@port_type(neutral=_no_information)
class Information(NamedTuple):
    """A Gaussian message as mean / variance and 1 / variance, which may be flat.

    The precision has as many axes as the weighted mean and broadcasts against it.
    """

    weighted_mean: Array
    precision: Annotated[Array, "..."]

    def part_shapes(self) -> list[Shape]:
        return _broadcastable(self)


Rate: TypeAlias = Annotated[
    Array, Kind("Rate", "Metric: the share of each frame that is in error.", "", statistic="rate")
]
Mean: TypeAlias = Annotated[
    Array, Kind("Mean", "Metric: a number per frame, reported as its mean.", "", statistic="mean")
]
_EACH = "Metric: a {} for each stream or user, reported as NAME_1, NAME_2 and so on."
Rates: TypeAlias = Annotated[
    Array, Kind("Rates", _EACH.format("Rate"), "stream", statistic="rate", per_stream=True)
]
Means: TypeAlias = Annotated[
    Array, Kind("Means", _EACH.format("Mean"), "stream", statistic="mean", per_stream=True)
]
Decibels: TypeAlias = Annotated[
    Array,
    Kind(
        "Decibels",
        "Metric: a linear power ratio per frame, reported as 10 log10 of its mean.",
        "",
        statistic="decibels",
    ),
]
