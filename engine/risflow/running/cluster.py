"""Run tasks on a Dask cluster. The job travels with its blocks' code and its files' contents."""

import logging
import threading
import time
import uuid
from collections.abc import Collection
from typing import Any

from ..errors import InputError, SimulationError
from .experiment import Job
from .pools import one_blas_thread
from .shipping import pack, unpack
from .tasks import Outcome, Unit, Worker, log

_CONNECT_SECONDS = 10
_local = threading.local()


class Cluster:
    """``scheduler`` is an address, or a ``distributed.Client`` that stays the caller's."""

    def __init__(self, job: Job, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A cluster needs Dask: pip install "distributed".') from None
        self.client, self.own = scheduler, isinstance(scheduler, str)
        if self.own:
            for name in ("distributed", "distributed.client"):
                logging.getLogger(name).setLevel(logging.CRITICAL)
            try:
                self.client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
        self.token, self.packed = uuid.uuid4().hex, pack(job)
        # A task, unlike scattered data, is run again if every worker that holds it dies.
        self.job = self.client.submit(bytes, self.packed, key=f"risflow-job-{self.token}")
        self.threads: list[str] = []
        self.counted = -float("inf")
        self.ended = threading.Event()
        if not self._workers():
            log.info("Waiting for a worker to join the cluster.")

    def _workers(self) -> list[str]:
        """An address per worker thread. Workers may come and go during a run."""
        if time.monotonic() - self.counted > 2:
            counts = sorted(self.client.nthreads().items())
            self.threads = [address for address, count in counts for _ in range(count)]
            self.counted = time.monotonic()
        return self.threads

    @property
    def lanes(self) -> int:
        return max(len(self._workers()), 1)

    def submit(self, lane: int, units: list[Unit]) -> Any:
        preferred = self._workers()[lane : lane + 1]
        placing = {"workers": preferred, "allow_other_workers": True} if preferred else {}
        future = self.client.submit(_work, self.token, self.job, units, pure=False, **placing)
        future.add_done_callback(lambda _: self.ended.set())
        return future

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        self.ended.wait(seconds)
        self.ended.clear()
        if self.client.status != "running":
            raise SimulationError("The connection to the Dask scheduler was lost.")
        return [future for future in futures if future.done()]

    def outcome(self, lane: int, future: Any) -> Outcome | None:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            outcome: Outcome = future.result()
        except (KilledWorker, CancelledError):
            return None
        except ImportError as error:
            raise SimulationError(
                f"A worker lacks a package that the run needs: {error}."
            ) from None
        return outcome

    def close(self) -> None:
        self.job.release()
        if self.own:
            self.client.close()


def _work(token: str, packed: bytes, units: list[Unit]) -> Outcome:
    if getattr(_local, "token", None) != token:
        one_blas_thread()
        _local.token, _local.worker = token, Worker(unpack(packed))
    outcome: Outcome = _local.worker.run(units)
    return outcome
