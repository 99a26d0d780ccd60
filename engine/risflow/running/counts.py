"""What has been counted so far, and what is still to do."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.ports import Array
from ..errors import RisflowError
from ..results.distributions import Histogram
from ..results.statistics import MetricSums
from .experiment import Case


@dataclass
class Count:
    """The sums of one variant at one point. A checkpoint is a list of these."""

    variant: str
    point: dict[str, Any]
    exact: bool
    frames: int = 0
    metrics: dict[str, MetricSums] = field(default_factory=dict)
    histograms: dict[str, Histogram] = field(default_factory=dict)


class Progress:
    """Adds a case's batches to its count in order, whichever order they arrive in.

    A batch is always simulated whole and the error rule is applied only at fixed counts, so the
    numbers depend neither on the workers nor on where an earlier run ended.
    """

    def __init__(self, case: Case, count: Count) -> None:
        self.case, self.count = case, count
        self.size = case.batch
        period = case.plan.period or 1
        self.stride = period * math.ceil(self.size / period)
        """The error rule applies after each batch, but only after whole passes through a file."""
        self.issued = count.frames // self.size
        """The number of the next batch to hand out."""
        self.arrived: dict[int, dict[str, Array] | RisflowError] = {}
        self.failure: RisflowError | None = None
        """The error of the batch that is due next."""
        self.done = self._is_done()

    def _fewest_errors(self) -> float:
        rates = [t.sums[2, -1] for t in self.count.metrics.values() if t.statistic == "rate"]
        return float(min(rates, default=0))

    def _is_done(self) -> bool:
        enough = 0 < self.case.settings.errors <= self._fewest_errors()
        may_stop = self.count.frames % self.stride == 0
        return self.count.frames >= self.case.frames or (enough and may_stop)

    @property
    def expected_frames(self) -> int:
        """How many frames the case is likely to have at its end."""
        frames, errors, wanted = self.count.frames, self._fewest_errors(), self.case.settings.errors
        if self.done:
            return frames
        likely = math.ceil(frames * wanted / errors) if wanted and errors else self.case.frames
        return min(self.case.frames, self.stride * math.ceil(max(likely, frames + 1) / self.stride))

    @property
    def is_open(self) -> bool:
        """Whether another batch may be needed."""
        return not self.done and self.issued * self.size < self.case.frames

    @property
    def is_short(self) -> bool:
        """Whether another batch is likely to be needed. Before any result, one batch is."""
        if self.case.settings.errors and not self.count.frames:
            return self.issued == 0
        return self.issued * self.size < min(self.expected_frames, self._horizon())

    def _horizon(self) -> float:
        """Look ahead no further than the frames so far, as the error rate is only an estimate."""
        return 2 * self.count.frames + self.size if self.case.settings.errors else math.inf

    def accept(self, batch: int, metrics: dict[str, Array] | RisflowError) -> None:
        self.arrived[batch] = metrics
        count = self.count
        while not self.done and (due := count.frames // self.size) in self.arrived:
            first = count.frames % self.size
            last = min(self.size, self.case.frames - due * self.size)
            last = min(last, first + self.stride - count.frames % self.stride)
            if isinstance(arrived := self.arrived[due], RisflowError):
                self.failure = arrived
                return
            if last == self.size:
                del self.arrived[due]
            for metric in self.case.plan.metrics:
                per_frame = arrived[metric.name]
                empty = MetricSums(metric.statistic, np.zeros((3, per_frame.shape[1])))
                count.metrics.setdefault(metric.name, empty).add(per_frame[first:last])
                if metric.name in self.case.settings.cdf:
                    histogram = count.histograms.setdefault(metric.name, Histogram())
                    histogram.add(per_frame[first:last, -1])
            count.frames += last - first
            self.done = self._is_done()
        if self.done:
            self.arrived.clear()
