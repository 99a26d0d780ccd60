"""Running sums of a metric, and its 95 % interval. The frame is the independent unit."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..core.ports import Array, Statistic
from .marks import Mark

TAIL = 0.025
GROUPS = 31
"""Of frames, for paired intervals. A prime, so that each meets all the draws in a file."""
_ALIKE = 1e-7
"""An interval below this share of its value is only the rounding of frames that are all alike."""


class Estimate(NamedTuple):
    value: Array
    low: Array
    high: Array
    errors: Array


@dataclass
class MetricSums:
    """Rows of ``sums``: the values, their squares, and the count of non-zero ones.

    Its columns are the iterations, if they are recorded, and then the final value. ``groups`` has
    the sums of the final value by group, unless they were stored without. ``bits`` are those that
    an error rate compares in a frame, or 0.
    """

    statistic: Statistic
    sums: Array
    bits: int = 0
    groups: Array = field(default_factory=lambda: np.zeros(GROUPS))

    def add(self, per_frame: Array, before: int = 0) -> None:
        """``before`` is the number of frames so far."""
        nonzero = [np.count_nonzero(column != 0) for column in per_frame.T]
        is_count = self.statistic == "rate" and np.count_nonzero(per_frame == 1) == sum(nonzero)
        if is_count and not np.any(self.sums % 1):  # Whole numbers add up alike in any order.
            self.sums = self.sums + nonzero
        else:
            self.sums = np.array([*self._added_in_order(per_frame), self.sums[2] + nonzero])
        if len(self.groups):
            self.groups = added_by_group(self.groups, per_frame[:, -1], before)

    @property
    def total(self) -> float:
        """Of the final value."""
        return float(self.sums[0, -1])

    def as_sums(self, marks: list[Mark]) -> list[Mark]:
        return marks

    def _added_in_order(self, per_frame: Array) -> tuple[Array, Array]:
        """Frame after frame, so that the rounding does not depend on where a run was cut.

        Values and squares travel as one complex number, which takes no longer than either alone.
        """
        terms = np.empty((per_frame.shape[1], len(per_frame) + 1), complex)
        terms[:, 0] = self.sums[0] + 1j * self.sums[1]
        terms.real[:, 1:], terms.imag[:, 1:] = per_frame.T, per_frame.T**2
        totals = np.add.accumulate(terms, axis=1, out=terms)[:, -1]
        return totals.real, totals.imag

    def estimate(self, frames: int, exact: bool) -> Estimate:
        """``exact`` says that the graph draws nothing at random, so there is no sampling error."""
        total, squares, errors = self.sums
        mean = total / frames
        variance = np.maximum(squares / frames - mean**2, 0)
        with np.errstate(all="ignore"):
            if exact:
                low = high = mean
            elif self.statistic == "rate":
                low, high = _rate_interval(mean, variance, frames)
            else:
                low, high = _mean_interval(mean, variance, frames)
            if self.statistic == "decibels":
                mean, low, high = (10 * np.log10(np.maximum(x, 0)) for x in (mean, low, high))
        return Estimate(mean, low, high, errors.astype(int))

    def precision(self, frames: int, in_decibels: bool) -> float:
        """How far the widest interval of any iteration reaches, as a share of its value."""
        value, low, high, _ = self.estimate(frames, False)
        in_decibels |= self.statistic == "decibels"
        return reach(value, low, high, in_decibels, frames)


def added_by_group(sums: Array, per_frame: Array, before: int) -> Array:
    """Add each frame to its group's sum, in order. ``before`` is the number of frames so far."""
    start = GROUPS + before % GROUPS
    table = np.zeros((GROUPS * math.ceil((start + len(per_frame)) / GROUPS), *sums.shape[1:]))
    table[:GROUPS], table[start : start + len(per_frame)] = sums, per_frame
    return np.asarray(table.reshape(-1, *sums.shape).sum(axis=0))


def reach(value: Array, low: Array, high: Array, in_decibels: bool, frames: int) -> float:
    """The farthest that any interval reaches, as a share of its value or in dB of its power.

    Frames that are all alike only bound the share of those that are not. If all are 0, nothing
    tells the size of the mean.
    """
    with np.errstate(all="ignore"):
        if in_decibels:
            shares, is_zero = 10 ** ((high - value) / 10) - 1, value == -np.inf
        else:
            shares, is_zero = np.maximum(high - value, value - low) / abs(value), value == 0
    shares = np.where(shares < _ALIKE, 1 - TAIL ** (1 / frames), shares)
    return float(np.where(is_zero | np.isnan(shares), np.inf, shares).max())


def clopper_pearson(rate: Array, below: Array | int, above: Array | int) -> tuple[Array, Array]:
    """Each end of the interval rests on its own number of trials."""
    from scipy.special import betaincinv

    low = np.where(rate > 0, betaincinv(rate * below, (1 - rate) * below + 1, TAIL), 0.0)
    high = np.where(rate < 1, betaincinv(rate * above + 1, (1 - rate) * above, 1 - TAIL), 1.0)
    return low, high


def _mean_interval(mean: Array, variance: Array, frames: int) -> tuple[Array, Array]:
    from scipy.special import stdtrit

    if frames < 2:
        return mean - np.inf, mean + np.inf
    half = stdtrit(frames - 1, 1 - TAIL) * np.sqrt(variance / (frames - 1))
    return mean - half, mean + half


def _rate_interval(rate: Array, variance: Array, frames: int) -> tuple[Array, Array]:
    """Clopper-Pearson on the number of independent trials that would give the variance seen.

    That is the Korn-Graubard interval of survey statistics. It is the exact one where
    frames are all right or all wrong. A few bursts say little of how long the next may be, so the
    upper end takes the effective number of bursts as its degrees of freedom.
    """
    from scipy.special import ndtri, stdtrit

    def trials(freedom: Array | int) -> Array:
        caution = (ndtri(1 - TAIL) / stdtrit(freedom, 1 - TAIL)) ** 2
        equivalent = caution * (frames - 1) * rate * (1 - rate) / variance
        return np.where(variance > 1e-12 * rate**2, np.maximum(equivalent, frames), frames)

    bursts = frames * rate**2 / (variance + rate**2)
    return clopper_pearson(rate, trials(frames - 1), trials(np.minimum(bursts, frames - 1)))
