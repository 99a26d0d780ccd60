"""Run tasks on a Dask cluster. Blocks' code and files' contents travel with the workload."""

import asyncio
import inspect
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Collection, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from ..errors import InputError, SimulationError, log
from ..installation import code_digest
from . import admission
from .data_files import NamedFile, named_by
from .experiment import Workload, blocks_of
from .pickling import pack
from .tasks import PointBatch, TaskResult

_CONNECT_SECONDS = 10
_TASK = "exec(source, globals()) or run_if_admitted(*arguments)"
"""A function would kill a worker that cannot unpickle it, so each task is this text for eval."""
_LOST = "The connection to the Dask scheduler was lost."


class Cluster:
    """``scheduler`` is an address, or a ``distributed.Client`` that stays the caller's."""

    def __init__(self, workload: Workload, scheduler: Any) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('A cluster needs Dask: pip install "distributed".') from None
        named = tuple(map(NamedFile.of, named_by(blocks_of(workload.cases), None).values()))
        self.token, packed = uuid.uuid4().hex, pack(replace(workload, files=named))
        self.source = inspect.getsource(admission)
        self.installation = admission.versions(), code_digest()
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
        with self._connected():
            # A task, unlike scattered data, is run again if every worker that holds it dies.
            self.workload = self.client.submit(bytes, packed, key=f"risflow-workload-{self.token}")
        self.threads: list[str] = []
        self.counted = -float("inf")
        self.ended = threading.Event()
        if not self._workers():
            log.info("Waiting for a worker to join the cluster.")

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask reports a lost scheduler in many ways, depending on the moment."""
        try:
            yield
        except (Exception, asyncio.CancelledError) as error:
            cut_off = isinstance(error, OSError | CancelledError | asyncio.CancelledError)
            if cut_off or self.client.status != "running":
                raise SimulationError(_LOST) from error
            raise

    def _workers(self) -> list[str]:
        """An address per worker thread. Workers may come and go during a run."""
        if time.monotonic() - self.counted > 2:
            with self._connected():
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
        arguments = [*self.installation, self.token, self.workload, pickle.dumps(task)]
        names = {"source": self.source, "arguments": arguments}
        key = f"risflow-{uuid.uuid4()}"
        with self._connected():
            future = self.client.submit(eval, _TASK, names, key=key, **placing)
            future.add_done_callback(lambda _: self.ended.set())
        return future

    def wait(self, futures: Collection[Any], seconds: float) -> Collection[Any]:
        self.ended.wait(seconds)
        self.ended.clear()
        if self.client.status != "running":
            raise SimulationError(_LOST)
        return [future for future in futures if future.done()]

    def result(self, slot: int, future: Any) -> TaskResult | None:
        from distributed import KilledWorker

        try:
            with self._connected():
                result: TaskResult | str = future.result()
        except KilledWorker:
            return None
        except ImportError as error:
            raise SimulationError(f"A worker lacks a package for this run: {error}.") from None
        if isinstance(result, str):
            raise SimulationError(
                f"{result}\nStop it, or restart it with the same Python, risflow and files as here."
            )
        return result

    def close(self) -> None:
        with suppress(OSError):  # The scheduler may be gone, and the results stand without it.
            self.workload.release()
            if self.own:
                self.client.close()
