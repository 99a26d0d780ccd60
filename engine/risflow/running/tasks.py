"""A worker's side of a run: batches in, metrics per frame out."""

import ctypes
import sys
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from ..core.ports import Array
from ..errors import RisflowError
from ..kernels import using_kernels
from ..planning.steps import history
from . import values
from .counts import DOUBT, REASONS
from .executor import LEDGER, Context, Wires, execute
from .experiment import Case, Workload
from .infeasible import reason_per_frame

_SHARED_BYTES = 256 * 2**20


class PointBatch(NamedTuple):
    """One batch of some cases, all at the same point."""

    batch: int
    cases: tuple[int, ...]


@dataclass
class TaskResult:
    """Per (case, batch) and metric, an array of frames by recorded iterations and final value.

    If frames were given up, ``REASONS`` tells which. A batch that failed has its error instead. It
    ends the run only if that batch is needed.
    """

    metrics: dict[tuple[int, int], dict[str, Array] | RisflowError] = field(default_factory=dict)
    block_seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    case_seconds: dict[int, float] = field(default_factory=dict)
    notices: set[str] = field(default_factory=set)


class Worker:
    """Runs tasks, and keeps what the other points of the current batch will need."""

    def __init__(self, workload: Workload) -> None:
        self.workload, self.batch = workload, -1
        self.kept: dict[int, Wires] = {}
        self.is_metered = any(case.plan.is_metered for case in workload.cases)
        self.cold = set(range(len(workload.cases))) if self.is_metered else set()
        _keep_freed_memory()

    def run(self, task: list[PointBatch]) -> TaskResult:
        result, workload = TaskResult(), self.workload
        failed: set[int] = set()
        for batch, cases in task:
            known = self.kept if batch == self.batch else {}
            self.kept = {}
            for index in (index for index in cases if index not in failed):
                case, start = workload.cases[index], time.perf_counter()
                try:
                    self._warm_up(index)
                    result.metrics[index, batch] = self._case(case, batch, known, result)
                except RisflowError as error:
                    failure = type(error)(f"{error}\n  At {case}, batch {batch}.")
                    failure.__cause__, result.metrics[index, batch] = error.__cause__, failure
                    failed.add(index)
                result.case_seconds[index] = time.perf_counter() - start
            self.batch, room = batch, _SHARED_BYTES
            for key in workload.shared_by_points.intersection(known):
                held = tuple(value for wire, value in known[key].items() if wire != LEDGER)
                size = sum(array.nbytes for array in values.arrays(held))
                if size <= room:
                    self.kept[key], room = known[key], room - size
        return result

    def _warm_up(self, index: int) -> None:
        """Keep imports and compilation out of the times that a graph reports."""
        if index in self.cold:
            self.cold.remove(index)
            case = self.workload.cases[index]
            context = Context(case.settings.seed, 0, np.arange(min(case.batch, 2)))
            with using_kernels(self.workload.kernels), suppress(RisflowError):
                execute(case.plan, context, {}, frozenset())

    def _case(self, case: Case, batch: int, known: dict[int, Wires], result: TaskResult) -> Wires:
        numbers = batch * case.batch + np.arange(case.batch)
        context = Context(
            case.settings.seed, batch, numbers, result.block_seconds, notices=result.notices
        )
        context.is_metered = self.is_metered
        keep = self.workload.shared_at_point | self.workload.shared_by_points
        with using_kernels(self.workload.kernels):
            wires = execute(case.plan, context, known, keep)
        found = {REASONS: reason_per_frame(numbers, context.lost)} if context.lost else {}
        found |= {DOUBT + text: x for text, x in context.ledger.column("doubt", numbers).items()}
        for metric in case.plan.metrics if len(context.lost) < case.batch else ():
            columns = [wires[w] for w in (history(metric.wire), metric.wire) if w in wires]
            if metric.of_means:
                terms = np.hstack([c.reshape(len(c), -1, c.shape[-1]) for c in columns])
                found[metric.name] = np.dstack([terms, np.ones(terms.shape[:2])])
                continue
            if metric.stream is not None:
                columns = [column[..., metric.stream] for column in columns]
            found[metric.name] = np.column_stack(columns).astype(float, copy=False)
            if metric.statistic == "decibels" and found[metric.name].min() < 0:
                result.notices.add(
                    f"{metric.name} is negative in some frames, but Decibels takes a power ratio "
                    "and gives its mean in dB. For values that are in dB already, return Mean."
                )
        return found


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing each batch's arrays back, only to fault their pages in again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        mallopt(trim_threshold, 256 * 2**20)
        mallopt(mmap_threshold, 32 * 2**20)
