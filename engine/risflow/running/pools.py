"""Where tasks run: in this process, or in worker processes on this machine."""

import logging
import os
import signal
import threading
import time
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from logging.handlers import QueueHandler
from typing import Any, Protocol

from .experiment import Job
from .interrupts import sheltered_children, uninterrupted
from .shipping import pack, unpack
from .tasks import Outcome, Unit, Worker, log

_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class Pool(Protocol):
    """Runs one task per lane. A lane tends to stay on one worker, which reuses shared results."""

    @property
    def lanes(self) -> int: ...

    def submit(self, lane: int, units: list[Unit]) -> Any:
        """Start a task, and return its future."""

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        """The futures that have ended, waiting for one at most so long."""

    def outcome(self, lane: int, future: Any) -> Outcome | None:
        """What an ended task gave, or ``None`` if its worker died."""

    def close(self) -> None: ...


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())


def one_blas_thread() -> Any:
    """Threads would change the order of sums, and with it the last digits."""
    import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


class ThisProcess:
    lanes = 1

    def __init__(self, job: Job) -> None:
        self.worker, self.limits = Worker(job), one_blas_thread()

    def submit(self, lane: int, units: list[Unit]) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(self.worker.run(units))
        return future

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        return list(futures)

    def outcome(self, lane: int, future: Future[Outcome]) -> Outcome | None:
        return future.result()

    def close(self) -> None:
        self.limits.restore_original_limits()


class Processes:
    """One process per lane, so that one's death costs the others nothing."""

    def __init__(self, job: Job, lanes: int) -> None:
        from loky.backend import get_context

        self.lanes, self.packed = lanes, pack(job)
        self.messages = get_context().Queue()
        self.executors: dict[int, Any] = {}

    def submit(self, lane: int, units: list[Unit]) -> Any:
        from loky import ProcessPoolExecutor

        first = lane not in self.executors
        if first:
            self.executors[lane] = ProcessPoolExecutor(
                1, initializer=_start, initargs=(os.getpid(), self.messages), env=_ONE_THREAD
            )
        try:
            with uninterrupted(), sheltered_children():
                return self.executors[lane].submit(_work, self.packed if first else None, units)
        except BrokenExecutor as error:
            failed: Future[Outcome] = Future()
            failed.set_exception(error)
            return failed

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        ended = wait(futures, seconds, FIRST_COMPLETED).done
        while not self.messages.empty():
            record = self.messages.get()
            log.log(record.levelno, record.getMessage())
        return ended

    def outcome(self, lane: int, future: Future[Outcome | None]) -> Outcome | None:
        try:
            outcome = future.result()
        except BrokenExecutor:
            outcome = None
        if outcome is None:
            self.executors.pop(lane).shutdown(kill_workers=True)
        return outcome

    def close(self) -> None:
        for executor in self.executors.values():
            executor.shutdown(kill_workers=True)
        self.messages.close()


_worker: Worker | None = None


def _start(parent: int, messages: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    log.addHandler(QueueHandler(messages))
    log.setLevel(logging.INFO)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    """End this worker once the main process is gone, even after ``kill -9``."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _work(packed: bytes | None, units: list[Unit]) -> Outcome | None:
    """Without a job, this process replaced one that was recycled: the pool starts it afresh."""
    global _worker
    if packed is not None:
        _worker = Worker(unpack(packed))
    return _worker.run(units) if _worker else None
