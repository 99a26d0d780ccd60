"""Where tasks run: what every pool of workers offers, and the one that is this process."""

from collections.abc import Collection
from typing import Any, Protocol

from .experiment import Workload
from .tasks import PointBatch, TaskResult, Worker


class Pool(Protocol):
    """Runs one task per slot. A slot tends to stay on one worker, which reuses shared results."""

    @property
    def slots(self) -> int: ...

    def submit(self, slot: int, task: list[PointBatch]) -> Any:
        """Start a task, and return its future."""

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        """The futures that have ended, waiting for one at most so long."""

    def result(self, slot: int, future: Any) -> TaskResult | None:
        """What an ended task gave, or ``None`` if its worker died."""

    def close(self) -> None: ...


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())


def one_blas_thread() -> Any:
    """``ONE_THREAD`` for a process that has loaded its libraries already."""
    import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


class ThisProcess:
    slots = 1

    def __init__(self, workload: Workload) -> None:
        self.worker, self.limits = Worker(workload), one_blas_thread()

    def submit(self, slot: int, task: list[PointBatch]) -> int:
        self.last = self.worker.run(task)
        return slot

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        return list(futures)

    def result(self, slot: int, future: int) -> TaskResult | None:
        return self.last

    def close(self) -> None:
        self.limits.restore_original_limits()
