"""A Dask worker's side of a run."""

import pickle
import threading

from .pickling import unpack
from .pools import one_blas_thread
from .tasks import TaskResult, Worker

_local = threading.local()


def work(token: str, workload: bytes, task: bytes) -> TaskResult:
    """Each thread unpacks the workload of the run ``token`` once."""
    if getattr(_local, "token", None) != token:
        one_blas_thread()
        _local.token, _local.worker = token, Worker(unpack(workload))
    result: TaskResult = _local.worker.run(pickle.loads(task))
    return result
