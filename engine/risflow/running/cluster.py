"""Run tasks on a Dask cluster. Blocks' code and files' contents travel with the workload."""

import logging
import threading
import time
import uuid
from collections.abc import Collection
from typing import Any

from ..errors import InputError, SimulationError, log
from .experiment import Workload
from .pickling import pack, unpack
from .pools import one_blas_thread
from .tasks import PointBatch, TaskResult, Worker

_CONNECT_SECONDS = 10
_local = threading.local()


class Cluster:
    """``scheduler`` is an address, or a ``distributed.Client`` that stays the caller's."""

    def __init__(self, workload: Workload, scheduler: Any) -> None:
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
        self.token, self.packed = uuid.uuid4().hex, pack(workload)
        # A task, unlike scattered data, is run again if every worker that holds it dies.
        self.workload = self.client.submit(bytes, self.packed, key=f"risflow-workload-{self.token}")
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
    def slots(self) -> int:
        return max(len(self._workers()), 1)

    def submit(self, slot: int, task: list[PointBatch]) -> Any:
        preferred = self._workers()[slot : slot + 1]
        placing = {"workers": preferred, "allow_other_workers": True} if preferred else {}
        future = self.client.submit(_work, self.token, self.workload, task, pure=False, **placing)
        future.add_done_callback(lambda _: self.ended.set())
        return future

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        self.ended.wait(seconds)
        self.ended.clear()
        if self.client.status != "running":
            raise SimulationError("The connection to the Dask scheduler was lost.")
        return [future for future in futures if future.done()]

    def result(self, slot: int, future: Any) -> TaskResult | None:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            result: TaskResult = future.result()
        except (KilledWorker, CancelledError):
            return None
        except ImportError as error:
            raise SimulationError(f"A worker lacks a package for this run: {error}.") from None
        return result

    def close(self) -> None:
        self.workload.release()
        if self.own:
            self.client.close()


def _work(token: str, packed: bytes, task: list[PointBatch]) -> TaskResult:
    if getattr(_local, "token", None) != token:
        one_blas_thread()
        _local.token, _local.worker = token, Worker(unpack(packed))
    result: TaskResult = _local.worker.run(task)
    return result
