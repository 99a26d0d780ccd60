"""Worker processes on this machine, one per lane, so that one's death costs the others nothing."""

import logging
import multiprocessing.connection
import os
import signal
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from logging.handlers import QueueHandler
from types import SimpleNamespace
from typing import Any

from ..errors import RisflowError
from ..threads import ONE_THREAD
from .experiment import Job
from .interrupts import sheltered_children, uninterrupted
from .shipping import pack, unpack
from .tasks import Outcome, Unit, Worker, log


def _can_fork() -> bool:
    """A fork saves a second of imports, but is safe only while no other thread may hold a lock."""
    return os.path.isdir("/proc/self/task") and len(os.listdir("/proc/self/task")) == 1


class Processes:
    """A task's future is its lane."""

    def __init__(self, job: Job, lanes: int) -> None:
        self.job, self.lanes = job, lanes
        self.processes: dict[int, Any] = {}
        self.pipes: dict[int, Any] = {}
        self.ended: dict[int, Outcome | None] = {}
        try:
            self._start(range(lanes))
        except BaseException:
            self.close()
            raise

    @cached_property
    def _packed(self) -> bytes:
        return pack(self.job)

    def _start(self, lanes: Collection[int]) -> None:
        fork = _can_fork()
        packed = None if fork else self._packed
        for lane in lanes:
            self.pipes[lane], theirs = multiprocessing.Pipe()
            arguments = (os.getpid(), theirs, self.job if fork else None)
            with uninterrupted():
                self.processes[lane] = (_forked if fork else _spawned)(arguments)
            theirs.close()
        if packed:  # Only now, since a worker reads once it has done its imports.
            for lane in lanes:
                self._send(lane, packed)

    def _send(self, lane: int, message: Any) -> None:
        with suppress(OSError):  # The worker has died, as ``wait`` will find.
            self.pipes[lane].send(message)

    def submit(self, lane: int, units: list[Unit]) -> int:
        if lane not in self.processes:
            self._start([lane])
        self._send(lane, units)
        return lane

    def wait(self, futures: Collection[int], seconds: float) -> Collection[int]:
        ready = multiprocessing.connection.wait([self.pipes[lane] for lane in futures], seconds)
        for lane in (lane for lane in futures if self.pipes[lane] in ready):
            try:
                message = self.pipes[lane].recv()
            except (EOFError, OSError):
                message = None
                self._stop(lane)
            if isinstance(message, RisflowError):
                raise message
            if isinstance(message, logging.LogRecord):
                log.log(message.levelno, message.getMessage())
            else:
                self.ended[lane] = message
        return list(self.ended)

    def outcome(self, lane: int, future: int) -> Outcome | None:
        return self.ended.pop(lane)

    def _stop(self, lane: int) -> None:
        process = self.processes.pop(lane)
        if process.is_alive():
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        process.join()
        self.pipes.pop(lane).close()

    def close(self) -> None:
        for lane in list(self.processes):
            self._stop(lane)


def _forked(arguments: tuple[Any, ...]) -> Any:
    process = multiprocessing.get_context("fork").Process(target=_serve, args=arguments)
    process.start()
    return process


def _spawned(arguments: tuple[Any, ...]) -> Any:
    """loky, unlike multiprocessing, does not run the user's script again in the new process."""
    from loky.backend import get_context

    process = get_context().Process(target=_serve, args=arguments, env=ONE_THREAD)
    with sheltered_children():
        process.start()
    return process


def _serve(parent: int, pipe: Any, job: Job | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    log.handlers = [QueueHandler(SimpleNamespace(put_nowait=pipe.send))]
    log.propagate = False
    log.setLevel(logging.INFO)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    with suppress(EOFError, ConnectionError):
        try:
            worker = Worker(job or unpack(pipe.recv()))
        except RisflowError as error:
            pipe.send(error)
            return
        while True:
            pipe.send(worker.run(pipe.recv()))


def _leave_with(parent: int) -> None:
    """End this worker once the main process is gone, even after ``kill -9``."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
