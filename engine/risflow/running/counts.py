"""What has been counted so far, and what is still to do."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.ports import Array
from ..errors import RisflowError
from ..planning.steps import Metric
from ..results.distributions import Distribution, Histogram
from ..results.labels import in_decibels
from ..results.marks import Mark, marks_at, rungs_between, worth_keeping
from ..results.means import MeansSums
from ..results.rows import OUTAGE
from ..results.statistics import GROUPS, MetricSums
from .experiment import DEFAULT_VARIANT, Case, case_key

LEAST_FOR_PRECISION = 100
"""Frames. On fewer, a variance that is low by chance ends points with too narrow intervals."""
REASONS = ""
"""Among a batch's metrics: why each frame was given up, or an empty text."""
DOUBT = "\n"
"""Among a batch's metrics, before a block's doubt: the frames that it has flagged."""


@dataclass
class Count:
    """The sums of one variant at one point. A checkpoint is a list of these."""

    variant: str
    point: dict[str, Any]
    exact: bool
    frames: int = 0
    metrics: dict[str, MetricSums | MeansSums] = field(default_factory=dict)
    histograms: dict[str, Histogram] = field(default_factory=dict)
    infeasible: list[int] = field(default_factory=list)
    """How many of ``frames`` were given up in each group of the paired intervals, if any were."""
    reason: str = ""
    """That of the first."""
    doubts: dict[str, int] = field(default_factory=dict)
    """How many of the feasible frames a block has flagged, by its name and reason."""
    marks: dict[str, list[Mark]] = field(default_factory=dict)
    """By metric, its sums after fewer frames, where other curves may meet this one."""

    @property
    def feasible(self) -> int:
        """The frames in the sums."""
        return self.frames - sum(self.infeasible)

    @property
    def distributions(self) -> list[Distribution]:
        return [
            Distribution(self.variant, self.point, k, self.metrics[k].statistic == "decibels", each)
            for k, each in self.histograms.items()
        ]

    def outage(self) -> MetricSums:
        """The infeasible frames, as an error rate over all frames."""
        sums = np.full((3, 1), float(self.frames - self.feasible))
        return MetricSums("rate", sums, groups=np.array(self.infeasible or [0] * GROUPS, float))


