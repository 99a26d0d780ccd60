"""A Dask worker's side of a run."""

import pickle
import threading
from pathlib import Path

from .data_files import NamedFile
from .pickling import unpack
from .pools import one_blas_thread
from .tasks import TaskResult, Worker

_local = threading.local()


def work(token: str, workload: bytes, task: bytes) -> TaskResult | str:
    """Each thread unpacks the workload of the run ``token`` once. Text says why it cannot work."""
    doubts: set[str] = set()
    if getattr(_local, "token", None) != token:
        one_blas_thread()
        unpacked = unpack(workload)
        for theirs in unpacked.files:
            path = Path(theirs.path)
            ours = NamedFile.of(path)
            if ours.digest == theirs.digest:
                continue
            # A folder may be the blocks' own to fill, and a path that is missing theirs to make.
            if path.is_file() or (path.is_dir() and ours.place != theirs.place):
                return f"its {ours.place} differs from this run's {theirs.path}"
            doubts.add(f"A worker's {ours.place} is missing, or differs from this run's.")
        _local.token, _local.worker = token, Worker(unpacked)
    result: TaskResult = _local.worker.run(pickle.loads(task))
    result.notices |= doubts
    return result
