"""Hand batches to workers until every case has met its stop rule."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from ..errors import SimulationError, log
from .counts import Progress
from .interrupts import uninterrupted
from .pools import Pool
from .tasks import PointBatch, TaskResult

_TASK_SECONDS = 0.25
"""Long enough to hide a task's overhead, short enough for a lively progress bar."""
_TASK_BATCHES = 64
"""Bounds the results that a task holds, however quick its batches are."""
_ATTEMPTS = 3
_Queue = dict[int, dict[int, None]]
"""By the number of a batch, the cases that wait for it."""


class Dispatcher:
    def __init__(
        self,
        cases: list[Progress],
        pool: Pool,
        block_seconds: dict[str, float],
        deadline: float = math.inf,
    ) -> None:
        self.deadline = deadline
        """On the monotonic clock, the time after which no task starts."""
        self.cases, self.pool, self.block_seconds = cases, pool, block_seconds
        self.seconds: dict[int, float] = {}
        """What a batch of each case took most recently."""
        self.points: dict[int, list[int]] = defaultdict(list)
        for index, progress in enumerate(cases):
            self.points[progress.case.point_index].append(index)
        self.unfinished = set(range(len(cases)))
        self.needed: _Queue = {}
        self.spare: _Queue = {}
        """Cases whose next batch may prove needless."""
        self.numbers = {id(progress): index for index, progress in enumerate(cases)}
        for index in range(len(cases)):
            self._file(index, cases[index].issued)
        self.notices: set[str] = set()
        self.slot_batch: dict[int, int] = {}
        self.running: dict[Any, tuple[int, list[PointBatch]]] = {}
        self.to_repeat: list[PointBatch] = []
        self.deaths: Counter[PointBatch] = Counter()

    def run(self) -> Iterator[None]:
        """Yields several times a second, for the caller to show and save the progress."""
        while self.unfinished:
            # Some work is done however short the time, so that repeating a command gets further.
            is_late = bool(self.seconds) and time.monotonic() > self.deadline
            if is_late and not self.running:
                return
            busy = {slot for slot, _ in self.running.values()}
            for slot in () if is_late else range(self.pool.slots):
                if slot not in busy and (task := self._task(slot)):
                    self.running[self.pool.submit(slot, task)] = slot, task
            for future in self.pool.wait(self.running, 0.2):
                slot, task = self.running.pop(future)
                result = self.pool.result(slot, future)
                if result is None:
                    self._retry(task)
                else:
                    self._accept(result)
            yield

    def fraction(self) -> float:
        """The share of the expected work that is done."""
        usual = sum(self.seconds.values()) / len(self.seconds) if self.seconds else 1.0
        costs = [self.seconds.get(i, usual) / p.size for i, p in enumerate(self.cases)]
        pairs = list(zip(costs, self.cases, strict=True))
        done = sum(cost * progress.count.frames for cost, progress in pairs)
        return done / (sum(cost * progress.expected_frames for cost, progress in pairs) or 1)

    def _task(self, slot: int) -> list[PointBatch]:
        if self.to_repeat:
            return [self.to_repeat.pop()]
        task: list[PointBatch] = []
        seconds, deadline = 0.0, time.monotonic() + 0.02
        while seconds < _TASK_SECONDS and (entry := self._next_batch(slot, eager=not task)):
            task.append(entry)
            seconds += sum(self.seconds.get(index, _TASK_SECONDS) for index in entry.cases)
            if len(task) == _TASK_BATCHES or time.monotonic() > deadline:
                break
        return task

    def _next_batch(self, slot: int, eager: bool) -> PointBatch | None:
        """The next batch at one point. ``eager`` prefers work that may prove needless to idling.

        A slot stays with its batch through all points, and avoids the batches of other slots, so
        that what the points share is computed once.
        """
        if not (queue := self.needed or (self.spare if eager else {})):
            return None
        own = self.slot_batch.pop(slot, None)
        taken = set(self.slot_batch.values())

        def preference(batch: int) -> tuple[bool, bool, bool, int]:
            can_wait = batch > 0 and self.deadline < math.inf  # Every point needs a first batch.
            return can_wait, batch != own, batch in taken, batch

        batch = self.slot_batch[slot] = min(queue, key=preference)
        point = self.cases[next(iter(queue[batch]))].case.point_index
        cases = tuple(index for index in self.points[point] if index in queue[batch])
        for index in cases:
            self.cases[index].issued += 1
            self._file(index, batch)
        return PointBatch(batch, cases)

    def _file(self, index: int, batch: int) -> None:
        """Move a case that waited for ``batch`` to the queue where it now belongs, if any."""
        progress = self.cases[index]
        for queue in (self.needed, self.spare):
            if index in queue.get(batch, ()):
                del queue[batch][index]
                if not queue[batch]:
                    del queue[batch]
        if progress.done:
            self.unfinished.discard(index)
        elif progress.is_open and (progress.is_short or len(progress.arrived) < _TASK_BATCHES):
            queue = self.needed if progress.is_short else self.spare
            queue.setdefault(progress.issued, {})[index] = None

    def _accept(self, result: TaskResult) -> None:
        with uninterrupted():
            for (index, batch), metrics in result.metrics.items():
                self.cases[index].accept(batch, metrics)
                for progress in [self.cases[index], *self.cases[index].pass_on()]:
                    self._file(self.numbers[id(progress)], progress.issued)
            for name, seconds in result.block_seconds.items():
                self.block_seconds[name] = self.block_seconds.get(name, 0.0) + seconds
        self.seconds |= result.case_seconds
        for notice in sorted(result.notices - self.notices):
            log.warning(notice)
        self.notices |= result.notices
        for index, _ in sorted(result.metrics, key=lambda key: self.cases[key[0]].count.frames):
            if failure := self.cases[index].failure:
                raise failure

    def _retry(self, task: list[PointBatch]) -> None:
        self.deaths.update(task)
        for batch, cases in (entry for entry in task if self.deaths[entry] >= _ATTEMPTS):
            failure = SimulationError(
                f"A worker died {_ATTEMPTS} times at {self.cases[cases[0]].case}, batch {batch}. "
                "It may have run out of memory, or a block may have crashed it."
            )
            self._accept(TaskResult({(index, batch): failure for index in cases}))
        if again := [entry for entry in task if self.deaths[entry] < _ATTEMPTS]:
            log.warning("A worker died; its batches will run again.")
            self.to_repeat += reversed(again)
