"""Where tasks run: what every pool of workers offers, and the one that is this process."""

from collections.abc import Collection
from typing import Any, Protocol

from .experiment import Job
from .tasks import Outcome, Unit, Worker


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
    """``ONE_THREAD`` for a process that has loaded its libraries already."""
    import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be limited.
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


class ThisProcess:
    lanes = 1

    def __init__(self, job: Job) -> None:
        self.worker, self.limits = Worker(job), one_blas_thread()

    def submit(self, lane: int, units: list[Unit]) -> int:
        self.result = self.worker.run(units)
        return lane

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        return list(futures)

    def outcome(self, lane: int, future: int) -> Outcome | None:
        return self.result

    def close(self) -> None:
        self.limits.restore_original_limits()