class Progress:
    """Adds a case's batches to its count in order, whichever order they arrive in.

    A batch is always simulated whole and the stop rules are applied only at fixed counts, so the
    numbers depend neither on the workers nor on where an earlier run ended.
    """

    def __init__(self, case: Case, count: Count) -> None:
        self.case, self.count = case, count
        self.size = case.batch
        period = case.plan.period or 1
        self.stride = period * math.ceil(self.size / period)
        """The stop rules apply after each batch, but only after whole passes through a file."""
        self.issued = count.frames // self.size
        """The number of the next batch to hand out."""
        self.arrived: dict[int, dict[str, Array] | RisflowError] = {}
        self.failure: RisflowError | None = None
        """The error of the batch that is due next."""
        self.following: Progress | None = None
        """The next point of the curve, if that is to run only once this one has an error."""
        self.waiting = self.skipped = False
        self.rivals: list[Progress] = []
        """The other variants at this point."""
        self.ends: set[int] = set()
        """The counts at which those, and the folder's other variants, are known to end."""
        self.keeps_marks = case.variant != DEFAULT_VARIANT and case.plan.random
        self._judge()

    def _errors(self) -> list[float]:
        """The frames in error of each error rate."""
        return [t.sums[2, -1] for t in self.count.metrics.values() if t.statistic == "rate"]

    @property
    def _may_end_early(self) -> bool:
        return bool(self.case.settings.errors or self.case.settings.precision)

    def _judge(self) -> None:
        """Find how many times the frames so far the stop rules ask for, and whether that is all."""
        settings, frames = self.case.settings, self.count.frames
        self.shortfall = math.inf
        if settings.errors and (fewest := min(self._errors(), default=0)):
            self.shortfall = settings.errors / fewest
        if settings.precision and self.count.feasible:
            self.shortfall = min(self.shortfall, self.lack_of_precision())
        may_stop = frames % self.stride == 0
        self.done = frames >= self.case.frames or (self.shortfall <= 1 and may_stop)

    def _reaches(self) -> dict[str, float]:
        """How far each metric's interval reaches, as a share of its value."""
        count, metrics = self.count, self.count.metrics.items()
        reaches = {
            name: sums.precision(count.feasible, in_decibels(name)) for name, sums in metrics
        }
        if count.infeasible:
            reaches[OUTAGE] = count.outage().precision(count.frames, False)
        return reaches

    def imprecise_metrics(self) -> list[str]:
        return [k for k, reach in self._reaches().items() if reach > self.case.settings.precision]

    def lack_of_precision(self) -> float:
        """How many times the frames so far it takes to make all that is reported precise."""
        count, settings = self.count, self.case.settings

        def factor(reaches: Iterable[float]) -> float:
            return min(max(reaches, default=0) / settings.precision, 1e100) ** 2

        lack = max(factor(self._reaches().values()), LEAST_FOR_PRECISION / count.feasible)
        if lack <= 1 and settings.quantiles:  # They take longer to judge.
            kept = count.distributions
            lack = max(
                lack, factor(d.precision(settings.quantiles, in_decibels(d.metric)) for d in kept)
            )
        return lack

    @property
    def expected_frames(self) -> int:
        """How many frames the case is likely to have at its end."""
        frames = self.count.frames
        if self.done:
            return frames
        likely = min(frames * self.shortfall, self.case.frames) if frames else self.case.frames
        return min(self.case.frames, self.stride * math.ceil(max(likely, frames + 1) / self.stride))

    @property
    def is_open(self) -> bool:
        """Whether another batch may be needed."""
        return not (self.done or self.waiting) and self.issued * self.size < self.case.frames

    @property
    def is_short(self) -> bool:
        """Whether another batch is likely to be needed. Before any result, one batch is."""
        if self._may_end_early and not self.count.frames:
            return self.issued == 0
        return self.issued * self.size < min(self.expected_frames, self._horizon())

    def _horizon(self) -> float:
        """Look ahead no further than the frames so far, as the error rate is only an estimate."""
        return 2 * self.count.frames + self.size if self._may_end_early else math.inf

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
            self._add({name: per_frame[first:last] for name, per_frame in arrived.items()})
            count.frames += last - first
            self._judge()
        if self.done:
            self.arrived.clear()

    def _add(self, frames: dict[str, Array]) -> None:
        """A frame that was given up adds 0 to every sum."""
        count, kept = self.count, frames[REASONS] == "" if REASONS in frames else None
        before = count.feasible
        if kept is not None and not kept.all():
            lost = np.flatnonzero(~kept)
            by_group = np.bincount((count.frames + lost) % GROUPS, minlength=GROUPS)
            count.infeasible = (by_group + (count.infeasible or 0)).tolist()
            count.reason = count.reason or frames[REASONS][lost[0]]
        for name in (name for name in frames if name.startswith(DOUBT)):
            if flagged := int(np.count_nonzero(frames[name] & (True if kept is None else kept))):
                doubt = name.removeprefix(DOUBT)
                count.doubts[doubt] = count.doubts.get(doubt, 0) + flagged
        for metric in self.case.plan.metrics if kept is None or kept.any() else ():
            per_frame = frames[metric.name]
            if metric.name not in count.metrics:
                count.metrics[metric.name] = _no_sums(metric, per_frame.shape[1:])
            terms = per_frame if kept is None else np.where(kept, per_frame.T, 0).T
            sums, end = count.metrics[metric.name], count.frames + len(terms)
            if self.keeps_marks and (within := self._marked_within(count.frames, end)):
                start = Mark(count.frames, before, sums.total)
                count.marks.setdefault(metric.name, []).extend(
                    marks_at(within, start, terms[:, -1], kept)
                )
            sums.add(terms, count.frames)
            if metric.name in self.case.settings.cdf:
                histogram = count.histograms.setdefault(metric.name, Histogram())
                histogram.add(per_frame[:, -1] if kept is None else per_frame[kept, -1])

    def meet(self, rivals: list["Progress"], stored_ends: set[int]) -> None:
        self.rivals, self.ends = rivals, stored_ends | {rival.case.frames for rival in rivals}
        self.keeps_marks |= bool(rivals) and self.case.plan.random
        count = self.count
        for name, sums in count.metrics.items() if self.keeps_marks and not self.done else ():
            marks = count.marks.setdefault(name, [])
            if not marks or marks[-1].frames < count.frames:  # Another may have ended here too.
                marks.append(Mark(count.frames, count.feasible, sums.total))

    def _marked_within(self, start: int, end: int) -> list[int]:
        """The counts after ``start`` and up to ``end`` at which another curve may end."""
        found = {*rungs_between(start, end), *(n for n in self.ends if start < n <= end)}
        if any(r._may_end_early and (not r.done or r.count.frames == end) for r in self.rivals):
            found.add(end)
        return sorted(found)

    def forget_marks(self) -> None:
        """Those at which no other curve has ended, nor still can."""
        ends = self.ends | {rival.count.frames for rival in self.rivals}
        lowest = min((r.count.frames for r in self.rivals if not r.done), default=math.inf)
        marks = self.count.marks
        marks.update({name: worth_keeping(each, ends, lowest) for name, each in marks.items()})

    def pass_on(self) -> list["Progress"]:
        """Start or skip the curve's further points as far as that is decided, and return those."""
        point, decided = self, []
        while not point.waiting and (following := point.following) and following.waiting:
            is_clean = point.skipped or not (any(point._errors()) or point.count.infeasible)
            if is_clean and not point.done:
                break
            decided.append(following)
            following.waiting = False
            if is_clean:
                following.skipped = following.done = True
            point = following
        return decided


def _no_sums(metric: Metric, shape: tuple[int, ...]) -> MetricSums | MeansSums:
    if metric.of_means:
        return MeansSums(metric.of_means, metric.stream, np.zeros((GROUPS, *shape)))
    return MetricSums(metric.statistic, np.zeros((3, *shape)), metric.bits)


def introduce(cases: list[Progress], counts: Iterable[Count]) -> None:
    """Tell each case of the other variants at its point. ``counts`` has those of the folder too."""
    at_point: dict[str, list[Progress]] = defaultdict(list)
    stored: dict[str, set[int]] = defaultdict(set)
    for progress in cases:
        at_point[case_key("", progress.case.point)].append(progress)
    running = {id(progress.count) for progress in cases}
    for count in (count for count in counts if id(count) not in running):
        stored[case_key("", count.point)].add(count.frames)
    for point, group in at_point.items():
        for progress in group:
            progress.meet([other for other in group if other is not progress], stored[point])


def chain(cases: list[Progress], axis: str) -> None:
    """Make each point of a curve wait for an error at the point before it."""
    last: dict[str, Progress] = {}
    for progress in cases:
        case = progress.case
        if case.settings.until_no_errors and any(m.statistic == "rate" for m in case.plan.metrics):
            curve = case_key(case.variant, case.point | {axis: None})
            if earlier := last.get(curve):
                earlier.following, progress.waiting = progress, True
            last[curve] = progress
    for progress in cases:
        progress.pass_on()
