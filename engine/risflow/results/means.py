"""The sums behind a formula of means, and its interval by the jackknife.

The terms are summed in the ``GROUPS`` of the paired intervals. The formula is then computed once
more without each group, and the spread of those values gives its error, with no derivative.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.ports import Array, Statistic
from ..formulas.means import OfMeans
from .marks import Mark
from .statistics import TAIL, Estimate, added_by_group, reach


@dataclass
class MeansSums:
    """``sums`` is (group, column, term), with the columns of ``MetricSums``.

    Each row of terms ends in a 1, which counts the frames that were not given up.
    """

    of_means: OfMeans
    stream: int | None
    sums: Array
    statistic: Statistic = "mean"
    bits: int = 0

    def add(self, per_frame: Array, before: int) -> None:
        self.sums = added_by_group(self.sums, per_frame, before)

    def _value(self, sums: Array) -> Array:
        rows = sums.reshape(-1, sums.shape[-1])
        with np.errstate(all="ignore"):
            values = self.of_means(rows[:, :-1] / rows[:, -1:]).with_frames
        chosen = values.reshape(len(values), -1)[:, self.stream or 0]
        return np.broadcast_to(chosen, len(rows)).reshape(sums.shape[:-1]).astype(float)

    def _deviations(self) -> tuple[Array, Array]:
        """The value in each column, and what each group adds to its error."""
        total, sizes = self.sums.sum(axis=0), self.sums[..., -1]
        value, without = self._value(total), self._value(total - self.sums)
        with np.errstate(all="ignore"):
            shifts = np.where(sizes > 0, (value - without) * (1 - sizes / total[:, -1]), 0)
            return value, shifts - sizes / total[:, -1] * shifts.sum(axis=0)

    @property
    def groups(self) -> Array:
        """The sums that a plain mean with this value and this error would have."""
        value, deviations = self._deviations()
        sizes = self.sums[:, -1, -1]
        sums = sizes * value[-1] + sizes.sum() * deviations[:, -1]
        return sums if np.isfinite(sums).all() else np.zeros(0)

    @property
    def total(self) -> list[float]:
        """Of each term, in the last column."""
        return list(self.sums[:, -1].sum(axis=0).tolist())

    def as_sums(self, marks: list[Mark]) -> list[Mark]:
        """With the sums that a plain mean would have, where the formula has a value."""
        values = self._value(np.array([mark.total for mark in marks])).tolist()
        pairs = zip(marks, values, strict=True)
        return [m._replace(total=m.feasible * value) for m, value in pairs if math.isfinite(value)]

    def estimate(self, frames: int, exact: bool) -> Estimate:
        from scipy.special import stdtrit

        value, deviations = self._deviations()
        half = np.full(value.shape, 0.0 if exact else math.inf)
        if not exact and (used := int(np.count_nonzero(self.sums[:, -1, -1]))) > 1:
            variance = np.square(deviations).sum(axis=0) * used / (used - 1)
            half = np.nan_to_num(stdtrit(used - 1, 1 - TAIL) * np.sqrt(variance), nan=math.inf)
        with np.errstate(invalid="ignore"):
            return Estimate(value, value - half, value + half, np.zeros(len(value), int))

    def precision(self, frames: int, in_decibels: bool) -> float:
        value, low, high, _ = self.estimate(frames, False)
        return reach(value, low, high, in_decibels, frames)
