"""Hand batches to workers until every case has met its stop rule."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from ..errors import SimulationError
from .interrupts import uninterrupted
from .ledger import Progress
from .pools import Pool
from .tasks import Outcome, Unit, log

_TASK_SECONDS = 0.25
"""Long enough to hide a task's overhead, short enough for a lively progress bar."""
_TASK_BATCHES = 64
"""Bounds the results that a task holds, however quick its batches are."""
_ATTEMPTS = 3


class Dispatcher:
    def __init__(self, cases: list[Progress], pool: Pool, block_seconds: dict[str, float]) -> None:
        self.cases, self.pool, self.block_seconds = cases, pool, block_seconds
        self.seconds: dict[int, float] = {}
        """What a batch of each case took most recently."""
        self.points: dict[int, list[int]] = defaultdict(list)
        for index, progress in enumerate(cases):
            self.points[progress.case.point_index].append(index)
        self.lane_batch: dict[int, int] = {}
        self.running: dict[Any, tuple[int, list[Unit]]] = {}
        self.orphans: list[Unit] = []
        self.deaths: Counter[Unit] = Counter()

    def run(self, on_progress: Callable[[], None]) -> None:
        while not all(progress.done for progress in self.cases):
            busy = {lane for lane, _ in self.running.values()}
            for lane in range(self.pool.lanes):
                if lane not in busy and (units := self._task(lane)):
                    self.running[self.pool.submit(lane, units)] = lane, units
            for future in self.pool.wait(self.running, 0.2):
                lane, units = self.running.pop(future)
                outcome = self.pool.outcome(lane, future)
                if outcome is None:
                    self._retry(units)
                else:
                    self._accept(outcome)
            on_progress()

    def fraction(self) -> float:
        """The share of the expected work that is done."""
        usual = sum(self.seconds.values()) / len(self.seconds) if self.seconds else 1.0
        costs = [self.seconds.get(i, usual) / p.size for i, p in enumerate(self.cases)]
        pairs = list(zip(costs, self.cases, strict=True))
        done = sum(cost * progress.count.frames for cost, progress in pairs)
        return done / (sum(cost * progress.expected_frames for cost, progress in pairs) or 1)

    def _task(self, lane: int) -> list[Unit]:
        if self.orphans:
            return [self.orphans.pop()]
        units: list[Unit] = []
        seconds, deadline = 0.0, time.monotonic() + 0.02
        while seconds < _TASK_SECONDS and (unit := self._unit(lane, eager=not units)):
            units.append(unit)
            seconds += sum(self.seconds.get(index, _TASK_SECONDS) for index in unit.cases)
            if len(units) == _TASK_BATCHES or time.monotonic() > deadline:
                break
        return units

    def _unit(self, lane: int, eager: bool) -> Unit | None:
        """The next batch at one point. ``eager`` prefers work that may prove needless to idling.

        A lane stays with its batch through all points, and avoids the batches of other lanes, so
        that what the points share is computed once.
        """
        wanted = [
            i for i, progress in enumerate(self.cases) if progress.is_open and progress.is_short
        ]
        if not wanted and eager:
            wanted = [i for i, p in enumerate(self.cases) if p.is_open and len(p.arrived) < 64]
        if not wanted:
            return None
        own = self.lane_batch.pop(lane, None)
        taken = set(self.lane_batch.values())

        def preference(index: int) -> tuple[bool, bool, int]:
            batch = self.cases[index].issued
            return batch != own, batch in taken, batch

        first = self.cases[min(wanted, key=preference)]
        batch = self.lane_batch[lane] = first.issued
        siblings = set(self.points[first.case.point_index]).intersection(wanted)
        cases = tuple(index for index in sorted(siblings) if self.cases[index].issued == batch)
        for index in cases:
            self.cases[index].issued += 1
        return Unit(batch, cases)

    def _accept(self, outcome: Outcome) -> None:
        with uninterrupted():
            for (index, batch), metrics in outcome.metrics.items():
                self.cases[index].accept(batch, metrics)
            for name, seconds in outcome.block_seconds.items():
                self.block_seconds[name] = self.block_seconds.get(name, 0.0) + seconds
        self.seconds |= outcome.case_seconds
        for index, _ in sorted(outcome.metrics, key=lambda key: self.cases[key[0]].count.frames):
            if failure := self.cases[index].failure:
                raise failure

    def _retry(self, units: list[Unit]) -> None:
        self.deaths.update(units)
        for batch, cases in (unit for unit in units if self.deaths[unit] >= _ATTEMPTS):
            failure = SimulationError(
                f"A worker died {_ATTEMPTS} times at {self.cases[cases[0]].case}, batch {batch}. "
                "It may have run out of memory, or a block may have crashed it."
            )
            self._accept(Outcome({(index, batch): failure for index in cases}))
        if again := [unit for unit in units if self.deaths[unit] < _ATTEMPTS]:
            log.warning("A worker died; its batches will run again.")
            self.orphans += reversed(again)
