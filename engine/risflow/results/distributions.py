"""The distribution of a metric over the frames, in bounded memory."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, PositiveInt

from .. import files
from ..core.ports import Array
from ..versions import json_text, read_versioned
from .statistics import TAIL, clopper_pearson

FORMAT = 1
FILE = "distributions.json"
MOST_BINS = 2048
_MAGNITUDE = np.int64(2**63 - 1)


def _ordered(bits: Array) -> Array:
    """From a float's bits to an integer that sorts as the float does. ``_number`` undoes it."""
    return np.where(bits < 0, -(bits & _MAGNITUDE) - 1, bits)


def _number(keys: Array) -> Array:
    return np.where(keys < 0, (-keys - 1) | ~_MAGNITUDE, keys).view(float)


class StoredHistogram(BaseModel):
    shift: int = Field(ge=0, le=62)
    bins: list[tuple[int, PositiveInt]]


@dataclass
class Histogram:
    """Counts of values, whose floats have lost their last ``shift`` bits.

    ``shift`` is the least that leaves ``MOST_BINS`` bins in use, so a narrow distribution keeps
    more digits than a wide one. It depends only on the values, and not on their order or on where
    a run was cut. The idea is that of UDDSketch (Epicoco et al., 2020).
    """

    shift: int = 0
    keys: Array = field(default_factory=lambda: np.empty(0, np.int64))
    counts: Array = field(default_factory=lambda: np.empty(0, np.int64))

    def add(self, values: Array) -> None:
        fresh = _ordered((values + 0.0).view(np.int64)) >> self.shift  # -0.0 + 0.0 is 0.0.
        keys, counts = np.unique(fresh, return_counts=True)
        keys, counts = np.append(self.keys, keys), np.append(self.counts, counts)
        order = keys.argsort(kind="stable")
        keys, counts = keys[order], counts[order]
        while len(starts := np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])) > MOST_BINS:
            keys, self.shift = keys >> 1, self.shift + 1
        self.keys, self.counts = keys[starts], np.add.reduceat(counts, starts)

    def edges(self) -> tuple[Array, Array]:
        """The least and the largest value that each bin may hold. The bin of 0 holds just 0."""
        first = self.keys << self.shift
        last = np.where(self.keys == 0, 0, first + (1 << self.shift) - 1)
        return _number(first), _number(last)

    def stored(self) -> dict[str, Any]:
        return {"shift": self.shift, "bins": np.column_stack([self.keys, self.counts]).tolist()}

    @classmethod
    def restored(cls, stored: StoredHistogram) -> "Histogram":
        return cls(stored.shift, *np.array(stored.bins, np.int64).reshape(-1, 2).T)


class Distribution(NamedTuple):
    """A metric's histogram in one case. ``decibels`` says that its values are shown in dB."""

    variant: str
    point: dict[str, Any]
    metric: str
    decibels: bool
    histogram: Histogram

    def _shown(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.maximum(values, 0)) if self.decibels else values

    def cdf(self) -> tuple[Array, Array, Array, Array]:
        """The end of each bin, the frames up to it, and the 95 % interval of their share."""
        below = self.histogram.counts.cumsum()
        interval = clopper_pearson(below / below[-1], below[-1], below[-1])
        return self._shown(self.histogram.edges()[1]), below, *interval

    def quantile(self, probability: float) -> tuple[float, float, float]:
        """The value and its 95 % interval, which runs between two of the sorted frames.

        That holds for any distribution. An end is infinite where there are too few frames.
        """
        from scipy.stats import binom

        (first, last), counts = self.histogram.edges(), self.histogram.counts
        below, frames = counts.cumsum(), int(counts.sum())
        rank = max(np.ceil(probability * frames - 1e-9), 1)
        lowest, highest = binom.ppf([TAIL, 1 - TAIL], frames, probability) + np.array([0, 1])
        middle, left, right = np.searchsorted(below, [rank, lowest, min(highest, frames)])
        within = 1 - (below[middle] - rank + 0.5) / counts[middle]
        value = first[middle] + within * (last[middle] - first[middle])
        low = first[left] if lowest >= 1 else -np.inf
        high = last[right] if highest <= frames else np.inf
        value, low, high = self._shown(np.array([value, low, high])).tolist()
        return value, low, high

    def precision(self, probabilities: list[float], in_decibels: bool) -> float:
        """The farthest that a quantile's interval reaches, as a share of its value or its power."""
        value, low, high = np.array(list(map(self.quantile, probabilities))).T
        with np.errstate(all="ignore"):
            if in_decibels or self.decibels:
                shares = np.maximum(10 ** ((high - value) / 10) - 1, 1 - 10 ** ((low - value) / 10))
            else:
                shares = np.maximum(high - value, value - low) / abs(value)
        shares = np.where(low == high, 0, np.nan_to_num(shares, nan=np.inf, posinf=np.inf))
        return float(shares.max())


class _Entry(BaseModel):
    variant: str
    point: dict[str, Any]
    metric: str
    decibels: bool
    histogram: StoredHistogram


class _File(BaseModel):
    distributions: list[_Entry]


def write(distributions: list[Distribution], folder: Path) -> None:
    if distributions:
        entries = [
            each._asdict() | {"histogram": each.histogram.stored()} for each in distributions
        ]
        document = {"risflow_distributions": FORMAT, "distributions": entries}
        files.write_file(folder / FILE, json_text(document).encode())


def read(folder: Path) -> list[Distribution]:
    if not (folder / FILE).exists():
        return []
    stored = _File(**read_versioned(folder / FILE, "risflow_distributions", FORMAT, _File))
    return [
        Distribution(e.variant, e.point, e.metric, e.decibels, Histogram.restored(e.histogram))
        for e in stored.distributions
    ]
